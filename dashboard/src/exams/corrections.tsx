/** Who examined and what was seen, and correcting, excluding or deleting an examination. */
import { useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import type { Exam } from "../api/types";
import { go, href } from "../state/router";
import { attempt } from "../state/toasts";
import { subjectOf } from "../subjects/names";
import { Button, Labelled, TextArea } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { Facts } from "../ui/Facts";
import { formatDate } from "../ui/format";
import { Card } from "../ui/layout";
import { ExaminerInput, PlaceFields, type Place } from "./setup";
import { placeOf } from "./wording";

interface Props {
  exam: Exam;
  onClose: () => void;
}

function CorrectDialog({ exam: present, onClose }: Props) {
  // Only what was edited is sent, so that the audit trail says what that was.
  const [exam] = useState(present);
  const [place, setPlace] = useState({ site: exam.site ?? "", side: exam.side ?? undefined } as Place);
  const [examiner, setExaminer] = useState(exam.examiner ?? "");
  const [comment, setComment] = useState(exam.comment ?? "");

  async function save() {
    const typed = {
      site: place.site?.trim(),
      side: place.side,
      examiner: examiner.trim(),
      comment: comment.trim(),
    };
    const keys = ["site", "side", "examiner", "comment"] as const;
    const edits = keys
      .map((key) => [key, typed[key] || null] as const)
      .filter(([key, value]) => value !== exam[key]);
    if (edits.length) await call("exam.update", { id: exam.id, ...Object.fromEntries(edits) });
  }

  return (
    <Dialog title="Correct the examination" submit="Save" onSubmit={save} onClose={onClose}>
      <PlaceFields kind={{ name: exam.kind, site: "" }} place={place} onPlace={setPlace} />
      <ExaminerInput value={examiner} onValue={setExaminer} />
      <Labelled label="Comment" hint="It is printed in the report.">
        <TextArea maxLength={10000} value={comment} onValue={setComment} />
      </Labelled>
    </Dialog>
  );
}

function ExcludeDialog({ exam, onClose }: Props) {
  const [reason, setReason] = useState("");
  const exclude = () => call("exam.exclude", { id: exam.id, reason: reason.trim() });
  return (
    <Dialog title="Exclude this examination?" submit="Exclude" onSubmit={exclude} onClose={onClose}>
      <p>
        It stays visible with its results, but is left out of trends, comparisons and the saved table of
        results. It can be included again.
      </p>
      <Labelled label="Reason">
        <TextArea required maxLength={1000} value={reason} onValue={setReason} />
      </Labelled>
    </Dialog>
  );
}

function DeleteDialog({ exam, onClose }: Props) {
  async function remove() {
    await call("exam.delete", { id: exam.id });
    if (exam.subject) go("subjects", exam.subject);
    else go("exams");
  }

  return (
    <Dialog
      title="Delete this examination?"
      submit="Delete for good"
      danger
      onSubmit={remove}
      onClose={onClose}
    >
      <p class="prose">
        <b>{exam.title}</b> of {formatDate(exam.start)} will be deleted, with all versions of its results.
        This cannot be undone. The recording stays in its session. To keep the results, exclude it instead.
      </p>
    </Dialog>
  );
}

export function ExamDetails({ exam }: { exam: Exam }) {
  const [open, setOpen] = useState<"correct" | "exclude" | "delete">();
  const dialogProps = { exam, onClose: () => setOpen(undefined) };
  const actions = isOperator.value && (
    <>
      <Button icon="edit" onClick={() => setOpen("correct")}>
        Correct or comment
      </Button>
      {exam.excluded ? (
        <Button onClick={() => attempt(() => call("exam.include", { id: exam.id }))}>Include again</Button>
      ) : (
        <Button onClick={() => setOpen("exclude")}>Exclude</Button>
      )}
      <Button icon="trash" onClick={() => setOpen("delete")}>
        Delete
      </Button>
    </>
  );
  const facts = {
    Subject: exam.subject && <a href={href("subjects", exam.subject)}>{subjectOf(exam)}</a>,
    Site: placeOf(exam),
    Examiner: exam.examiner,
    Comment: exam.comment,
  };
  return (
    <Card title="Details" actions={actions}>
      <Facts facts={facts} />
      {open === "correct" && <CorrectDialog {...dialogProps} />}
      {open === "exclude" && <ExcludeDialog {...dialogProps} />}
      {open === "delete" && <DeleteDialog {...dialogProps} />}
    </Card>
  );
}
