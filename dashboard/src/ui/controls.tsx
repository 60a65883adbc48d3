/** Buttons and inputs. */
import type { ButtonHTMLAttributes, ComponentChildren, InputHTMLAttributes } from "preact";
import { useState } from "preact/hooks";
import { parseNumber } from "./format";
import { Icon, type IconName } from "./Icon";

interface ButtonProps extends ButtonHTMLAttributes<HTMLButtonElement> {
  icon?: IconName;
  kind?: "primary" | "danger" | "quiet";
  /** Names a button that shows only its icon. */
  label?: string;
}

export function Button({ icon, kind, label, children, ...rest }: ButtonProps) {
  return (
    <button type="button" class={`button ${kind ?? ""}`} aria-label={label} title={label} {...rest}>
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

export function Labelled({
  label,
  hint,
  children,
}: {
  label: string;
  hint?: string;
  children: ComponentChildren;
}) {
  return (
    <label class="labelled">
      <span>{label}</span>
      {children}
      {hint && <small>{hint}</small>}
    </label>
  );
}

type TextProps = Omit<InputHTMLAttributes<HTMLInputElement>, "value"> & {
  value: string;
  onValue: (value: string) => void;
};

export function TextInput({ onValue, ...rest }: TextProps) {
  return <input autocomplete="off" {...rest} onInput={(event) => onValue(event.currentTarget.value)} />;
}

/** The first and the last day of a list's filter. */
export function DateRange({ from, to }: { from: TextProps; to: TextProps }) {
  return (
    <>
      <Labelled label="From">
        <TextInput type="date" {...from} />
      </Labelled>
      <Labelled label="To">
        <TextInput type="date" {...to} />
      </Labelled>
    </>
  );
}

interface TextAreaProps {
  value: string;
  onValue: (value: string) => void;
  rows?: number;
  maxLength?: number;
  required?: boolean;
}

export function TextArea({ onValue, ...rest }: TextAreaProps) {
  return <textarea rows={3} {...rest} onInput={(event) => onValue(event.currentTarget.value)} />;
}

interface NumberProps {
  value: number | null;
  /** NaN for text that is no number, and null for none. */
  onValue: (value: number | null) => void;
  id?: string;
  label?: string;
  placeholder?: string;
  disabled?: boolean;
}

/** Hands on what was typed at Enter or on leaving, and otherwise shows `value`. Escape takes it back. */
export function NumberInput({ value, onValue, label, ...rest }: NumberProps) {
  const [draft, setDraft] = useState<string | null>(null);
  function commit() {
    if (draft !== null) onValue(draft.trim() ? parseNumber(draft) : null);
    setDraft(null);
  }
  function onKeyDown({ key }: KeyboardEvent) {
    if (key === "Enter") commit();
    else if (key === "Escape") setDraft(null);
  }
  return (
    <TextInput
      {...rest}
      class="number"
      aria-label={label}
      value={draft ?? (value === null ? "" : String(Number(value.toPrecision(6))))}
      onValue={setDraft}
      onBlur={commit}
      onKeyDown={onKeyDown}
    />
  );
}

export type Choices<T> = readonly (readonly [value: T, label: string])[];

interface ChoiceProps<T> {
  value: T | undefined;
  choices: Choices<T>;
  onValue: (value: T) => void;
  label?: string;
  id?: string;
  disabled?: boolean;
}

export function Select<T>({ value, choices, onValue, label, ...rest }: ChoiceProps<T>) {
  const index = choices.findIndex(([choice]) => choice === value);
  function choose(position: string) {
    const choice = choices[Number(position)];
    if (choice) onValue(choice[0]);
  }
  return (
    <select
      {...rest}
      aria-label={label}
      value={index}
      onChange={(event) => choose(event.currentTarget.value)}
    >
      {index < 0 && <option value={-1}>Choose…</option>}
      {choices.map(([, text], i) => (
        <option value={i}>{text}</option>
      ))}
    </select>
  );
}

export function Segmented<T>({ value, choices, onValue, label, disabled }: ChoiceProps<T>) {
  return (
    <div class="segmented" role="group" aria-label={label}>
      {choices.map(([choice, text]) => (
        <button
          type="button"
          aria-pressed={choice === value}
          disabled={disabled}
          onClick={() => onValue(choice)}
        >
          {text}
        </button>
      ))}
    </div>
  );
}

interface CheckProps {
  checked: boolean;
  onValue: (checked: boolean) => void;
  disabled?: boolean;
  children: ComponentChildren;
}

export function Check({ onValue, children, ...rest }: CheckProps) {
  return (
    <label class="check">
      <input type="checkbox" {...rest} onChange={(event) => onValue(event.currentTarget.checked)} />
      <span>{children}</span>
    </label>
  );
}

/** A copy of `list` with or without `item`. */
export function toggled<T>(list: T[], item: T, wanted: boolean): T[] {
  return [...list.filter((other) => other !== item), ...(wanted ? [item] : [])];
}
