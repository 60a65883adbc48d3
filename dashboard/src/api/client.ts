/** The one WebSocket to the daemon: calls, notifications, and mending the connection. */
import { computed, signal } from "@preact/signals";
import type { Identity } from "./types";

const RETRY_MS = 1000;
const HEARTBEAT_MS = 1500;

export class ApiError extends Error {
  constructor(
    message: string,
    readonly reason: string,
  ) {
    super(message);
  }
}

interface Reply<T = unknown> {
  result?: T;
  error?: { message: string; data?: { reason: string } };
}
interface Message extends Reply {
  id?: number;
  method?: string;
  params?: unknown;
}

export const connection = signal<"starting" | "online" | "lost" | "signed_out">("starting");
export const identity = signal<Identity | null>(null);
export const isOperator = computed(() => identity.value?.role === "operator");

const OFFLINE = {
  message: "There is no connection to the service. Try again when it is back.",
  data: { reason: "offline" },
};
const pending = new Map<number, (reply: Reply) => void>();
const listeners = new Map<string, Set<(params: never) => void>>();
let socket: WebSocket | null = null;
let nextId = 1;

/** The daemon's messages are clauses, as for a terminal. */
export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");
}

export function resultOf<T>({ result, error }: Reply<T>): T {
  if (error) throw new ApiError(sentence(error.message), error.data?.reason ?? "failed");
  return result as T;
}

export async function call<T = unknown>(method: string, params: object = {}): Promise<T> {
  const reply = await new Promise<Reply>((resolve) => {
    if (socket?.readyState !== WebSocket.OPEN) return resolve({ error: OFFLINE });
    pending.set(nextId, resolve);
    socket.send(JSON.stringify({ jsonrpc: "2.0", id: nextId++, method, params }));
  });
  return resultOf(reply) as T;
}

/** A call by HTTP, which unlike a WebSocket tells a refused token from an absent daemon. */
export async function post<T>(method: string, token?: string): Promise<T> {
  const response = await fetch("/api", {
    method: "POST",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: JSON.stringify({ jsonrpc: "2.0", id: 0, method }),
    signal: AbortSignal.timeout(5000),
  });
  if (response.status === 401) throw new ApiError("This token is not known here.", "signed_out");
  return resultOf((await response.json()) as Reply<T>);
}

/** Listens to a notification. Returns the function that ends it. */
export function on(method: string, listener: (params: never) => void): () => void {
  const set = listeners.get(method) ?? new Set();
  listeners.set(method, set.add(listener));
  return () => set.delete(listener);
}

function emit(method: string, params?: unknown) {
  listeners.get(method)?.forEach((listener) => listener(params as never));
}

/** Runs `load` whenever notifications may have been missed: at each connection, and after a drop. */
export function onSync(load: () => Promise<unknown>): () => void {
  // A failure means that the connection is gone again, and the next one loads anew.
  return on("sync", () => void load().catch(() => undefined));
}

on("dropped", ({ notifications }: { notifications: object }) => {
  if (Object.keys(notifications).length) emit("sync");
});

function receive(message: Message) {
  if (message.method) return emit(message.method, message.params);
  pending.get(message.id ?? 0)?.(message);
  pending.delete(message.id ?? 0);
}

function retry() {
  connection.value = "lost";
  setTimeout(connect, RETRY_MS);
}

function open() {
  const opened = (socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/api`));
  let silentBeats = 0;
  // A pulled cable or a frozen daemon closes nothing, so silence has to be noticed.
  const heartbeat = setInterval(() => {
    if (++silentBeats > 3) abandon();
    else if (silentBeats === 2) call("auth.whoami").catch(() => undefined);
  }, HEARTBEAT_MS);

  function abandon() {
    clearInterval(heartbeat);
    opened.onopen = opened.onmessage = opened.onclose = socket = null;
    opened.close();
    pending.forEach((resolve) => resolve({ error: OFFLINE }));
    pending.clear();
    retry();
  }

  opened.onclose = abandon;
  opened.onopen = () => {
    connection.value = "online";
    emit("sync");
  };
  opened.onmessage = (event: MessageEvent<string>) => {
    silentBeats = 0;
    receive(JSON.parse(event.data) as Message);
  };
}

export async function connect(): Promise<void> {
  try {
    identity.value = await post<Identity>("auth.whoami");
    open();
  } catch (error) {
    if (error instanceof ApiError && error.reason === "signed_out") connection.value = "signed_out";
    else retry();
  }
}
