/** An examination's channels, as the charts know them. */
import type { ExamTrace } from "../api/types";
import { sourceOf, type Source } from "../live/channels";
import { typeset } from "./wording";

export const sourceOfTrace = (
  { device, stream, channel, unit, label }: ExamTrace,
  rateHz: number | null = null,
): Source => sourceOf(device, { name: stream, rate_hz: rateHz }, { name: channel, unit, label });

export function TraceTitle({ trace }: { trace: ExamTrace }) {
  const { tone, unit, channel } = sourceOfTrace(trace);
  return (
    <h3 class={`trace-title tone-${tone}`}>
      {typeset(trace.label)} <small>{channel === "flow" ? unit || "a.u." : unit}</small>
    </h3>
  );
}
