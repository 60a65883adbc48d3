/** What a guided examination and one over a stored session both ask for. */
import type { Field, Values } from "../api/types";
import { Labelled, Select, TextInput } from "../ui/controls";
import type { ExamKind } from "./types";

export interface Place {
  site?: string;
  side?: string;
}

const SIDES = [
  [undefined, "Not stated"],
  ["left", "Left"],
  ["right", "Right"],
  ["both", "Both"],
] as const;

/** An index has a side for each of its readings, and none of its own. */
export const isIndex = (kind: ExamKind) => kind.name === "ankle_toe_index";

export function PlaceFields({
  kind,
  place,
  onPlace,
}: {
  kind: ExamKind;
  place: Place;
  onPlace: (place: Place) => void;
}) {
  if (isIndex(kind)) return null;
  return (
    <div class="exam-pair">
      <Labelled label="Body site">
        <TextInput
          maxLength={64}
          value={place.site ?? kind.site}
          onValue={(site) => onPlace({ ...place, site })}
        />
      </Labelled>
      <Labelled label="Side">
        <Select<string | undefined>
          value={place.side}
          choices={SIDES}
          onValue={(side) => onPlace({ ...place, side })}
        />
      </Labelled>
    </div>
  );
}

/** The part of `exam.start` that the form's place and parameters make: what is sent is what was shown. */
export function requestOf(kind: ExamKind, place: Place, fields: Field[], values: Values) {
  const mistyped = fields.find(({ name }) => Number.isNaN(values[name]));
  if (mistyped) throw new Error(`“${mistyped.label}” is not a number.`);
  const params = Object.fromEntries(fields.map((field) => [field.name, values[field.name] ?? field.default]));
  return { kind: kind.name, site: (place.site ?? kind.site).trim(), side: place.side, params };
}
