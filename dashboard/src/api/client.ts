/** The one WebSocket to the daemon: calls, notifications, and reconnecting. */
import { computed, signal } from "@preact/signals";
import type { Error as ErrorObject, FieldValue, Identity, Methods, Notifications } from "./types";
import { sentence } from "./wording";

export type Method = keyof Methods;
export type Params<M extends Method> = Methods[M]["params"];
export type Result<M extends Method> = Methods[M]["result"];
export type NotificationName = keyof Notifications;

/** A method's parameters as an argument, which can be left out where none of them is required. */
export type ParamsArgument<M extends Method> =
  Record<string, never> extends Params<M> ? [params?: Params<M>] : [params: Params<M>];

/** Controls, settings or calibration values, by their fields' names. */
export type FieldValues = Record<string, FieldValue>;

const RETRY_MS = 1000;
const POST_TIMEOUT_MS = 5000;

/** A silent daemon is asked for an answer after two heartbeats, and given up on after four. */
const HEARTBEAT_MS = 1500;
const BEATS_UNTIL_PROBE = 2;
const BEATS_UNTIL_LOST = 4;

export class ApiError extends Error {
  constructor(
    message: string,
    readonly reason: string,
    /** As the daemon wrote it, with its advice for a terminal. */
    readonly original = message,
    /** The parameter that it refuses, if one. */
    readonly param?: string,
  ) {
    super(message);
  }
}

interface Reply<T = unknown> {
  result?: T;
  error?: Omit<ErrorObject, "code">;
}
interface Message extends Reply {
  id?: number;
  method?: NotificationName;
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
const listeners = new Map<NotificationName, Set<(params: never) => void>>();
const loaders = new Set<() => Promise<unknown>>();
let socket: WebSocket | null = null;
let nextId = 1;

export function resultOf<T>({ result, error }: Reply<T>): T {
  if (error)
    throw new ApiError(
      sentence(error.message, error.data?.param),
      error.data?.reason ?? "failed",
      error.message,
      error.data?.param,
    );
  return result as T;
}

export async function call<M extends Method>(method: M, ...[params]: ParamsArgument<M>): Promise<Result<M>> {
  const reply = await new Promise<Reply>((resolve) => {
    if (socket?.readyState !== WebSocket.OPEN) return resolve({ error: OFFLINE });
    const id = nextId++;
    pending.set(id, resolve);
    socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params: params ?? {} }));
  });
  return resultOf(reply) as Result<M>;
}

/** A call by HTTP, which unlike a WebSocket tells a refused token from an absent daemon. */
export async function post<M extends "auth.whoami" | "auth.link">(
  method: M,
  token?: string,
): Promise<Result<M>> {
  const response = await fetch("/api", {
    method: "POST",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: JSON.stringify({ jsonrpc: "2.0", id: 0, method }),
    signal: AbortSignal.timeout(POST_TIMEOUT_MS),
  });
  if (response.status === 401) throw new ApiError("This token is not known here.", "signed_out");
  return resultOf((await response.json()) as Reply<Result<M>>);
}

/** Listens to a notification. Returns the function that ends it. */
export function on<N extends NotificationName>(
  name: N,
  listener: (params: Notifications[N]) => void,
): () => void {
  const set = listeners.get(name) ?? new Set();
  set.add(listener);
  listeners.set(name, set);
  return () => set.delete(listener);
}

function emit(name: NotificationName, params: unknown) {
  listeners.get(name)?.forEach((listener) => listener(params as never));
}

/** Runs `load` whenever notifications may have been missed: at each connection, and after a drop. */
export function onSync(load: () => Promise<unknown>) {
  loaders.add(load);
}

function sync() {
  // A failure means that the connection is gone again, and the next one loads anew.
  loaders.forEach((load) => void load().catch(() => undefined));
}

on("dropped", ({ notifications }) => {
  if (Object.keys(notifications).length) sync();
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
  const opened = new WebSocket(`${location.origin.replace(/^http/, "ws")}/api`);
  socket = opened;
  let silentBeats = 0;
  // A pulled cable or a frozen daemon closes nothing, so silence has to be noticed.
  const heartbeat = setInterval(() => {
    silentBeats++;
    if (silentBeats >= BEATS_UNTIL_LOST) abandon();
    else if (silentBeats === BEATS_UNTIL_PROBE) call("auth.whoami").catch(() => undefined);
  }, HEARTBEAT_MS);

  function abandon() {
    clearInterval(heartbeat);
    socket = null;
    opened.onopen = null;
    opened.onmessage = null;
    opened.onclose = null;
    opened.close();
    pending.forEach((resolve) => resolve({ error: OFFLINE }));
    pending.clear();
    retry();
  }

  opened.onclose = abandon;
  opened.onopen = () => {
    connection.value = "online";
    sync();
  };
  opened.onmessage = (event: MessageEvent<string>) => {
    silentBeats = 0;
    receive(JSON.parse(event.data) as Message);
  };
}

export async function connect(): Promise<void> {
  try {
    identity.value = await post("auth.whoami");
    open();
  } catch (error) {
    if (error instanceof ApiError && error.reason === "signed_out") connection.value = "signed_out";
    else retry();
  }
}
