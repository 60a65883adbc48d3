/** A stored channel over a span: the mean as a line, inside the band of its minima and maxima. */
import { useEffect, useRef } from "preact/hooks";
import type uPlot from "uplot";
import type { Session } from "../api/types";
import type { Source } from "../live/channels";
import { formatDuration } from "../ui/format";
import { Notice } from "../ui/layout";
import { drawAnnotations, type Annotation } from "./annotations";
import type { Range } from "./LiveChart";
import { columnsOf, useOverview } from "./overview";
import { axis, colour, drawIfEmpty, paddedRange, usePlot, valueAxis } from "./plot";

export interface StoredChartProps {
  session: Session;
  source: Source;
  view: Range;
  annotations: Annotation[];
  /** Values that the scale takes in beside the channel's own. */
  alsoShown?: number[];
  /** Called all through a drag, and with `done` at its end. A press alone gives an empty range. */
  onDrag?: (range: Range, done: boolean) => void;
  /** Ctrl with the wheel, or a touchpad's pinch. */
  onZoom?: (factor: number, around: number) => void;
  /** Draws more, over the trace. */
  onDraw?: (plot: uPlot) => void;
}

export const TIME_STEPS = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600,
  86400, 604800, 31536000,
];

/** A press that moves less is a click, and selects nothing. */
const LEAST_DRAG_PX = 4;
const WHEEL_ZOOM = 1.3;

function decimalsForStep(stepS: number): number {
  if (stepS < 0.1) return 2;
  return stepS < 1 ? 1 : 0;
}

function timeAxis(): uPlot.Axis {
  const values: uPlot.Axis.Values = (_, splits, _axis, _space, stepS) =>
    splits.map((s) => formatDuration(s, decimalsForStep(stepS)));
  return axis({ size: 22, space: 80, incrs: TIME_STEPS, values });
}

/** Pointer events rather than uPlot's own cursor, which knows no touch. */
function listen(plot: uPlot, props: { current: StoredChartProps }) {
  const { over } = plot;
  let startX: number | null = null;
  let dragged: Range | null = null;
  const xOf = (event: MouseEvent) =>
    Math.min(Math.max(event.clientX - over.getBoundingClientRect().left, 0), over.clientWidth);
  const timeOf = (x: number) => props.current.session.start + plot.posToVal(x, "x");
  function drag(event: PointerEvent, done: boolean) {
    if (startX === null) return;
    const x = Math.abs(xOf(event) - startX) < LEAST_DRAG_PX ? startX : xOf(event);
    if (x === startX && !dragged && !done) return;
    dragged = [timeOf(Math.min(startX, x)), timeOf(Math.max(startX, x))];
    props.current.onDrag?.(dragged, done);
    if (done) startX = null;
  }
  over.onpointerdown = (event) => {
    startX = event.button ? null : xOf(event);
    dragged = null;
    over.setPointerCapture(event.pointerId);
  };
  over.onpointermove = (event) => drag(event, false);
  over.onpointerup = (event) => drag(event, true);
  // The browser takes over a finger that scrolls the page. One that had begun to select keeps its range.
  over.onpointercancel = () => {
    if (dragged && startX !== null) props.current.onDrag?.(dragged, true);
    startX = null;
  };
  over.onwheel = (event) => {
    if (!event.ctrlKey || !props.current.onZoom) return;
    event.preventDefault();
    props.current.onZoom(event.deltaY > 0 ? WHEEL_ZOOM : 1 / WHEEL_ZOOM, timeOf(xOf(event)));
  };
}

export function StoredChart(props: StoredChartProps) {
  const { session, source, view, annotations } = props;
  const latest = useRef(props);
  latest.current = props;
  const loaded = useOverview(session.id, source, view);
  const isLoaded = useRef(false);
  isLoaded.current = Boolean(loaded.overview);
  const { box, plot } = usePlot(() => {
    const edge = { stroke: "transparent", width: 0, points: { show: false } };
    return {
      padding: [7, 24, 0, 0],
      scales: {
        x: {
          time: false,
          range: () => [latest.current.view[0] - session.start, latest.current.view[1] - session.start],
        },
        y: {
          range: (_, min, max) => {
            const also = latest.current.alsoShown ?? [];
            if (min == null || max == null) return paddedRange(null, null);
            return paddedRange(Math.min(min, ...also), Math.max(max, ...also), source.unit);
          },
        },
      },
      axes: [timeAxis(), valueAxis()],
      series: [
        {},
        edge,
        edge,
        {
          stroke: colour(source.tone),
          width: 1.4,
          pxAlign: 0,
          points: { size: 3, space: 12, fill: colour(source.tone) },
        },
      ],
      bands: [{ series: [1, 2], fill: `${colour(source.tone)}55` }],
      hooks: {
        init: [(made) => listen(made, latest)],
        draw: [
          (made) => drawAnnotations(made, latest.current.annotations, session.start),
          (made) => isLoaded.current && drawIfEmpty(made, "No values in this range"),
          (made) => latest.current.onDraw?.(made),
        ],
      },
    };
  }, [session.id, source.key]);

  useEffect(() => {
    const [times, ...values] = columnsOf(
      loaded,
      source,
      session.gaps.filter(({ device }) => device === source.device),
    );
    plot?.setData([times.map((t) => t - session.start), ...values]);
  }, [plot, loaded, view[0], view[1], props.alsoShown]);
  useEffect(() => plot?.redraw(false), [annotations]);

  return (
    <>
      <Notice level="bad">{loaded.error}</Notice>
      <div
        class="chart stored"
        ref={box}
        role="img"
        aria-label={`${source.label} of ${source.device}`}
        aria-busy={!loaded.overview && !loaded.error}
      />
    </>
  );
}
