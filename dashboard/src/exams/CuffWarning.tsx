/** "Release the cuff", above every screen, until somebody confirms it. */
import { effect, signal } from "@preact/signals";
import { call, connection, isOperator, on, onSync } from "../api/client";
import { useAction } from "../api/hooks";
import type { CuffWarning as Warning, Exam } from "../api/types";
import { Button } from "../ui/controls";
import { Icon } from "../ui/Icon";
import { runningExams } from "./state";
import { joined, placeOf } from "./wording";

type Cuff = Pick<Warning, "exam" | "title" | "device" | "site" | "side" | "cause">;

const warnings = signal<Cuff[]>([]);
onSync(async () => (warnings.value = (await call("exam.cuffs")).cuffs));
on("cuffs", ({ cuffs }) => (warnings.value = cuffs));

/** Confirmed without a connection. The daemon has not heard that, and may ask again. */
const confirmedOffline = signal<number[]>([]);
effect(() => {
  if (connection.value === "online") confirmedOffline.value = [];
});

const unwatchedCuff = ({ id, title, device, site, side }: Exam): Cuff => ({
  exam: id,
  title,
  device,
  site,
  side,
  cause: "The connection to the service was lost while the cuff may be inflated.",
});

/** Without a connection, nothing would tell the user when the time for a cuff is over. */
function cuffsToRelease(): Cuff[] {
  if (connection.value === "online") return warnings.value;
  const unwatched = runningExams.value
    .filter(({ id, step }) => step?.cuff_may_be_inflated && !warnings.value.some(({ exam }) => exam === id))
    .map(unwatchedCuff);
  return [...warnings.value, ...unwatched].filter(({ exam }) => !confirmedOffline.value.includes(exam));
}

function OneCuff({ cuff }: { cuff: Cuff }) {
  const action = useAction();
  const isOnline = connection.value === "online";
  function confirm() {
    if (isOnline) void action.run(() => call("exam.confirm", { id: cuff.exam }));
    else confirmedOffline.value = [...confirmedOffline.value, cuff.exam];
  }
  return (
    <div class="row">
      <p class="grow">
        <b>{joined(cuff.device, cuff.title, placeOf(cuff))}</b>
        <br />
        {action.error ?? cuff.cause}
      </p>
      {isOperator.value || !isOnline ? (
        <Button icon="check" disabled={action.state === "busy"} onClick={confirm}>
          The cuff is released
        </Button>
      ) : (
        <span>An operator confirms it.</span>
      )}
    </div>
  );
}

export function CuffWarning() {
  const cuffs = cuffsToRelease();
  if (!cuffs.length) return null;
  return (
    <section class="cuff-warning" role="alert">
      <h2>
        <Icon name="warning" />
        Release the cuff
      </h2>
      {cuffs.map((cuff) => (
        <OneCuff key={cuff.exam} cuff={cuff} />
      ))}
    </section>
  );
}
