import { useState } from "preact/hooks";
import { ApiError, call, isOperator } from "../api/client";
import type { Marker, Session } from "../api/types";
import { Button, Labelled, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatDuration, parseDuration } from "../ui/format";
import { spanOf } from "./view";

/** A marker that is not stored yet has no id. */
export type Draft = Omit<Marker, "id"> & { id?: number };

export function MarkerDialog({
  session,
  marker,
  onClose,
}: {
  session: Session;
  marker: Draft;
  onClose: () => void;
}) {
  const shownTime = formatDuration(marker.t - session.start, 2);
  const [text, setText] = useState(marker.text);
  const [time, setTime] = useState(shownTime);
  const [deleting, setDeleting] = useState(false);
  const storedId = marker.id;

  async function save() {
    const t = time === shownTime ? marker.t : session.start + parseDuration(time);
    try {
      if (storedId === undefined) await call("marker.add", { id: session.id, text, t });
      else await call("marker.update", { id: session.id, marker: storedId, text, t });
    } catch (error) {
      // The daemon's own message gives the session's span in seconds since 1970.
      if (!(error instanceof ApiError && error.param === "t")) throw error;
      const length = formatDuration(spanOf(session)[1] - session.start);
      throw new Error(`The time must lie in the recording, from 0:00 to ${length}.`, { cause: error });
    }
  }

  if (deleting && storedId !== undefined)
    return (
      <Dialog
        key="delete"
        title="Delete this marker?"
        submit="Delete"
        danger
        onSubmit={() => call("marker.delete", { id: session.id, marker: storedId })}
        onClose={onClose}
      >
        <p class="prose">{marker.text}</p>
      </Dialog>
    );
  return (
    <Dialog title="Marker" submit="Save" onSubmit={save} onClose={onClose}>
      <Labelled label="Text">
        <TextInput required maxLength={1000} value={text} onValue={setText} />
      </Labelled>
      <Labelled label="Time since the start">
        <TextInput required value={time} onValue={setTime} />
      </Labelled>
      {storedId !== undefined && (
        <div>
          <Button kind="quiet" icon="trash" onClick={() => setDeleting(true)}>
            Delete marker
          </Button>
        </div>
      )}
    </Dialog>
  );
}

export function MarkerList({ session, onShow }: { session: Session; onShow?: (t: number) => void }) {
  const [editing, setEditing] = useState<Marker>();
  if (!session.markers.length) return <small>No markers yet.</small>;
  return (
    <>
      <ul class="log" aria-label="Markers" tabIndex={0}>
        {session.markers.map((marker) => (
          <li key={marker.id}>
            <Moment session={session} t={marker.t} onShow={onShow} />
            <span class="grow prose">{marker.text}</span>
            {isOperator.value && (
              <Button
                kind="quiet"
                icon="edit"
                label={`Edit ${marker.text}`}
                onClick={() => setEditing(marker)}
              />
            )}
          </li>
        ))}
      </ul>
      {editing && <MarkerDialog session={session} marker={editing} onClose={() => setEditing(undefined)} />}
    </>
  );
}

/** A time in a session, which takes the chart there if there is one. */
export function Moment({
  session,
  t,
  onShow,
}: {
  session: Session;
  t: number;
  onShow?: (t: number) => void;
}) {
  const text = formatDuration(t - session.start);
  return onShow ? (
    <button type="button" class="moment" onClick={() => onShow(t)}>
      {text}
    </button>
  ) : (
    <span class="moment">{text}</span>
  );
}
