import { useEffect, useState } from "preact/hooks";
import { Button } from "./controls";

/** Paging through a list that is newest first. It starts over when `filter` changes. */
export function usePages<Cursor>(filter: unknown) {
  const [cursors, setCursors] = useState<Cursor[]>([]);
  useEffect(() => setCursors([]), [filter]);
  const pager = (next: Cursor | null | undefined) =>
    (next != null || cursors.length > 0) && (
      <div class="row end">
        <Button icon="left" disabled={!cursors.length} onClick={() => setCursors(cursors.slice(0, -1))}>
          Newer
        </Button>
        <Button
          icon="right"
          disabled={next == null}
          onClick={() => next != null && setCursors([...cursors, next])}
        >
          Older
        </Button>
      </div>
    );
  return { cursor: cursors.at(-1), pager };
}
