/** The spectrum of one channel's last seconds. */
import { useEffect, useMemo, useState } from "preact/hooks";
import { Legend } from "../charts/Legend";
import type { Frozen } from "../charts/LiveChart";
import { axis, colour, usePlot, valueAxis } from "../charts/plot";
import type { Source } from "../live/channels";
import { spectrum } from "../live/spectrum";
import { deviceNow, tick, traceOf } from "../live/store";
import { Segmented, Select } from "../ui/controls";
import { formatNumber } from "../ui/format";

const SPAN_S = 16;
const LEAST_SAMPLES = 16;
/** A stream that has been silent for longer has no spectrum. */
const STALE_S = 2;

/** Of the samples since the last break, since a break would show as frequencies that are not there. */
function spectrumOf(source: Source, frozen: Frozen | null): [number[], number[]] {
  const trace = frozen ? frozen.traces.get(source.stream) : traceOf(source);
  const now = frozen?.now ?? deviceNow(source.device);
  let run: number[] = [];
  let [first, last] = [NaN, NaN];
  trace?.each(source.channel, now - SPAN_S, now, (t, value) => {
    if (Number.isNaN(value) || t - last > trace.gapS) run = [];
    if (!run.length) first = t;
    if (!Number.isNaN(value)) run.push(value);
    last = t;
  });
  if (run.length < LEAST_SAMPLES || now - last > STALE_S) return [[], []];
  const rateHz = (run.length - 1) / (last - first);
  return spectrum(run, rateHz);
}

function Chart({ source, topHz, frozen }: { source: Source; topHz: number; frozen: Frozen | null }) {
  const [hz, amplitudes] = useMemo(
    () => spectrumOf(source, frozen),
    [source.key, frozen ?? Math.floor(tick.value / 4)],
  );
  const { box, plot } = usePlot(
    () => ({
      padding: [8, 16, 0, 0],
      scales: {
        x: { time: false, range: () => [0, topHz] },
        y: { range: (_, __, max) => [0, max * 1.1 || 1] },
      },
      axes: [axis({ size: 24, values: (_, splits) => splits.map((value) => `${value} Hz`) }), valueAxis()],
      series: [
        {},
        { stroke: colour(source.tone), fill: `${colour(source.tone)}33`, points: { show: false } },
      ],
    }),
    [source.key, topHz],
  );
  useEffect(() => plot?.setData([hz, amplitudes]), [plot, amplitudes]);
  const peakHz = hz[amplitudes.indexOf(Math.max(...amplitudes))];
  return (
    <>
      <span class="row">
        <Legend source={source} />
        <span class="muted">
          Strongest at <span class="value">{formatNumber(peakHz, 2)}</span> Hz
        </span>
      </span>
      <div class="chart" ref={box} role="img" aria-label={`Spectrum of ${source.label}`} />
    </>
  );
}

export function Spectrum({ sources, frozen }: { sources: Source[]; frozen: Frozen | null }) {
  const [key, setKey] = useState("");
  const [limitHz, setLimitHz] = useState(10);
  const even = sources.filter(({ rateHz }) => (rateHz ?? 0) > 1);
  const source = even.find((other) => other.key === key) ?? even[0];
  if (!source) return <p class="muted">A spectrum needs a channel with several samples a second.</p>;
  return (
    <section class="lane spectrum" aria-label="Spectrum">
      <Chart source={source} topHz={Math.min(limitHz, (source.rateHz ?? 0) / 2)} frozen={frozen} />
      <div class="row">
        <Select
          label="Channel of the spectrum"
          value={source.key}
          choices={even.map((other) => [other.key, other.label] as const)}
          onValue={setKey}
        />
        <Segmented
          label="Frequencies"
          value={limitHz}
          choices={[
            [10, "To 10 Hz"],
            [Infinity, "All"],
          ]}
          onValue={setLimitHz}
        />
      </div>
    </section>
  );
}
