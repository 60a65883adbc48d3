/** A small plot of a channel, without axes. */
import type { PreviewPlot } from "../../api/transfers";
import { formatNumber } from "../../ui/format";

const HEIGHT = 100;

/** Each point is a stroke from its lowest value to its highest. A point without values breaks the line. */
function pathOf({ min, max }: PreviewPlot, lowest: number, highest: number): string {
  const y = (value: number) =>
    highest > lowest ? ((HEIGHT * (highest - value)) / (highest - lowest)).toFixed(1) : HEIGHT / 2;
  const strokes = min.map((low, i) => {
    const high = max[i];
    if (low === null || high == null) return "";
    return `${min[i - 1] == null ? "M" : "L"}${i} ${y(low)}V${y(high)}`;
  });
  return strokes.join("");
}

export function Sparkline({ plot, label }: { plot: PreviewPlot; label: string }) {
  const known = [...plot.min, ...plot.max].filter((value) => value !== null);
  if (!known.length) return <small>No values</small>;
  const [lowest, highest] = [Math.min(...known), Math.max(...known)];
  const range = `${formatNumber(lowest)} to ${formatNumber(highest)}`;
  return (
    <div class="sparkline">
      <svg
        role="img"
        aria-label={`${label}, from ${range}`}
        viewBox={`0 0 ${Math.max(plot.min.length - 1, 1)} ${HEIGHT}`}
        preserveAspectRatio="none"
      >
        <path d={pathOf(plot, lowest, highest)} />
      </svg>
      <small>{range}</small>
    </div>
  );
}
