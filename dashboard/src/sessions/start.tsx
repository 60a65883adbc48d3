/** An imported session's start: the mark of a guess, and correcting it. */
import { useState } from "preact/hooks";
import { call } from "../api/client";
import type { Session } from "../api/types";
import { Labelled, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { Badge } from "../ui/layout";

export function GuessBadge({ of }: { of: { start_is_guess?: boolean } }) {
  return of.start_is_guess ? <Badge level="warn">Start guessed</Badge> : null;
}

/** As `2024-01-31T14:05:00` in the browser's zone. */
function toLocal(t: number): string {
  const offsetS = 60 * new Date(t * 1000).getTimezoneOffset();
  return new Date((t - offsetS) * 1000).toISOString().slice(0, 19);
}

/** In seconds since the Unix epoch; null while a part of the date is missing. */
export function StartInput({
  value,
  onValue,
}: {
  value: number | null;
  onValue: (t: number | null) => void;
}) {
  // While it is being typed, it may be no date, or one in the year 2.
  const [typed, setTyped] = useState<string | null>(null);
  function change(text: string) {
    const t = new Date(text).getTime() / 1000;
    setTyped(text);
    onValue(t >= 0 ? t : null);
  }
  return (
    <TextInput
      type="datetime-local"
      step={1}
      min="1970-01-02T00:00"
      max="2285-12-31T00:00"
      value={typed ?? (value === null ? "" : toLocal(value))}
      onValue={change}
      onBlur={() => setTyped(null)}
    />
  );
}

export function StartDialog({ session, onClose }: { session: Session; onClose: () => void }) {
  const [start, setStart] = useState<number | null>(session.start);
  async function save() {
    if (start === null) throw new Error("Give the whole date and time.");
    await call("session.update", { id: session.id, start });
  }
  return (
    <Dialog title="Correct the start" submit="Save" onSubmit={save} onClose={onClose}>
      <p>
        {session.start_is_guess && "The file did not tell when the recording began, so this is a guess. "}
        The samples, markers and examinations all move with the start.
      </p>
      <Labelled label="Start">
        <StartInput value={start} onValue={setStart} />
      </Labelled>
    </Dialog>
  );
}
