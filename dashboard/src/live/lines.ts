/** Turns a span of a trace into a line of no more points than a chart has pixels for. */
import type { Line, Trace } from "./trace";

/** A chart's times must rise, so the null that breaks a line stands this long after its last point. */
const BREAK_OFFSET_S = 1e-5;

/** Each `stepS` gives its lowest and highest sample, so no peak is lost. Steps are fixed in time, so nothing shimmers. */
export function rawLine(trace: Trace, channel: string, from: number, to: number, stepS: number): Line {
  const [times, values]: Line = [[], []];
  let step = NaN;
  let previous = NaN;
  // The extremes of the present step, and their times.
  let [low, lowT] = [Infinity, 0];
  let [high, highT] = [-Infinity, 0];

  function add(t: number, value: number | null) {
    times.push(t);
    values.push(value);
  }

  function flush() {
    if (low > high) return;
    add(Math.min(lowT, highT), lowT < highT ? low : high);
    if (lowT !== highT) add(Math.max(lowT, highT), lowT < highT ? high : low);
    low = Infinity;
    high = -Infinity;
  }

  trace.each(channel, from - trace.gapS, to, (t, value) => {
    const broken = Number.isNaN(value) || t - previous > trace.gapS;
    if (broken || Math.floor(t / stepS) !== step) flush();
    if (broken && values.at(-1) != null) add(previous + BREAK_OFFSET_S, null);
    step = Math.floor(t / stepS);
    previous = t;
    if (value < low) [low, lowT] = [value, t];
    if (value > high) [high, highT] = [value, t];
  });
  flush();
  return [times, values];
}

/** The mean over `widthS`, drawn at the middle of that span so that it does not lag behind the raw line. */
export function smoothLine(
  trace: Trace,
  channel: string,
  from: number,
  to: number,
  stepS: number,
  widthS: number,
): Line {
  const [times, values]: Line = [[], []];
  let run: { t: number[]; value: number[]; first: number; sum: number } = {
    t: [],
    value: [],
    first: 0,
    sum: 0,
  };
  let step = NaN;
  trace.each(channel, from - widthS, to, (t, value) => {
    if (Number.isNaN(value) || t - (run.t.at(-1) ?? t) > trace.gapS) {
      if (values.at(-1) != null) {
        times.push((times.at(-1) ?? t) + BREAK_OFFSET_S);
        values.push(null);
      }
      if (run.t.length) run = { t: [], value: [], first: 0, sum: 0 };
      if (Number.isNaN(value)) return;
    }
    run.t.push(t);
    run.value.push(value);
    run.sum += value;
    while ((run.t[run.first] ?? t) <= t - widthS) {
      run.sum -= run.value[run.first] ?? 0;
      run.first++;
    }
    if (!run.first || Math.floor(t / stepS) === step) return;
    step = Math.floor(t / stepS);
    times.push((t + (run.t[run.first] ?? t)) / 2);
    values.push(run.sum / (run.t.length - run.first));
  });
  return [times, values];
}
