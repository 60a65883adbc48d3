/** A night's dips: marked on its saturation, and as a list from which each can be looked at. */
import { useState } from "preact/hooks";
import uPlot from "uplot";
import type { ExamDip } from "../api/types";
import { colour } from "../charts/plot";
import type { View } from "../sessions/view";
import { Button, Segmented } from "../ui/controls";
import { counted, formatClock, formatDuration, formatNumber } from "../ui/format";
import { Table } from "../ui/layout";

/** A dip is shown with the two minutes from which its level comes, and as much after it. */
const MARGIN_S = 120;
/** A narrower dip is only a mark at the chart's foot, since its box would hide the trace. */
const LEAST_BOX_PX = 6;
const MARK_PX = 5;

/** `origin` is the time at the axis's zero. */
export function drawDips(plot: uPlot, dips: ExamDip[], origin: number) {
  const { ctx, bbox } = plot;
  const unit = uPlot.pxRatio;
  const xOf = (t: number) => plot.valToPos(t - origin, "x", true);
  const yOf = (value: number) => plot.valToPos(value, "y", true);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.fillStyle = colour("flow");
  for (const { from, to, level_pct, lowest_pct } of dips) {
    const left = xOf(from);
    const width = Math.max(xOf(to) - left, unit);
    ctx.globalAlpha = 1;
    ctx.fillRect(left, bbox.top + bbox.height - MARK_PX * unit, width, MARK_PX * unit);
    if (width < LEAST_BOX_PX * unit) continue;
    ctx.globalAlpha = 0.18;
    ctx.fillRect(left, yOf(level_pct), width, yOf(lowest_pct) - yOf(level_pct));
  }
  ctx.restore();
}

const formatPercent = (value: number) => formatNumber(value, Number.isInteger(value) ? 0 : 1);

interface Props {
  dips: ExamDip[];
  /** The time that the charts call zero. */
  start: number;
  view: View;
}

function DipTable({ dips, start, view }: Props) {
  const [byDepth, setByDepth] = useState(false);
  const listed = byDepth ? [...dips].sort((a, b) => b.depth_pct - a.depth_pct) : dips;
  return (
    <div class="stack">
      <div class="row">
        <Segmented
          label="Order of the dips"
          value={byDepth}
          choices={[
            [false, "By time"],
            [true, "Deepest first"],
          ]}
          onValue={setByDepth}
        />
      </div>
      <Table
        label="Dips"
        columns={["Start", "Time of day", "Length", "Level", "Lowest", "Depth", "Area", ""]}
      >
        {listed.map(({ from, to, level_pct, lowest_pct, depth_pct, area_pct_s }) => (
          <tr key={from}>
            <td>{formatDuration(from - start)}</td>
            <td>{formatClock(from)}</td>
            <td>{formatNumber(to - from, 0)} s</td>
            <td>{formatPercent(level_pct)} %</td>
            <td>{formatPercent(lowest_pct)} %</td>
            <td>{formatPercent(depth_pct)} points</td>
            <td>{formatNumber(area_pct_s, 0)} %·s</td>
            <td>
              <Button kind="quiet" onClick={() => view.show(from - MARGIN_S, to - from + 2 * MARGIN_S)}>
                Show
              </Button>
            </td>
          </tr>
        ))}
      </Table>
    </div>
  );
}

/** A night can have a thousand rows, so they are made only once the list is opened. */
export function Dips({ dips, start, view }: Props) {
  const [isOpen, setOpen] = useState(false);
  if (!dips.length) return null;
  return (
    <details class="dips" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{counted(dips.length, "dip")}, marked under the saturation</summary>
      {isOpen && <DipTable dips={dips} start={start} view={view} />}
    </details>
  );
}
