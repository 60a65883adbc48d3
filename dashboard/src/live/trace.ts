/** The last minutes of one stream, in a ring of fixed size. NaN is a value that is not known. */
import type { Samples } from "../api/types";

export const HISTORY_S = 300;
const MAX_CAPACITY = 1 << 19;

/** Times and values, as a chart takes them. Null breaks the line. */
export type Line = [number[], (number | null)[]];

export class Trace {
  private readonly capacity: number;
  private readonly times: Float64Array;
  private readonly columns = new Map<string, Float32Array>();
  /** Samples are numbered from the first ever pushed; `begin` to `end` are still held. */
  private begin = 0;
  private end = 0;
  /** A longer pause between two samples is a gap. */
  readonly gapS: number;

  constructor(readonly rateHz: number | null) {
    this.capacity = Math.min(Math.ceil((rateHz ?? 10) * HISTORY_S * 1.05), MAX_CAPACITY);
    this.times = new Float64Array(this.capacity);
    this.gapS = rateHz ? Math.max(2.5 / rateHz, 0.15) : 3;
  }

  get newest(): number {
    return this.end > this.begin ? this.timeAt(this.end - 1) : -Infinity;
  }

  push({ t, values }: Samples) {
    if ((t[0] ?? Infinity) < this.newest) this.begin = this.end;
    for (const name in values)
      if (!this.columns.has(name)) this.columns.set(name, new Float32Array(this.capacity).fill(NaN));
    t.forEach((time, i) => (this.times[(this.end + i) % this.capacity] = time));
    for (const [name, column] of this.columns)
      for (let i = 0; i < t.length; i++) column[(this.end + i) % this.capacity] = values[name]?.[i] ?? NaN;
    this.end += t.length;
    this.begin = Math.max(this.begin, this.end - this.capacity);
  }

  dropBefore(time: number) {
    this.begin = this.indexOf(time);
  }

  /** A copy that later samples leave alone. */
  snapshot(): Trace {
    const copy = new Trace(this.rateHz);
    copy.times.set(this.times);
    this.columns.forEach((column, name) => copy.columns.set(name, column.slice()));
    copy.begin = this.begin;
    copy.end = this.end;
    return copy;
  }

  /** Visits the samples from `from` up to and with `to`. */
  each(channel: string, from: number, to: number, visit: (t: number, value: number) => void) {
    const column = this.columns.get(channel);
    if (!column) return;
    for (let i = this.indexOf(from); i < this.end && this.timeAt(i) <= to; i++)
      visit(this.timeAt(i), column[i % this.capacity] ?? NaN);
  }

  /** The mean of the last `spanS`, or null if the newest value is not known. */
  recentMean(channel: string, spanS: number): number | null {
    let [sum, count, last] = [0, 0, NaN];
    this.each(channel, this.newest - spanS, Infinity, (_, value) => {
      last = value;
      if (Number.isNaN(value)) return;
      sum += value;
      count++;
    });
    return Number.isNaN(last) ? null : sum / count;
  }

  private timeAt(index: number): number {
    return this.times[index % this.capacity] ?? NaN;
  }

  private indexOf(time: number): number {
    let [low, high] = [this.begin, this.end];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.timeAt(middle) < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
