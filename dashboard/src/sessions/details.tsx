/** A session's subject and note, its gaps and events, and deleting it. */
import { useState } from "preact/hooks";
import { call } from "../api/client";
import type { Session, SessionEvent, Subject } from "../api/types";
import { valuesInWords } from "../api/wording";
import { SubjectInput } from "../record/SubjectInput";
import { titleOf } from "../state/recording";
import { go } from "../state/router";
import { useCode } from "../subjects/codes";
import { ParticularsFields, type Particulars } from "../subjects/ParticularsFields";
import { Labelled, TextArea } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatDate, formatDuration, formatNumber, words } from "../ui/format";
import { Notice } from "../ui/layout";
import { adviceOf } from "./import/options";
import { Moment } from "./Markers";

interface Props {
  session: Session;
  onClose: () => void;
}

const hasParticulars = (subject: Subject | undefined) =>
  Boolean(subject?.name ?? subject?.birth_date ?? subject?.sex ?? subject?.note);

export function DetailsDialog({ session, onClose }: Props) {
  const [typed, setTyped] = useState(session.subject ?? "");
  const [note, setNote] = useState(session.note ?? "");
  // Only what was edited is sent, and only for the code it was typed under.
  const [edits, setEdits] = useState<Particulars>({});
  const code = typed.trim() || null;
  const former = useCode(session.subject).subject;
  const present = useCode(code).subject;
  // A subject that is not registered goes with its last session, and passes its particulars to one that has none.
  const losesLastSession = code !== session.subject && former?.sessions === 1 && !former.registered;
  const leaving = losesLastSession && hasParticulars(former) ? former : null;
  const inherits = leaving && code && !hasParticulars(present);
  const shown = { ...(inherits ? leaving : present), ...edits };

  function changeCode(value: string) {
    setTyped(value);
    setEdits({});
  }

  async function save() {
    await call("session.update", { id: session.id, subject: code, note: note || null });
    if (code && Object.keys(edits).length) await call("subject.update", { subject: code, ...edits });
  }

  return (
    <Dialog title="Subject and note" submit="Save" onSubmit={save} onClose={onClose}>
      <SubjectInput value={typed} onValue={changeCode} />
      {leaving && (
        <Notice level="warn">
          This is the only session of {[leaving.code, leaving.name].filter(Boolean).join(", ")}.{" "}
          {inherits
            ? "The name and date of birth move to the new code. Change them below if this is another person."
            : "That subject's name and date of birth will be removed."}
        </Notice>
      )}
      <ParticularsFields shown={shown} onEdit={(edit) => setEdits({ ...edits, ...edit })} disabled={!code} />
      <Labelled label="Note">
        <TextArea maxLength={10000} value={note} onValue={setNote} />
      </Labelled>
    </Dialog>
  );
}

export function DeleteDialog({ session, onClose }: Props) {
  return (
    <Dialog
      title="Delete this session?"
      submit="Delete for good"
      danger
      onClose={onClose}
      onSubmit={() => call("session.delete", { id: session.id }).then(() => go("sessions"))}
    >
      <p class="prose">
        The recording of <b>{titleOf(session)}</b> from {formatDate(session.start)} will be deleted, with its
        markers and results. This cannot be undone.
      </p>
    </Dialog>
  );
}

/** Edits of markers, regions and artefacts show as those themselves, and a calibration shows once. */
export const eventsOf = (session: Session) =>
  (session.events ?? []).filter(({ kind }) => !/^(marker|region|artefact|calibration_made)_/.test(kind));

/** The values at the end of an event's text. A long text may have been cut off in their middle. */
function plain(json: string): string {
  try {
    return valuesInWords(JSON.parse(json) as object);
  } catch {
    return "…";
  }
}

const lengthOf = (seconds: number) =>
  seconds < 60 ? `${formatNumber(seconds, 2)} s` : formatDuration(seconds);

function describe({ kind, device, actor, text }: SessionEvent): string {
  if (kind === "import_note" && text) return adviceOf(text).text;
  const what = text && !kind.endsWith("_replaced") ? text.replace(/\{.*\}$/, plain) : words(kind);
  const where = device ? `${device}: ` : "";
  const who = actor ? ` (${actor})` : "";
  return where + what + who;
}

const MOST_SHOWN = 1000;
/** An event this long after the end, such as a correction, has no place on the traces, and shows its date. */
const CLOSING_S = 60;

export function EventList({ session, onShow }: { session: Session; onShow: (t: number) => void }) {
  const gaps = session.gaps.map(({ device, from, to, cause }) => ({
    t: from,
    text: `${device}: gap, ${cause.replaceAll("_", " ")}, ${to === null ? "still open" : lengthOf(to - from)}`,
  }));
  const entries = [
    ...gaps,
    ...eventsOf(session).map((event) => ({ t: event.t, text: describe(event) })),
  ].sort((a, b) => a.t - b.t);
  const isAfterwards = (t: number) => session.end !== null && t > session.end + CLOSING_S;
  if (!entries.length) return <small>None.</small>;
  return (
    <ul class="log" aria-label="Gaps and events">
      {entries.slice(0, MOST_SHOWN).map(({ t, text }) => (
        <li>
          {isAfterwards(t) ? (
            <span class="prose">
              <span class="muted">{formatDate(t)}</span> {text}
            </span>
          ) : (
            <>
              <Moment session={session} t={t} onShow={onShow} />
              <span class="prose">{text}</span>
            </>
          )}
        </li>
      ))}
      {entries.length > MOST_SHOWN && <li class="muted">And {entries.length - MOST_SHOWN} more.</li>}
    </ul>
  );
}
