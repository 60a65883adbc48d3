/** Forms drawn from the daemon's descriptions of controls, settings and calibration values. */
import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import type { FieldValues } from "../api/client";
import { useAction } from "../api/hooks";
import type { Field, FieldValue } from "../api/types";
import { noteLabel } from "../api/wording";
import { Button, NumberInput, Select, TextInput } from "./controls";
import { words } from "./format";
import { Outcome } from "./layout";

const CHOICE_LABELS: Record<string, string> = {
  step_1: "1 % step",
  "step_0.1": "0.1 % step",
  s: "Seconds",
  ms: "Milliseconds",
  us: "Microseconds",
};

interface InputProps {
  field: Field;
  value: FieldValue | undefined;
  onValue: (value: FieldValue) => void;
  disabled?: boolean;
}

function FieldInput({ field, value, onValue, ...rest }: InputProps & { id: string }) {
  if (field.type === "boolean")
    return (
      <input
        type="checkbox"
        {...rest}
        checked={value === true}
        onChange={(event) => onValue(event.currentTarget.checked)}
      />
    );
  if (field.type === "choice") {
    const choices = (field.choices ?? []).map(
      (choice) => [choice, CHOICE_LABELS[choice] ?? words(choice)] as const,
    );
    return <Select<FieldValue> {...rest} value={value} choices={choices} onValue={onValue} />;
  }
  if (field.type === "text")
    return <TextInput {...rest} value={typeof value === "string" ? value : ""} onValue={onValue} />;
  const placeholder = typeof field.default === "number" ? String(field.default) : undefined;
  return (
    <NumberInput
      {...rest}
      placeholder={placeholder}
      value={typeof value === "number" ? value : null}
      onValue={onValue}
    />
  );
}

function hintOf({ min, max, unit }: Field): string {
  return min === undefined || max === undefined || max >= 1e6 ? unit : `${min} to ${max} ${unit}`;
}

function FieldRow({ children, ...props }: InputProps & { children?: ComponentChildren }) {
  const id = useId();
  const { field, onValue, disabled } = props;
  noteLabel(field);
  return (
    <div class="field">
      {field.type === "action" ? (
        <Button disabled={disabled} onClick={() => onValue(true)}>
          {field.label}
        </Button>
      ) : (
        <>
          <label for={id}>
            {field.label}
            <small>{hintOf(field)}</small>
          </label>
          <FieldInput id={id} {...props} />
        </>
      )}
      {children}
    </div>
  );
}

/** Fields that only gather values, for a form that is sent as a whole. */
export function FieldForm({
  fields,
  values,
  onValue,
}: {
  fields: Field[];
  values: FieldValues;
  onValue: (key: string, value: FieldValue) => void;
}) {
  return (
    <>
      {fields.map((field) => (
        <FieldRow
          key={field.name}
          field={field}
          value={values[field.name] ?? field.default}
          onValue={(value) => onValue(field.name, value)}
        />
      ))}
    </>
  );
}

type LiveProps = Omit<InputProps, "onValue"> & { send: (keys: FieldValues) => Promise<unknown> };

/** A field that is sent at once. It shows the daemon's value, never the one that was only asked for. */
export function LiveField({ send, ...props }: LiveProps) {
  const action = useAction();
  const { field } = props;
  async function submit(value: FieldValue) {
    if (Number.isNaN(value)) throw new Error("That is not a number.");
    await send({ [field.name]: value });
  }
  return (
    <FieldRow {...props} onValue={(value) => void action.run(() => submit(value))}>
      {field.measurable && (
        <Button disabled={props.disabled} onClick={() => action.run(() => submit("now"))}>
          Measure now
        </Button>
      )}
      <Outcome action={action} />
    </FieldRow>
  );
}

/** The fields under each heading, in their order. */
export function groupsOf(fields: Field[], fallback: string): [string, Field[]][] {
  const headings = new Set(fields.map(({ group }) => group ?? fallback));
  return [...headings].map((heading) => [
    heading,
    fields.filter(({ group }) => (group ?? fallback) === heading),
  ]);
}
