/** `#/results` is the study's table, and `#/results/CODE` opens it on one subject. */
import { useState } from "preact/hooks";
import type { Params } from "../api/client";
import { useExamQuery } from "../exams/state";
import { AnonymousCheck, CommaCheck } from "../sessions/exportChoices";
import { SaveDialog } from "../sessions/SaveDialog";
import type { ScreenProps } from "../shell/screens";
import { kept } from "../state/kept";
import { Button, Check, DateRange, Labelled, Select, TextInput } from "../ui/controls";
import { midnight } from "../ui/format";
import { Empty, Notice, Page } from "../ui/layout";
import { usePages } from "../ui/pages";
import { StudyTable } from "./StudyTable";

interface Filter {
  kind: string;
  subject: string;
  from: string;
  to: string;
}

/** The same bounds serve the screen and the file, so that both hold the same examinations. */
const boundsOf = ({ kind, subject, from, to }: Filter) => ({
  kind: kind || undefined,
  subject: subject.trim() || undefined,
  from: midnight(from),
  to: midnight(to, 1),
});

function SaveTable({ filter, onClose }: { filter: Filter; onClose: () => void }) {
  const [form, setForm] = useState({ anonymous: false, decimal_comma: false, excluded: false });
  const bind = (key: keyof typeof form) => ({
    checked: form[key],
    onValue: (checked: boolean) => setForm({ ...form, [key]: checked }),
  });
  const options = () => ({ format: "csv", ...boundsOf(filter), ...form });
  return (
    <SaveDialog title="Save the table" path="/api/results" options={options} onClose={onClose}>
      <p class="muted">
        The file has a row for every examination that matches, and a column for each result.
      </p>
      <AnonymousCheck {...bind("anonymous")} />
      <CommaCheck {...bind("decimal_comma")} />
      <Check {...bind("excluded")}>Also the examinations that were excluded</Check>
    </SaveDialog>
  );
}

export function ResultsScreen({ parts: [subject = ""] }: ScreenProps) {
  const keptAs = `results of ${subject}`;
  const keptFilter = kept<Filter>(keptAs, { kind: "", subject, from: "", to: "" });
  const filter = keptFilter.value;
  const [isSaving, setSaving] = useState(false);
  const { cursor, pager } = usePages<number>(filter, { keptAs });
  const { data, error } = useExamQuery("exam.list", { ...boundsOf(filter), cursor } as Params<"exam.list">);
  const bind = (key: keyof Filter) => ({
    value: filter[key],
    onValue: (value: string) => (keptFilter.value = { ...filter, [key]: value }),
  });
  const kinds = data?.kinds.map(({ name, title }) => [name, title] as const) ?? [];
  const ended = data?.exams.filter(({ state }) => state !== "running");
  const isFiltered = Object.values(filter).some(Boolean);

  return (
    <Page
      title="Results"
      actions={
        <Button icon="download" kind="primary" disabled={!ended?.length} onClick={() => setSaving(true)}>
          Save as CSV
        </Button>
      }
    >
      <section class="card stack" aria-label="Results">
        <div class="columns tight results-filter" role="search">
          <Labelled label="Examination">
            <Select<string> choices={[["", "All kinds"], ...kinds]} {...bind("kind")} />
          </Labelled>
          <Labelled label="Subject's code">
            <TextInput type="search" placeholder="Any" {...bind("subject")} />
          </Labelled>
          <DateRange from={bind("from")} to={bind("to")} />
        </div>
        <Notice level="bad">{error}</Notice>
        {ended?.length === 0 && (
          <Empty icon="table" title={isFiltered ? "No examination matches" : "No results yet"}>
            {isFiltered
              ? "Give the subject's whole code, or try other dates."
              : "Each examination adds a row here."}
          </Empty>
        )}
        {!!ended?.length && <StudyTable exams={ended} />}
        {pager(data?.next)}
      </section>
      {isSaving && <SaveTable filter={filter} onClose={() => setSaving(false)} />}
    </Page>
  );
}
