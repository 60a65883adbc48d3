/** What all charts share: uPlot's life in a component, the theme's colours, axes and ranges. */
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { theme } from "../state/preferences";

const FONT = "11px Inter, system-ui, sans-serif";

const colours = new Map<string, string>();

/** A CSS variable of the present theme, since a canvas knows none. */
export function colour(name: string): string {
  const key = `${theme.peek()} ${name}`;
  if (!colours.has(key))
    colours.set(key, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  return colours.get(key) ?? "";
}

export function axis(options: uPlot.Axis = {}): uPlot.Axis {
  return {
    stroke: colour("muted"),
    font: FONT,
    grid: { stroke: colour("grid"), width: 1 },
    ticks: { show: false },
    gap: 4,
    ...options,
  };
}

/** uPlot needs a range for a scale without values. It is never shown. */
const NO_RANGE: [number, number] = [0, 1];

function isEmptyScale(plot: uPlot, scale = "y"): boolean {
  const { min, max } = plot.scales[scale] ?? {};
  if (min !== NO_RANGE[0] || max !== NO_RANGE[1]) return false;
  const hasValues = (i: number) =>
    Array.from<number | null | undefined>(plot.data[i] ?? []).some((value) => value != null);
  return !plot.series.some((series, i) => i > 0 && series.scale === scale && hasValues(i));
}

const unlessEmpty: uPlot.Axis.Filter = (plot, splits, index) =>
  isEmptyScale(plot, plot.axes[index]?.scale) ? splits.map(() => null) : splits;

/** Says so in the middle of a chart that has nothing to draw. */
export function drawIfEmpty(plot: uPlot, text: string) {
  if (!plot.series.slice(1).every(({ scale }) => isEmptyScale(plot, scale))) return;
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.font = `${12 * uPlot.pxRatio}px Inter, system-ui, sans-serif`;
  ctx.fillStyle = colour("muted");
  ctx.textAlign = "center";
  ctx.textBaseline = "middle";
  ctx.fillText(text, bbox.left + bbox.width / 2, bbox.top + bbox.height / 2);
  ctx.restore();
}

export function valueAxis(options: uPlot.Axis = {}): uPlot.Axis {
  return axis({
    size: 54,
    // A low chart puts its ticks closer, since a scale cannot be read from one number.
    space: (_, _axis, _min, _max, heightPx) => Math.min(heightPx / 5, 26),
    filter: unlessEmpty,
    grid: { stroke: colour("grid"), width: 1, filter: unlessEmpty },
    values: (_, splits) => splits.map((value: number | null) => value && Number(value.toPrecision(7))),
    ...options,
  });
}

/** Noise on a resting signal must not fill a chart as if something happened. */
const LEAST_SPAN: Record<string, number> = { mmHg: 20, bpm: 10, µM: 0.5 };
const LEAST_SATURATION_SPAN = 5;

/** With a tenth of the span to spare at each end. */
export function paddedRange(
  min: number | null,
  max: number | null,
  unit = "",
  leastSpan = LEAST_SPAN[unit] ?? 0,
): [number, number] {
  if (min == null || max == null) return NO_RANGE;
  const isSaturation = unit === "%" && min > 50;
  // A constant gets 4 % of its size, and zero gets 1.
  const span =
    Math.max(max - min, isSaturation ? LEAST_SATURATION_SPAN : leastSpan) || Math.abs(max) * 0.04 || 1;
  const middle = (min + max) / 2;
  return [middle - span * 0.6, middle + span * 0.6];
}

export type PlotOptions = Omit<uPlot.Options, "width" | "height">;

/** A chart that fills the element given `box`. It is made anew when `deps` or the theme change. */
export function usePlot(options: () => PlotOptions, deps: unknown[]) {
  const box = useRef<HTMLDivElement>(null);
  const [plot, setPlot] = useState<uPlot | null>(null);
  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    const size = () => ({ width: element.clientWidth, height: element.clientHeight });
    const settings = { legend: { show: false }, cursor: { show: false }, ...options(), ...size() };
    const made = new uPlot(settings, settings.series.map(() => []) as unknown as uPlot.AlignedData, element);
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(element);
    setPlot(made);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme.value, ...deps]);
  return { box, plot };
}
