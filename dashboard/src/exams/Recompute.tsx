/** Says that results come from an older method, and offers to compute them again. */
import type { ComponentChildren } from "preact";
import { call, isOperator } from "../api/client";
import { useAction } from "../api/hooks";
import { Button } from "../ui/controls";
import { Notice } from "../ui/layout";

export function Recompute({ ids, children }: { ids: number[]; children: ComponentChildren }) {
  const action = useAction();
  if (!ids.length) return null;

  async function recompute() {
    for (const id of ids) await call("exam.recompute", { id });
  }

  return (
    <>
      <div class="row recompute">
        <Notice level="warn">{children} Computing again adds a version, and keeps the earlier ones.</Notice>
        {isOperator.value && (
          <Button disabled={action.state === "busy"} onClick={() => action.run(recompute)}>
            Compute again with the new method
          </Button>
        )}
      </div>
      <Notice level="bad">{action.error}</Notice>
    </>
  );
}
