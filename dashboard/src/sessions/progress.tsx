import { useEffect, useMemo, useState } from "preact/hooks";
import type { Watch } from "../api/transfers";

/** Runs a transfer with a progress bar. Closing the component cancels it. */
export function useProgress() {
  const [share, setShare] = useState<number | null>(null);
  const controller = useMemo(() => new AbortController(), []);
  useEffect(() => () => controller.abort(), []);

  function watch<T>(work: (watch: Watch) => Promise<T>): Promise<T> {
    setShare(0);
    return work({ onProgress: setShare, signal: controller.signal }).finally(() => setShare(null));
  }

  return { watch, bar: share !== null && <progress aria-label="Progress" value={share} /> };
}
