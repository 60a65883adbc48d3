/** Short messages about something that has no place of its own on the screen. */
import { signal } from "@preact/signals";
import { messageOf } from "../api/hooks";

export interface Toast {
  text: string;
  failed: boolean;
}

export const toasts = signal<Toast[]>([]);

export function toast(text: string, failed = false) {
  const entry = { text, failed };
  toasts.value = [...toasts.value.slice(-2), entry];
  setTimeout(() => (toasts.value = toasts.value.filter((other) => other !== entry)), failed ? 10000 : 3000);
}

/** Runs `work`, and shows its failure. */
export async function attempt(work: () => Promise<unknown>): Promise<void> {
  await work().catch((error) => toast(messageOf(error), true));
}
