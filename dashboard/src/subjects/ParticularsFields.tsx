import type { Params } from "../api/client";
import type { Subject } from "../api/types";
import { Labelled, Select, TextInput } from "../ui/controls";

export type Particulars = Omit<Params<"subject.update">, "subject">;

const SEXES = [
  [null, "Not given"],
  ["female", "Female"],
  ["male", "Male"],
  ["other", "Other"],
] as const;

interface Props {
  shown: Particulars;
  /** Gets the one field that was edited. */
  onEdit: (edit: Particulars) => void;
  disabled?: boolean;
}

export function ParticularsFields({ shown, onEdit, disabled }: Props) {
  return (
    <fieldset class="particulars" disabled={disabled}>
      <Labelled label="Name">
        <TextInput
          maxLength={200}
          value={shown.name ?? ""}
          onValue={(name) => onEdit({ name: name || null })}
        />
      </Labelled>
      <Labelled label="Date of birth">
        <TextInput
          type="date"
          value={shown.birth_date ?? ""}
          onValue={(date) => onEdit({ birth_date: date || null })}
        />
      </Labelled>
      <Labelled label="Sex">
        <Select<Subject["sex"]>
          value={shown.sex ?? null}
          choices={SEXES}
          onValue={(sex) => onEdit({ sex })}
        />
      </Labelled>
    </fieldset>
  );
}
