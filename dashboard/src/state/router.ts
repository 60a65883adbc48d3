/** The place in the dashboard, kept after the address's `#` so that reloading and Back work. */
import { signal } from "@preact/signals";

function read(): string[] {
  try {
    return location.hash.slice(1).split("/").filter(Boolean).map(decodeURIComponent);
  } catch {
    return [];
  }
}

export const route = signal(read());
addEventListener("hashchange", () => (route.value = read()));

export const href = (...parts: (string | number)[]) => `#/${parts.map(encodeURIComponent).join("/")}`;

export function go(...parts: (string | number)[]) {
  location.hash = href(...parts);
}
