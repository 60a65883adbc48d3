/** What a user typed into an examination, such as an arm's pressure, and its correction as a new version. */
import { useState } from "preact/hooks";
import { call, isOperator, type FieldValues } from "../api/client";
import { useQuery } from "../api/hooks";
import type { Exam } from "../api/types";
import { Button } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { FieldForm } from "../ui/Fields";
import { Notice } from "../ui/layout";
import { appliesTo, checkNumbers, isIndex } from "./setup";

function Correction({ exam, title, onClose }: { exam: Exam; title: string; onClose: () => void }) {
  const { data, error } = useQuery("exam.list", { session: exam.session });
  const [changes, setChanges] = useState<FieldValues>({});
  const params = exam.params as FieldValues;
  // An analysis of a stored session has only its results to say which limbs it holds.
  const hasResult = (pattern: RegExp) => exam.results.some(({ name }) => pattern.test(name));
  const course = { level: hasResult(/_toe_/) ? "both" : "ankle", after_exercise: hasResult(/^exercise_/) };
  const fields = (data?.kinds.find(({ name }) => name === exam.kind)?.params ?? []).filter(
    (field) => exam.correctable.includes(field.name) && (field.name in params || appliesTo(field, course)),
  );

  async function save() {
    checkNumbers(fields, changes);
    if (Object.keys(changes).length) await call("exam.adjust", { id: exam.id, params: changes });
  }

  return (
    <Dialog title={title} submit="Save as a new version" onSubmit={save} onClose={onClose}>
      <p class="muted">A cuff below the heart has a negative height. Clear a field to remove its value.</p>
      <Notice level="bad">{error}</Notice>
      <FieldForm
        fields={fields}
        values={{ ...params, ...changes }}
        onValue={(key, value) => setChanges((known) => ({ ...known, [key]: value }))}
      />
    </Dialog>
  );
}

export function TypedValues({ exam }: { exam: Exam }) {
  const [isOpen, setOpen] = useState(false);
  if (!exam.correctable.length || !isOperator.value || exam.state === "aborted") return null;
  const title = isIndex({ name: exam.kind }) ? "Arm pressures and heights" : "Correct for height";
  return (
    <>
      <Button icon="edit" onClick={() => setOpen(true)}>
        {title}
      </Button>
      {isOpen && <Correction exam={exam} title={title} onClose={() => setOpen(false)} />}
    </>
  );
}
