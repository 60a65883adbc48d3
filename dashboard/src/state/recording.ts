/** The sessions that are recording now. They live in the daemon; the page only mirrors them. */
import { computed, signal } from "@preact/signals";
import { call, on, onSync } from "../api/client";
import type { Session } from "../api/types";
import { attempt, toast } from "./toasts";

export const openSessions = signal<Session[]>([]);
export const chosenSession = signal<number | null>(null);

/** The one that the marking key goes to. */
export const activeSession = computed(
  () => openSessions.value.find(({ id }) => id === chosenSession.value) ?? openSessions.value[0],
);

onSync(async () => {
  const page = await call("session.list", { state: "recording", limit: 100 });
  openSessions.value = page.sessions;
});

on("session", (session) => {
  const others = openSessions.value.filter(({ id }) => id !== session.id);
  openSessions.value =
    session.state === "recording" ? [session, ...others].sort((a, b) => b.id - a.id) : others;
});

export const sessionOf = (device: string) =>
  openSessions.value.find((session) => session.devices.some(({ name }) => name === device));

export const titleOf = (session: Session) => session.subject ?? `Session ${session.id}`;

export function mark(session: Session, text = `Mark ${session.markers.length + 1}`): Promise<void> {
  return attempt(async () => {
    const marker = await call("marker.add", { id: session.id, text });
    toast(`Marked “${marker.text}” for ${titleOf(session)}`);
  });
}
