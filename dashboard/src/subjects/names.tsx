/** How a subject is named on every screen: by its code, with its name beside it. */
import type { Subject } from "../api/types";
import { href } from "../state/router";
import { formatDay } from "../ui/format";

/** A session or an examination. */
interface Named {
  subject: string | null;
  subject_name: string | null;
}

/** As `P-17, Name`. */
export const nameOf = ({ code, name }: Pick<Subject, "code" | "name">) => (name ? `${code}, ${name}` : code);

export const subjectOf = ({ subject, subject_name }: Named) =>
  subject && nameOf({ code: subject, name: subject_name });

export const particularsOf = ({ name, birth_date, sex }: Subject) =>
  [name, birth_date && `born ${formatDay(birth_date)}`, sex].filter(Boolean).join(", ");

/** For a table: the code, and the name beneath it. */
export function SubjectCell({ of, label, link }: { of: Named; label?: string; link?: string }) {
  const shown = of.subject ?? label;
  return (
    <td class="subject-name" title={subjectOf(of) ?? undefined}>
      {shown && <a href={link ?? href("subjects", shown)}>{shown}</a>}
      {of.subject_name && <small>{of.subject_name}</small>}
    </td>
  );
}
