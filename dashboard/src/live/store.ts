/** Live samples of every device, and each one's present moment. */
import { effect, signal } from "@preact/signals";
import { call, on, onSync } from "../api/client";
import type { Device } from "../api/types";
import { findDevice, isLive } from "../state/devices";
import { openSessions } from "../state/recording";
import type { Source } from "./channels";
import { Trace } from "./trace";

/** With the tick, this turns a number into dashes well within 3 s. */
const STALE_S = 2.4;
const TICK_MS = 250;

interface Feed {
  streams: Map<string, { trace: Trace; arrival: number }>;
  /** The samples' time less this page's steady clock. The browser's own date may be wrong. */
  offset: number;
}

const feeds = new Map<string, Feed>();
const steadyNow = () => performance.now() / 1000;
let daemonSkew = 0;

/** A component that reads this is drawn again four times a second. */
export const tick = signal(0);
setInterval(() => tick.value++, TICK_MS);

/** Clocks that differ by more than this are set differently; a delay in delivery does not explain it. */
const CLOCK_JUMP_S = 3;
/** A late batch moves the offset by its delay divided by this, so that the charts do not stutter. */
const LATE_DAMPING = 500;

/** A sample can arrive late but never early, so an early one is followed at once and a late one slowly. */
function followClock(feed: Feed, device: Device, newest: number) {
  const change = newest - steadyNow() - feed.offset;
  const followsAtOnce = change > 0 || change < -CLOCK_JUMP_S;
  feed.offset += followsAtOnce ? change : change / LATE_DAMPING;

  if (device.settings.clock === "counter") return;
  const skew = feed.offset + steadyNow() - Date.now() / 1000;
  daemonSkew = Math.abs(skew) > CLOCK_JUMP_S ? skew : 0;
}

on("samples", (samples) => {
  const device = findDevice(samples.device);
  const stream = device?.streams.find(({ name }) => name === samples.stream);
  if (!device || !stream) return;
  const feed: Feed = feeds.get(device.name) ?? { streams: new Map(), offset: 0 };
  let trace = feed.streams.get(stream.name)?.trace;
  if (!trace || trace.rateHz !== stream.rate_hz) trace = new Trace(stream.rate_hz);
  trace.push(samples);
  feeds.set(device.name, feed);
  feed.streams.set(stream.name, { trace, arrival: steadyNow() });
  if (stream.name !== "beats") followClock(feed, device, trace.newest);
});

on("device", (device) => {
  if (device.removed) feeds.delete(device.name);
});
onSync(() => call("subscribe"));

// What a device measured before its recording began may be another subject's.
effect(() => {
  for (const { devices, start } of openSessions.value)
    for (const { name } of devices) feeds.get(name)?.streams.forEach(({ trace }) => trace.dropBefore(start));
});

export const traceOf = ({ device, stream }: Pick<Source, "device" | "stream">) =>
  feeds.get(device)?.streams.get(stream)?.trace;
export const deviceNow = (device: string) => steadyNow() + (feeds.get(device)?.offset ?? 0);

/** The daemon's time. Reading it draws a component again at each tick. */
export function daemonNow(): number {
  void tick.value;
  return Date.now() / 1000 + daemonSkew;
}

/** Seconds since the stream last sent anything. */
function silenceOf({ device, stream }: Source): number {
  return steadyNow() - (feeds.get(device)?.streams.get(stream)?.arrival ?? -Infinity);
}

/** The present value, as a mean over `spanS`; null if it is stale or not known. */
export function reading(source: Source, spanS = 0.25): number | null {
  void tick.value;
  const device = findDevice(source.device);
  if (!device || !isLive(device) || silenceOf(source) > STALE_S) return null;
  return traceOf(source)?.recentMean(source.channel, spanS) ?? null;
}
