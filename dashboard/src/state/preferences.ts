/** What this browser remembers: the theme, and how each device's charts are set up. */
import { computed, effect, signal, type Signal } from "@preact/signals";

const known = new Map<string, Signal>();

function load(key: string): unknown {
  try {
    return JSON.parse(localStorage.getItem(key) ?? "null");
  } catch {
    return null;
  }
}

function save(key: string, value: unknown) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // Where storage is blocked, the choice lasts until the page closes.
  }
}

export function preference<T>(key: string, fallback: T): Signal<T> {
  let stored = known.get(key);
  if (!stored) {
    stored = signal(load(key));
    stored.subscribe((value) => value !== null && save(key, value));
    stored.value ??= fallback;
    known.set(key, stored);
  }
  return stored as Signal<T>;
}

const darkQuery = matchMedia("(prefers-color-scheme: dark)");
const systemIsDark = signal(darkQuery.matches);
darkQuery.addEventListener("change", () => (systemIsDark.value = darkQuery.matches));

export const chosenTheme = preference<"light" | "dark" | null>("theme", null);
export const theme = computed(() => chosenTheme.value ?? (systemIsDark.value ? "dark" : "light"));

effect(() => {
  document.documentElement.dataset.theme = theme.value;
});
