/** The ways to a report: its printable page, and the screen on which it is signed. */
import { isOperator } from "../api/client";
import type { Report } from "../api/types";
import { Icon } from "../ui/Icon";
import { Badge } from "../ui/layout";
import { useReportState } from "./state";
import { pageOf, screenOf, type Topic } from "./topic";

const STATES = {
  unsigned: { level: "neutral", icon: "edit", text: "Unsigned" },
  signed: { level: "good", icon: "check", text: "Signed" },
  changed: { level: "warn", icon: "warning", text: "Changed since signing" },
} as const;

export function SignatureBadge({ state }: { state: Report["state"] }) {
  const { level, icon, text } = STATES[state];
  return (
    <Badge level={level} icon={icon}>
      {text}
    </Badge>
  );
}

/** The page opens in a tab of its own, so that this one goes on showing alarms and lasers. */
export function ReportLinks({ topic, primary }: { topic: Topic; primary?: boolean }) {
  const state = useReportState(topic);
  return (
    <div class="row">
      <a class={primary ? "button primary" : "button"} href={pageOf(topic)} target="_blank" rel="noopener">
        <Icon name="clipboard" />
        Report
      </a>
      {state && (
        <a class="button signature" href={screenOf(topic)}>
          <SignatureBadge state={state} />
          {isOperator.value && state !== "signed" && "Sign…"}
        </a>
      )}
    </div>
  );
}
