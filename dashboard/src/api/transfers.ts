/** Files in and out, over HTTP, with the progress that the daemon reports on the WebSocket. */
import { call, on, resultOf } from "./client";

export type Options = Record<string, string | number | boolean | undefined>;

export interface Watch {
  onProgress: (share: number) => void;
  signal: AbortSignal;
}

const newTag = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

async function transfer(
  path: string,
  options: Options,
  tag: string,
  { onProgress, signal }: Watch,
  body?: File,
) {
  const isGiven = (value: unknown) => value !== undefined && value !== "" && value !== false;
  const given = Object.entries({ ...options, tag }).filter(([, value]) => isGiven(value));
  const query = given.map(([key, value]) => `${key}=${encodeURIComponent(String(value))}`).join("&");
  const end = on("transfer", (update) => {
    if (update.tag === tag) onProgress(update.progress);
  });
  try {
    const response = await fetch(`${path}?${query}`, { method: body ? "POST" : "GET", body, signal });
    if (!response.ok) resultOf(await response.json());
    return response;
  } finally {
    end();
  }
}

function save(blob: Blob, name: string) {
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(blob),
    download: name,
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** Saves the file only once it is whole. Returns its name, and what was assumed or clipped. */
export async function exportSession(id: number, options: Options, watch: Watch) {
  const tag = newTag();
  const response = await transfer(`/api/sessions/${id}/export`, options, tag, watch);
  const name =
    /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1] ?? `session-${id}`;
  save(await response.blob(), name);
  const transfers = await call("transfer.list");
  return { name, notes: transfers.find((done) => done.tag === tag)?.notes ?? [] };
}

/** What the dashboard uses of the answer to `POST /api/imports`. The OpenRPC document covers no routes. */
export interface Imported {
  id: number;
  notes: string[];
}

export async function importFile(file: File, options: Options, watch: Watch): Promise<Imported> {
  const about = { name: file.name, modified: Math.floor(file.lastModified / 1000) };
  const response = await transfer("/api/imports", { ...about, ...options }, newTag(), watch, file);
  return (await response.json()) as Imported;
}
