import { useId } from "preact/hooks";
import { useQuery } from "../api/hooks";
import { Labelled, TextInput } from "../ui/controls";

/** A subject's code. It offers the known ones, and says whose it is, so that a slip of the finger shows. */
export function SubjectInput({ value, onValue }: { value: string; onValue: (code: string) => void }) {
  const list = useId();
  const code = value.trim();
  const subjects = useQuery("subject.list", { search: code || undefined, limit: 20 }).data?.subjects ?? [];
  const known = subjects.find((subject) => subject.code === code);
  const hint = known
    ? `Known subject${known.name ? `: ${known.name}` : ""}`
    : code
      ? "A new subject"
      : "The clinic's own code. It can be added later.";
  return (
    <>
      <Labelled label="Subject" hint={hint}>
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
