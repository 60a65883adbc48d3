/** The alarms that the daemon shows now, kept current. The daemon decides them; nothing here does. */
import { computed, signal } from "@preact/signals";
import { call, on, onSync } from "../api/client";
import type { Alarm, AlarmPause, Device } from "../api/types";

export type Priority = Alarm["priority"];

export const RANK: Record<Priority, number> = { low: 1, medium: 2, high: 3 };

const shown = signal<Alarm[]>([]);

/** When the sound comes back, by `performance.now()`; 0 while it is on. */
export const pausedUntil = signal(0);

export const hasVitals = ({ streams }: Device) => streams.some(({ name }) => name === "vitals");

export const isNew = (alarm: Alarm) => alarm.acknowledged === null;

/** The most urgent first: those that nobody has acknowledged, by priority, then the latest. */
export const alarms = computed(() =>
  [...shown.value].sort(
    (a, b) => Number(isNew(b)) - Number(isNew(a)) || RANK[b.priority] - RANK[a.priority] || b.id - a.id,
  ),
);

export const highestAlarmOf = (device: string) =>
  alarms.value
    .filter((alarm) => alarm.device === device)
    .sort((a, b) => RANK[b.priority] - RANK[a.priority])[0];

function takePause({ remaining_s }: AlarmPause) {
  pausedUntil.value = remaining_s > 0 ? performance.now() + remaining_s * 1000 : 0;
}

onSync(async () => {
  const panel = await call("alarm.list");
  takePause(panel.pause);
  shown.value = panel.alarms;
});

on("alarm_pause", takePause);
on("alarm", (alarm) => {
  const others = shown.value.filter(({ id }) => id !== alarm.id);
  shown.value = alarm.state === "ended" ? others : [...others, alarm];
});
