/** Reading a stored stream at a chart's resolution. */
import { useEffect, useRef, useState } from "preact/hooks";
import { call, connection, type Params, type Result } from "../api/client";
import { messageOf } from "../api/hooks";
import type { Gap } from "../api/types";
import type { Source } from "../live/channels";
import type { Range } from "./LiveChart";

const POINTS = 1000;

type Overview = Result<"session.read">;

export interface Loaded {
  overview?: Overview;
  stepS: number;
  error?: string;
}

/** The channels of one stream share a request while it is under way. */
const requests = new Map<string, Promise<Overview>>();

function read(params: Params<"session.read">): Promise<Overview> {
  const key = JSON.stringify(params);
  const request = requests.get(key) ?? call("session.read", params).finally(() => requests.delete(key));
  requests.set(key, request);
  return request;
}

/** One request is open at a time, so that fast zooming skips the views in between. */
export function useOverview(id: number, { device, stream, rateHz }: Source, [from, to]: Range): Loaded {
  const [loaded, setLoaded] = useState<Loaded>({ stepS: 0 });
  const queue = useRef(Promise.resolve());
  const online = connection.value === "online";
  useEffect(() => {
    let wanted = online;
    // A sample beyond each edge lets the line run to it.
    const margin = 1 / (rateHz ?? 0.5);
    const params = {
      id,
      device,
      stream,
      from: from - margin,
      to: to + margin,
      points: POINTS,
    } satisfies Params<"session.read">;
    queue.current = queue.current.then(async () => {
      if (!wanted) return;
      await read(params).then(
        (overview) => setLoaded({ overview, stepS: (params.to - params.from) / POINTS }),
        (error) => setLoaded({ stepS: 0, error: messageOf(error) }),
      );
    });
    return () => (wanted = false);
  }, [id, device, stream, from, to, online]);
  return loaded;
}

type Column = (number | null)[];

/** Times, maxima, minima and means, with a null wherever samples are missing between two points. */
export function columnsOf(
  { overview, stepS }: Loaded,
  source: Source,
  gaps: Gap[],
): [number[], Column, Column, Column] {
  const [times, highs, lows, means]: [number[], Column, Column, Column] = [[], [], [], []];
  const longestS = Math.max(3 * stepS, source.rateHz ? Math.max(3 / source.rateHz, 0.15) : 30);
  const visible = gaps.filter(({ from, to }) => (to ?? Infinity) - from > stepS);
  function add(t: number, index: number) {
    times.push(t);
    highs.push(overview?.max?.[source.channel]?.[index] ?? null);
    lows.push(overview?.min?.[source.channel]?.[index] ?? null);
    means.push(overview?.values[source.channel]?.[index] ?? null);
  }
  overview?.t.forEach((t, i) => {
    const previous = times.at(-1) ?? t;
    if (t - previous > longestS || visible.some(({ from }) => from >= previous && from < t))
      add((previous + t) / 2, -1);
    add(t, i);
  });
  return [times, highs, lows, means];
}
