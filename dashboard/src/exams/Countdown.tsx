import { connection } from "../api/client";
import type { ExamStep } from "../api/types";
import { DASHES, formatDuration } from "../ui/format";

export const remainingOf = ({ remaining_s }: ExamStep) =>
  connection.value === "online" && remaining_s !== null ? formatDuration(remaining_s) : DASHES;

/** The time that is left of a step, as a number in a ring that empties. */
export function Countdown({ step }: { step: ExamStep }) {
  if (!step.duration_s) return null;
  const text = remainingOf(step);
  const left = text === DASHES ? 0 : (step.remaining_s ?? 0) / step.duration_s;
  return (
    <div
      class={`countdown ${text.length > 5 ? "long" : ""}`}
      role="timer"
      aria-label="Time left in this step"
    >
      <svg viewBox="0 0 100 100" aria-hidden="true">
        <circle cx="50" cy="50" r="46" />
        <circle
          key={step.number}
          cx="50"
          cy="50"
          r="46"
          pathLength={1}
          style={{ strokeDashoffset: String(1 - Math.min(left, 1)) }}
        />
      </svg>
      <span>{text}</span>
    </div>
  );
}
