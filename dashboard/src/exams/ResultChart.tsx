/** One stored channel of an examination, with the levels and slopes that were measured on it. */
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { useQuery } from "../api/hooks";
import type { Overview } from "../api/types";
import { axis, colour, paddedRange, usePlot, valueAxis, type PlotOptions } from "../charts/plot";
import type { Line } from "../live/trace";
import { formatDuration } from "../ui/format";
import { Notice } from "../ui/layout";
import { sourceOfTrace, TraceTitle } from "./traces";
import type { Exam, ExamTrace, ResultLine, Span } from "./types";

const POINTS = 1200;
const TIME_STEPS_S = [
  0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400,
];

interface Props {
  exam: Exam;
  trace: ExamTrace;
  lines: ResultLine[];
  view: Span;
}

/** Through each point's lowest and highest sample, so that no beat is lost; broken where samples are missing. */
function lineOf({ t, min, max }: Overview, channel: string, start: number): Line {
  const spacings = t.slice(1).map((time, i) => time - (t[i] ?? 0));
  const usual = spacings.sort((a, b) => a - b)[spacings.length >> 1] ?? 0;
  const points = t.flatMap((time, i): [number, number | null][] => {
    const pair = [min[channel]?.[i] ?? null, max[channel]?.[i] ?? null];
    const falling = (pair[0] ?? 0) < (min[channel]?.[i - 1] ?? -Infinity);
    const values = [
      ...(falling ? pair.reverse() : pair),
      ...((t[i + 1] ?? time) - time > 3 * usual ? [null] : []),
    ];
    return values.map((value) => [time - start, value]);
  });
  return [points.map(([time]) => time), points.map(([, value]) => value)];
}

function drawLines(plot: uPlot, { exam, trace, lines }: Props) {
  const { ctx, bbox } = plot;
  const unit = uPlot.pxRatio;
  const at = (t: number, value: number) =>
    [plot.valToPos(t - exam.start, "x", true), plot.valToPos(value, "y", true)] as const;
  const own = lines.filter(({ input }) => input === trace.input);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, {
    font: `600 ${11 * unit}px Inter, system-ui, sans-serif`,
    textAlign: "left",
    textBaseline: "bottom",
    lineJoin: "round",
    fillStyle: colour("text"),
  });
  own.forEach((line, i) => {
    const [[x0, y0], [x1, y1]] = [at(line.from, line.from_value), at(line.to, line.to_value)];
    Object.assign(ctx, { strokeStyle: colour("text"), lineWidth: 2 * unit });
    ctx.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
    const twin = own.slice(i + 1).some(({ label, from }) => label === line.label && from === line.from);
    if (twin || x1 < bbox.left) return;
    const [x, y] = [Math.max(x0, bbox.left) + 4 * unit, Math.max(y0 - 5 * unit, bbox.top + 13 * unit)];
    Object.assign(ctx, { strokeStyle: colour("surface"), lineWidth: 4 * unit });
    ctx.strokeText(line.label, x, y);
    ctx.fillText(line.label, x, y);
  });
  ctx.restore();
}

/** The margins are those of `.timeline .marks`, which lies over the charts. */
function optionsOf(present: () => Props): PlotOptions {
  const { exam, trace } = present();
  const { tone, unit } = sourceOfTrace(trace);
  const values: uPlot.Axis.Values = (_, splits, _axis, _space, step) =>
    splits.map((s) => formatDuration(s, step < 1 ? 1 : 0));
  return {
    padding: [4, 20, 0, 0],
    scales: {
      x: { time: false, range: () => [present().view[0] - exam.start, present().view[1] - exam.start] },
      y: { range: (_, min, max) => paddedRange(min, max, unit) },
    },
    axes: [axis({ size: 24, space: 70, incrs: TIME_STEPS_S, values }), valueAxis()],
    series: [{}, { stroke: colour(tone), width: 1.25, pxAlign: 0, points: { show: false } }],
    hooks: { draw: [(plot) => drawLines(plot, present())] },
  };
}

export function ResultChart(props: Props) {
  const { exam, trace, lines, view } = props;
  const { device, stream, channel } = trace;
  const present = useRef(props);
  present.current = props;
  const { data, error } = useQuery<Overview>("session.read", {
    id: exam.session,
    device,
    stream,
    from: view[0],
    to: view[1],
    points: POINTS,
  });
  const { box, plot } = usePlot(() => optionsOf(() => present.current), [channel]);
  useEffect(() => {
    if (data) plot?.setData(lineOf(data, channel, exam.start));
  }, [plot, data, lines, view]);
  return (
    <div class="result-chart">
      <TraceTitle trace={trace} />
      <Notice level="bad">{error}</Notice>
      <div class="chart" ref={box} role="img" aria-label={`Trace of ${trace.label}`} />
    </div>
  );
}
