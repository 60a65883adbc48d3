/** One live chart with its legend, and the choice of an automatic or a fixed scale. */
import { useState } from "preact/hooks";
import { Legend } from "../charts/Legend";
import { LiveChart, type Frozen, type Range } from "../charts/LiveChart";
import { paddedRange } from "../charts/plot";
import type { Source } from "../live/channels";
import { deviceNow, traceOf } from "../live/store";
import { Check, NumberInput } from "../ui/controls";
import { Reading } from "./indicators";

/** Round limits around what is in view. */
function presentRange(source: Source, windowS: number): Range {
  let [min, max] = [Infinity, -Infinity];
  traceOf(source)?.each(source.channel, deviceNow(source.device) - windowS, Infinity, (_, value) => {
    if (!Number.isNaN(value)) [min, max] = [Math.min(min, value), Math.max(max, value)];
  });
  const [low, high] = min <= max ? paddedRange(min, max, source.unit) : [0, 1];
  const step = 10 ** Math.floor(Math.log10((high - low) / 4));
  return [Math.floor(low / step) * step, Math.ceil(high / step) * step];
}

interface Props {
  sources: Source[];
  windowS: number;
  smoothS: number;
  frozen: Frozen | null;
}

export function Lane(props: Props) {
  const { sources, windowS, frozen } = props;
  const [range, setRange] = useState<Range>();
  const setLimits = (low: number | null, high: number | null) =>
    low !== null && high !== null && low < high && setRange([low, high]);
  const first = sources[0];
  if (!first) return null;
  return (
    <section class="lane">
      <div class="row">
        {sources.map((source, i) => (
          <Legend source={source} index={i}>
            {!frozen && <Reading source={source} />}
          </Legend>
        ))}
        <span class="grow" />
        {range && (
          <>
            <NumberInput
              label={`Bottom of the scale of ${first.label}`}
              value={range[0]}
              onValue={(low) => setLimits(low, range[1])}
            />
            to
            <NumberInput
              label={`Top of the scale of ${first.label}`}
              value={range[1]}
              onValue={(high) => setLimits(range[0], high)}
            />
          </>
        )}
        <Check
          checked={Boolean(range)}
          onValue={(fixed) => setRange(fixed ? presentRange(first, windowS) : undefined)}
        >
          <small>Fixed scale</small>
        </Check>
      </div>
      <LiveChart {...props} range={range} />
    </section>
  );
}
