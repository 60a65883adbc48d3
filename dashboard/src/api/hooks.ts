/** Calls from components: loading something to show, and doing something with its outcome in view. */
import { useEffect, useRef, useState } from "preact/hooks";
import {
  ApiError,
  call,
  connection,
  on,
  type Method,
  type NotificationName,
  type Params,
  type ParamsArgument,
  type Result,
} from "./client";

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));
/** For one that reads the flags in the daemon's advice. */
export const originalOf = (error: unknown) => (error instanceof ApiError ? error.original : messageOf(error));

export interface Query<T> {
  data?: T;
  error?: string;
  reload: () => void;
}

/**
 * A method's result. It is loaded again on reconnection, at each of `notifications`, and when the parameters
 * or the contents of `dependsOn` change.
 */
export function useQuery<M extends Method>(
  method: M,
  params: Params<M>,
  notifications: NotificationName[] = [],
  dependsOn?: unknown,
): Query<Result<M>> {
  const [state, setState] = useState<{ data?: Result<M>; error?: string }>({});
  const [round, setRound] = useState(0);
  const reload = () => setRound((count) => count + 1);
  const online = connection.value === "online";
  useEffect(() => {
    let wanted = true;
    if (online)
      call(method, ...([params] as ParamsArgument<M>)).then(
        (data) => wanted && setState({ data }),
        (error) => wanted && connection.value === "online" && setState({ error: messageOf(error) }),
      );
    return () => (wanted = false);
  }, [method, JSON.stringify([params, dependsOn]), round, online]);
  useEffect(() => {
    const ends = notifications.map((name) => on(name, reload));
    return () => ends.forEach((end) => end());
  }, [notifications.join()]);
  return { ...state, reload };
}

export interface Action {
  state: "idle" | "busy" | "done" | "failed";
  error?: string;
  /** Resolves to whether it succeeded. */
  run: (work: () => Promise<unknown>) => Promise<boolean>;
}

const DONE_SHOWN_MS = 3000;

export function useAction(): Action {
  const [outcome, setOutcome] = useState<Omit<Action, "run">>({ state: "idle" });
  const timer = useRef(0);
  async function run(work: () => Promise<unknown>) {
    clearTimeout(timer.current);
    setOutcome({ state: "busy" });
    try {
      await work();
    } catch (error) {
      setOutcome({ state: "failed", error: messageOf(error) });
      return false;
    }
    setOutcome({ state: "done" });
    timer.current = setTimeout(() => setOutcome({ state: "idle" }), DONE_SHOWN_MS);
    return true;
  }
  return { ...outcome, run };
}
