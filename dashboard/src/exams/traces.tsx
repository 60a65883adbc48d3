/** An examination's channels, as the charts know them. */
import type { ExamTrace, Session } from "../api/types";
import { sourceOf, type Source } from "../live/channels";
import { typeset } from "./wording";

/** A stored chart needs the stream's rate, which the session has. */
export function sourceOfTrace(
  { device, stream, channel, unit, label }: ExamTrace,
  session?: Session,
): Source {
  const stored = session?.streams.find((each) => each.device === device && each.name === stream);
  return sourceOf(device, { name: stream, rate_hz: stored?.rate_hz ?? null }, { name: channel, unit, label });
}

export function TraceTitle({ trace }: { trace: ExamTrace }) {
  const { tone, unit, channel } = sourceOfTrace(trace);
  return (
    <h3 class={`trace-title tone-${tone}`}>
      {typeset(trace.label)} <small>{channel === "flow" ? unit || "a.u." : unit}</small>
    </h3>
  );
}
