/** Registering a subject, and editing, renaming, merging and deleting one. */
import { useState } from "preact/hooks";
import { call } from "../api/client";
import type { Subject } from "../api/types";
import { CodeInput } from "../record/SubjectInput";
import { go, href } from "../state/router";
import { toast } from "../state/toasts";
import { Check, Labelled, TextArea, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { counted, formatDay } from "../ui/format";
import { Notice } from "../ui/layout";
import { SimilarCodes, useCode } from "./codes";
import { nameOf, particularsOf } from "./names";
import { ParticularsFields, type Particulars } from "./ParticularsFields";

interface Props {
  subject: Subject;
  onClose: () => void;
}

function AllParticulars({ shown, onEdit }: { shown: Particulars; onEdit: (edit: Particulars) => void }) {
  return (
    <>
      <ParticularsFields shown={shown} onEdit={onEdit} />
      <Labelled label="Note">
        <TextArea
          maxLength={10000}
          value={shown.note ?? ""}
          onValue={(note) => onEdit({ note: note || null })}
        />
      </Labelled>
    </>
  );
}

export function RegisterDialog({ onClose }: { onClose: () => void }) {
  const [typed, setTyped] = useState("");
  const [particulars, setParticulars] = useState<Particulars>({});
  const code = typed.trim();
  const { subject: holder, similar } = useCode(code);

  async function register() {
    await call("subject.add", { subject: code, ...particulars });
    go("subjects", code);
  }

  return (
    <Dialog title="Register a subject" submit="Register" onSubmit={register} onClose={onClose}>
      <Labelled label="Code" hint="The clinic's own code for this person.">
        <TextInput required pattern=".*\S.*" maxLength={128} value={typed} onValue={setTyped} />
      </Labelled>
      {holder && (
        <Notice level="warn">
          This code belongs to <a href={href("subjects", code)}>{nameOf(holder)}</a>.
        </Notice>
      )}
      <SimilarCodes similar={similar} />
      <AllParticulars shown={particulars} onEdit={(edit) => setParticulars({ ...particulars, ...edit })} />
    </Dialog>
  );
}

export function EditDialog({ subject, onClose }: Props) {
  // Only what was edited is sent, so that another user's change to the rest stays.
  const [edits, setEdits] = useState<Particulars>({});
  const save = () => call("subject.update", { subject: subject.code, ...edits });
  return (
    <Dialog title={`Particulars of ${subject.code}`} submit="Save" onSubmit={save} onClose={onClose}>
      <AllParticulars shown={{ ...subject, ...edits }} onEdit={(edit) => setEdits({ ...edits, ...edit })} />
    </Dialog>
  );
}

export function RenameDialog({ subject, onClose }: Props) {
  const [typed, setTyped] = useState(subject.code);
  const code = typed.trim();
  const { subject: holder, similar } = useCode(code);
  const rename = () => call("subject.rename", { subject: subject.code, new_code: code });
  return (
    <Dialog title="Change the code" submit="Change" onSubmit={rename} onClose={onClose}>
      <Labelled label="New code" hint="All of this subject's sessions and examinations take it.">
        <TextInput required pattern=".*\S.*" maxLength={128} value={typed} onValue={setTyped} />
      </Labelled>
      <Notice level="warn">
        {holder &&
          holder.code !== subject.code &&
          `This code belongs to ${nameOf(holder)}. If the two are one person, merge them instead.`}
      </Notice>
      <SimilarCodes similar={similar.filter((other) => other.code !== subject.code)} />
    </Dialog>
  );
}

/** In words, the particulars that both have and that differ. */
function differences(leaving: Subject, staying: Subject): string[] {
  const day = (date: string | null) => date && formatDay(date);
  const pairs = [
    ["name", leaving.name, staying.name],
    ["date of birth", day(leaving.birth_date), day(staying.birth_date)],
    ["sex", leaving.sex, staying.sex],
  ];
  return pairs
    .filter(([, own, other]) => own && other && own.toLowerCase() !== other.toLowerCase())
    .map(([label, own, other]) => `The ${label} “${other}” stays, and “${own}” is lost.`);
}

export function MergeDialog({ subject, onClose }: Props) {
  const [typed, setTyped] = useState(subject.similar?.[0] ?? "");
  const [confirmedFor, setConfirmedFor] = useState<string>();
  const found = useCode(typed);
  const staying = found.subject?.code === subject.code ? undefined : found.subject;
  const differing = staying ? differences(subject, staying) : [];
  const force = confirmedFor === typed;

  async function merge() {
    if (!staying) throw new Error("Choose another subject by its code.");
    if (differing.length && !force) throw new Error("Confirm that the two are one person.");
    await call("subject.merge", { subject: subject.code, into: staying.code, force });
  }

  return (
    <Dialog
      title="Merge with another subject"
      submit="Merge for good"
      danger
      onSubmit={merge}
      onClose={onClose}
    >
      <p class="prose">
        The other subject takes over {counted(subject.sessions, "session")} of <b>{nameOf(subject)}</b>, and
        the particulars that it lacks. Their notes are joined, and the code {subject.code} is removed. This
        cannot be undone.
      </p>
      <CodeInput
        label="The subject that stays"
        hint={
          staying
            ? particularsOf(staying) || "Known subject"
            : "Type a part of its code or name, and choose it."
        }
        value={typed}
        onValue={setTyped}
      />
      {differing.length > 0 && (
        <>
          <Notice level="warn">These may be two people. {differing.join(" ")}</Notice>
          <Check checked={force} onValue={(checked) => setConfirmedFor(checked ? typed : undefined)}>
            They are one person
          </Check>
        </>
      )}
    </Dialog>
  );
}

export function DeleteDialog({ subject, onClose }: Props) {
  const [isSure, setIsSure] = useState(false);

  async function remove() {
    if (subject.sessions > 0 && !isSure) throw new Error("Confirm that the recordings are to go too.");
    await call("subject.delete", { subject: subject.code });
    toast("The subject is deleted");
    go("subjects");
  }

  return (
    <Dialog title="Delete this subject?" submit="Delete for good" danger onSubmit={remove} onClose={onClose}>
      <p class="prose">
        <b>{nameOf(subject)}</b> will be deleted, with {counted(subject.sessions, "session")} and{" "}
        {counted(subject.exams, "examination")}, and with any signed reports. This cannot be undone. Earlier
        backups and exports still hold them.
      </p>
      {subject.sessions > 0 && (
        <Check checked={isSure} onValue={setIsSure}>
          Delete all of this subject's recordings and results
        </Check>
      )}
    </Dialog>
  );
}
