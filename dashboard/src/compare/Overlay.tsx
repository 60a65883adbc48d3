/** One trace of two examinations, on a time axis that counts from their common event. */
import { useEffect } from "preact/hooks";
import uPlot from "uplot";
import type { Exam, ExamPair, ExamTrace, OverlaySpan, Session } from "../api/types";
import { columnsOf, useOverview } from "../charts/overview";
import { axis, colour, paddedRange, usePlot, valueAxis } from "../charts/plot";
import { TIME_STEPS } from "../charts/StoredChart";
import { sourceOfTrace, TraceTitle } from "../exams/traces";
import { formatDuration } from "../ui/format";
import { Notice } from "../ui/layout";

export const FIRST_DASH = [5, 3];

/** Times from the event, and means, with a null wherever samples are missing. */
function useCurve(exam: Exam, trace: ExamTrace, span: OverlaySpan, session?: Session) {
  const source = sourceOfTrace(trace, session);
  const loaded = useOverview(exam.session, source, [span.from, span.to]);
  const gaps = session?.gaps.filter(({ device }) => device === trace.device) ?? [];
  const [times, , , means] = columnsOf(loaded, source, gaps);
  const table: uPlot.AlignedData = [times.map((t) => t - span.t), means];
  return { table, loaded };
}

const signedTime = (seconds: number, stepS: number) =>
  `${seconds < 0 ? "−" : ""}${formatDuration(Math.abs(seconds), stepS < 1 ? 1 : 0)}`;

function drawEvent(plot: uPlot) {
  const { ctx, bbox } = plot;
  const x = plot.valToPos(0, "x", true);
  ctx.save();
  ctx.strokeStyle = colour("text");
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([]);
  ctx.beginPath();
  ctx.moveTo(x, bbox.top);
  ctx.lineTo(x, bbox.top + bbox.height);
  ctx.stroke();
  ctx.restore();
}

interface Props {
  pair: ExamPair;
  overlay: ExamPair["overlays"][number];
  traces: [first: ExamTrace, second: ExamTrace];
  sessions: [first?: Session, second?: Session];
}

export function Overlay({ pair, overlay, traces, sessions }: Props) {
  const first = useCurve(pair.first, traces[0], overlay.first, sessions[0]);
  const second = useCurve(pair.second, traces[1], overlay.second, sessions[1]);
  const spans = [overlay.first, overlay.second];
  const from = Math.min(...spans.map((span) => span.from - span.t));
  const to = Math.max(...spans.map((span) => span.to - span.t));
  const { unit, label } = sourceOfTrace(traces[1]);

  const { box, plot } = usePlot(() => {
    const line = { width: 1.6, pxAlign: 0, points: { show: false } };
    const values: uPlot.Axis.Values = (_, splits, _axis, _space, stepS) =>
      splits.map((s) => signedTime(s, stepS));
    return {
      padding: [8, 24, 0, 0],
      scales: {
        x: { time: false, range: () => [from, to] },
        y: { range: (_, min, max) => paddedRange(min, max, unit) },
      },
      axes: [axis({ size: 22, space: 70, incrs: TIME_STEPS, values }), valueAxis()],
      series: [
        {},
        { ...line, stroke: colour("flow"), dash: FIRST_DASH },
        { ...line, stroke: colour("accent") },
      ],
      hooks: { draw: [drawEvent] },
    };
  }, [from, to]);
  useEffect(
    () => plot?.setData(uPlot.join([first.table, second.table])),
    [plot, first.loaded, second.loaded, ...sessions],
  );

  const error = first.loaded.error ?? second.loaded.error;
  return (
    <div>
      <TraceTitle trace={traces[1]} />
      <Notice level="bad">{error}</Notice>
      <div
        class="chart overlay"
        ref={box}
        role="img"
        aria-label={`${label} of both visits`}
        aria-busy={!error && !(first.loaded.overview && second.loaded.overview)}
      />
    </div>
  );
}
