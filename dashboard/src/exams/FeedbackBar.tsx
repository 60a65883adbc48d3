/** The number to watch during a step, on a scale with its target band. */
import { connection } from "../api/client";
import { formatNumber } from "../ui/format";
import { Badge } from "../ui/layout";
import type { Feedback } from "./types";
import { typeset } from "./wording";

/** Below this, a scale needs a decimal to be of use. */
const FINE_SCALE = 10;

function targetOf({ low, high, unit }: Feedback): string {
  if (low === null) return "";
  return `Target: ${high === null ? `over ${low}` : low ? `${low} to ${high}` : `under ${high}`} ${unit}`;
}

function Verdict({ feedback: { on_target, low }, value }: { feedback: Feedback; value: number | null }) {
  if (value === null || on_target === null) return null;
  if (on_target)
    return (
      <Badge level="good" icon="check">
        On target
      </Badge>
    );
  return (
    <Badge level="warn" icon="warning">
      {value < (low ?? 0) ? "Too low" : "Too high"}
    </Badge>
  );
}

export function FeedbackBar({ feedback }: { feedback: Feedback }) {
  const { label, unit, low, high, min, max } = feedback;
  const value = connection.value === "online" ? feedback.value : null;
  const share = (level: number) => Math.min(Math.max((level - min) / (max - min), 0), 1) * 100;
  const marks = new Set([min, low ?? min, high ?? max, max]);
  return (
    <section class="card feedback" aria-label={label}>
      <div>
        <h2>
          {typeset(label)} <small>{unit}</small>
        </h2>
        <span class="value">{formatNumber(value, max < FINE_SCALE ? 1 : 0)}</span>
      </div>
      <div class="stack">
        <div class="row">
          <span class="muted grow">{targetOf(feedback)}</span>
          <Verdict feedback={feedback} value={value} />
        </div>
        <div class="scale" aria-hidden="true">
          {low !== null && (
            <span class="target" style={{ left: `${share(low)}%`, right: `${100 - share(high ?? max)}%` }} />
          )}
          {value !== null && <span class="level" style={{ width: `${share(value)}%` }} />}
          {[...marks].map((mark) => (
            <small style={{ left: `${share(mark)}%` }}>{mark}</small>
          ))}
        </div>
      </div>
    </section>
  );
}
