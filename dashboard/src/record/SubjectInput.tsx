import { useId } from "preact/hooks";
import { useQuery } from "../api/hooks";
import type { Subject } from "../api/types";
import { Labelled, TextInput } from "../ui/controls";

function hintFor(code: string, known: Subject | undefined): string {
  if (known?.name) return `Known subject: ${known.name}`;
  if (known) return "Known subject";
  return code ? "A new subject" : "The clinic's own code. It can be added later.";
}

/** A subject's code. It offers the known ones, and says whose it is, so that a typing error shows. */
export function SubjectInput({ value, onValue }: { value: string; onValue: (code: string) => void }) {
  const list = useId();
  const code = value.trim();
  const subjects = useQuery("subject.list", { search: code || undefined, limit: 20 }).data?.subjects ?? [];
  const known = subjects.find((subject) => subject.code === code);
  return (
    <>
      <Labelled label="Subject" hint={hintFor(code, known)}>
        <TextInput list={list} maxLength={128} value={value} onValue={onValue} />
      </Labelled>
      <datalist id={list}>
        {subjects.map((subject) => (
          <option value={subject.code}>{subject.name}</option>
        ))}
      </datalist>
    </>
  );
}
