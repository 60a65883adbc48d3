/** Markers, events and spans, drawn over a chart whose x axis is time. */
import uPlot from "uplot";
import { colour } from "./plot";

export interface Annotation {
  kind: "marker" | "event" | "gap" | "range";
  from: number;
  /** For a gap or a range. */
  to?: number;
  label?: string;
}

const COLOURS = { marker: "accent", event: "muted", gap: "warn", range: "accent" };

function drawShape({ ctx, bbox }: uPlot, kind: Annotation["kind"], left: number, right: number) {
  const unit = uPlot.pxRatio;
  if (kind === "event")
    return ctx.fillRect(left - unit, bbox.top + bbox.height - 7 * unit, 2 * unit, 7 * unit);
  if (kind !== "marker") {
    ctx.globalAlpha = 0.14;
    ctx.fillRect(left, bbox.top, right - left, bbox.height);
    ctx.globalAlpha = 0.7;
    ctx.fillRect(right, bbox.top, unit, bbox.height);
  }
  ctx.fillRect(left, bbox.top, unit, bbox.height);
  ctx.globalAlpha = 1;
}

/** `origin` is the time at the axis's zero. A label that would cover the one before it is left out. */
export function drawAnnotations(plot: uPlot, annotations: Annotation[], origin = 0) {
  const { ctx, bbox } = plot;
  const unit = uPlot.pxRatio;
  const xOf = (t: number) => Math.round(plot.valToPos(t - origin, "x", true));
  let labelsEnd = 0;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = `600 ${11 * unit}px Inter, system-ui, sans-serif`;
  ctx.textAlign = "left";
  ctx.textBaseline = "top";
  for (const { kind, from, to, label } of annotations.slice().sort((a, b) => a.from - b.from)) {
    const left = Math.max(xOf(from), bbox.left - unit);
    const right = Math.min(xOf(to ?? from), bbox.left + bbox.width + unit);
    if (right < left) continue;
    ctx.fillStyle = colour(COLOURS[kind]);
    drawShape(plot, kind, left, right);
    const isNarrowGap = kind === "gap" && right - left < 12 * unit;
    if (!label || left < labelsEnd || isNarrowGap) continue;
    const text = label.length > 32 ? `${label.slice(0, 31)}…` : label;
    const width = ctx.measureText(text).width + 10 * unit;
    const x = Math.min(left, bbox.left + bbox.width - width);
    ctx.fillRect(x, bbox.top, width, 17 * unit);
    ctx.fillStyle = colour("surface");
    ctx.fillText(text, x + 5 * unit, bbox.top + 3.5 * unit);
    labelsEnd = left + width;
  }
  ctx.restore();
}
