import { useState } from "preact/hooks";
import { sentence } from "../api/client";
import { exportSession } from "../api/transfers";
import type { Session } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { Check, Labelled, Segmented, Select } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatDuration, words } from "../ui/format";
import { Notice } from "../ui/layout";
import { useProgress } from "./progress";

const FORMATS = {
  csv: ["CSV", "One stream as a table, for a spreadsheet or a script."],
  edf: ["EDF+", "All streams with their markers, for EDFbrowser or MNE."],
  snirf: ["SNIRF", "A tissue oximeter's light and probe, for Homer or MNE."],
  fhir: ["FHIR", "Vital signs and examination results, for a hospital system."],
} as const;

type Format = keyof typeof FORMATS;

const FORMAT_CHOICES = (Object.keys(FORMATS) as Format[]).map(
  (format) => [format, FORMATS[format][0]] as const,
);

export function ExportDialog({
  session,
  selection,
  onClose,
}: {
  session: Session;
  selection: Range | null;
  onClose: () => void;
}) {
  const streams = session.streams.filter(({ samples }) => samples > 0).sort((a, b) => b.samples - a.samples);
  const [form, setForm] = useState({
    format: "csv" as Format,
    stream: streams[0],
    range: selection,
    anonymous: false,
    comma: false,
    fullRange: false,
  });
  const [saved, setSaved] = useState<{ name: string; notes: string[] }>();
  const { watch, bar } = useProgress();
  const change = (part: Partial<typeof form>) => setForm({ ...form, ...part });
  const { format, stream, range } = form;
  const selected = selection?.map((t) => formatDuration(t - session.start, 1)).join(" to ");

  async function run() {
    const own = {
      csv: { device: stream?.device, stream: stream?.name, decimal_comma: form.comma, guess_column: true },
      edf: { full_range: form.fullRange },
      snirf: {},
      fhir: {},
    };
    const options = {
      format,
      from: range?.[0].toFixed(6),
      to: range?.[1].toFixed(6),
      anonymous: form.anonymous,
      ...own[format],
    };
    setSaved(undefined);
    setSaved(await watch((watcher) => exportSession(session.id, options, watcher)));
  }

  return (
    <Dialog title="Export" submit={saved ? undefined : "Save file"} onSubmit={run} onClose={onClose} stayOpen>
      <div class="stack" onClick={() => setSaved(undefined)} onChange={() => setSaved(undefined)}>
        <Segmented
          label="Format"
          value={format}
          choices={FORMAT_CHOICES}
          onValue={(value) => change({ format: value })}
        />
        <p class="muted">{FORMATS[format][1]}</p>
        {format === "csv" && (
          <Labelled label="Stream">
            <Select
              value={streams.find(({ device, name }) => device === stream?.device && name === stream.name)}
              choices={streams.map((one) => [one, `${one.device} · ${words(one.name)}`] as const)}
              onValue={(value) => change({ stream: value })}
            />
          </Labelled>
        )}
        <Labelled
          label="Range"
          hint={selection ? undefined : "To export a part, first drag over it in the chart."}
        >
          <Select<Range | null>
            value={range}
            choices={[
              [null, "The whole session"],
              ...(selection ? [[selection, `The selection, ${selected}`] as const] : []),
            ]}
            onValue={(value) => change({ range: value })}
          />
        </Labelled>
        <Check checked={form.anonymous} onValue={(anonymous) => change({ anonymous })}>
          Leave out whatever identifies the subject
        </Check>
        {format === "csv" && (
          <Check checked={form.comma} onValue={(comma) => change({ comma })}>
            Semicolons and decimal commas
          </Check>
        )}
        {format === "edf" && (
          <Check checked={form.fullRange} onValue={(fullRange) => change({ fullRange })}>
            Keep off-scale values, at a coarser resolution
          </Check>
        )}
      </div>
      {bar}
      {saved && <Notice level="good">Saved as {saved.name}</Notice>}
      {saved?.notes.map((note) => (
        <Notice>{sentence(note)}</Notice>
      ))}
    </Dialog>
  );
}
