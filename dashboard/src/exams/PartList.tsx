/** The limbs or tasks of an examination over a stored session: each is a dragged range with a name. */
import { useState } from "preact/hooks";
import type { ExamKind } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { Button, Labelled, Select } from "../ui/controls";
import { formatDuration, words } from "../ui/format";
import { isIndex } from "./setup";

export interface Part {
  name: string;
  from: number;
  to: number;
}

interface Props {
  kind: ExamKind;
  start: number;
  range: Range | null;
  parts: Part[];
  onParts: (parts: Part[]) => void;
}

const LIMBS = ["", "exercise_"].flatMap((when) =>
  ["arm", "ankle", "toe", "ankle_2"].flatMap((limb) =>
    ["right", "left"].map((side) => `${when}${side}_${limb}`),
  ),
);

export const spanText = (span: Range, start: number) =>
  span.map((t) => formatDuration(t - start)).join(" to ");

export function PartList({ kind, start, range, parts, onParts }: Props) {
  const [chosen, setChosen] = useState<string>();
  const names = isIndex(kind)
    ? LIMBS
    : kind.params.filter(({ type }) => type === "boolean").map(({ name }) => name);
  const unused = names.filter((name) => !parts.some((part) => part.name === name));
  const name = unused.find((each) => each === chosen) ?? unused[0];
  const add = () => range && name && onParts([...parts, { name, from: range[0], to: range[1] }]);
  return (
    <>
      {parts.map((part) => (
        <div key={part.name} class="row">
          <span class="grow">
            {words(part.name)} <small>{spanText([part.from, part.to], start)}</small>
          </span>
          <Button
            kind="quiet"
            icon="trash"
            label={`Remove ${words(part.name)}`}
            onClick={() => onParts(parts.filter((other) => other !== part))}
          />
        </div>
      ))}
      <Labelled
        label={isIndex(kind) ? "Limb" : "Task"}
        hint={
          isIndex(kind)
            ? "Drag on the charts from the rest before its cuff to the release."
            : "Drag on the charts from its start to its end."
        }
      >
        <Select
          value={name}
          choices={unused.map((each) => [each, words(each)] as const)}
          onValue={setChosen}
        />
      </Labelled>
      <Button icon="plus" disabled={!range || !name} onClick={add}>
        Add {range ? spanText(range, start) : "the selected range"}
      </Button>
    </>
  );
}
