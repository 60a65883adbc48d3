/** The controls for how a file is read: those that matter in view, and the rest folded. */
import { Labelled, Select, TextInput } from "../../ui/controls";
import { StartInput } from "../start";
import type { Draft } from "./draft";
import { OPTIONS, type Option } from "./options";

/** By the daemon's names, the formats whose cells are read as a table's. */
const TABLES = ["table", "xlsx"];

function applies(draft: Draft, key: string, { only }: Option): boolean {
  const preview = draft.preview.value;
  if (!only || !preview || key in draft.options.value || draft.suggested.value.includes(key)) return true;
  return only === "tables" ? TABLES.includes(preview.format) : only === preview.kind;
}

function rateExample(draft: Draft): string {
  const found = draft.preview.value?.streams[0]?.rate_hz;
  return found && !draft.options.value.rate ? `${found}, as found` : "";
}

function OptionControl({ draft, name, option }: { draft: Draft; name: string; option: Option }) {
  const { label, choices, example } = option;
  const refusal = draft.refusal.value;
  const isRate = name === "rate";
  const bound = {
    value: draft.options.value[name] ?? "",
    onValue: (value: string) => draft.choose({ [name]: value }),
  };
  const hint = isRate && refusal?.rate ? `The file's times suggest ${refusal.rate}.` : undefined;
  return (
    <div class={refusal?.keys.includes(name) ? "settles" : ""}>
      <Labelled label={label} hint={hint}>
        {choices ? (
          <Select choices={choices} {...bound} />
        ) : (
          <TextInput placeholder={isRate ? rateExample(draft) : example} {...bound} />
        )}
      </Labelled>
    </div>
  );
}

function controls(draft: Draft, inView: boolean) {
  const isInView = (key: string) => key === "rate" || draft.suggested.value.includes(key);
  return Object.entries(OPTIONS)
    .filter(([key, option]) => applies(draft, key, option) && isInView(key) === inView)
    .map(([key, option]) => <OptionControl key={key} draft={draft} name={key} option={option} />);
}

function PartChoice({ draft }: { draft: Draft }) {
  const parts = draft.preview.value?.parts ?? [];
  if (parts.length < 2) return null;
  const isGiven = (part: (typeof parts)[number]) =>
    Object.entries(part.options).every(([key, value]) => draft.options.value[key] === String(value));
  return (
    <Labelled label="Part to read">
      <Select
        value={parts.find(isGiven) ?? parts.find(({ chosen }) => chosen)}
        choices={parts.map((part) => [part, part.label] as const)}
        onValue={({ options }) =>
          draft.choose(
            Object.fromEntries(Object.entries(options).map(([key, value]) => [key, String(value)])),
          )
        }
      />
    </Labelled>
  );
}

function StartChoice({ draft }: { draft: Draft }) {
  const preview = draft.preview.value;
  const given = draft.options.value.start;
  let hint: string | undefined;
  if (!given && preview?.start != null)
    hint = preview.start_is_guess ? "A guess. It can be corrected later too." : "As the file tells it";
  return (
    <Labelled label="Start" hint={hint}>
      <StartInput
        value={given ? Number(given) : (preview?.start ?? null)}
        onValue={(start) => draft.choose({ start: start === null ? "" : String(start) })}
      />
    </Labelled>
  );
}

export function MainChoices({ draft }: { draft: Draft }) {
  return (
    <>
      <StartChoice draft={draft} />
      <PartChoice draft={draft} />
      {controls(draft, true)}
    </>
  );
}

export function FurtherChoices({ draft }: { draft: Draft }) {
  return (
    <details>
      <summary>More options</summary>
      <div class="choices">
        <Labelled label="Note">
          <TextInput
            maxLength={1000}
            value={draft.note.value}
            onValue={(note) => draft.label("note", note)}
          />
        </Labelled>
        {controls(draft, false)}
      </div>
    </details>
  );
}
