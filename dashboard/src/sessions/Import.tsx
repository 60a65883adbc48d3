/** Importing files, chosen or dropped anywhere on the page. */
import { signal } from "@preact/signals";
import { useEffect, useState } from "preact/hooks";
import { isOperator, sentence } from "../api/client";
import { importFile, type Imported } from "../api/transfers";
import { SubjectInput } from "../record/SubjectInput";
import { go } from "../state/router";
import { toast } from "../state/toasts";
import { Button, Labelled, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatBytes } from "../ui/format";
import { Empty, Notice } from "../ui/layout";
import { useProgress } from "./progress";

const waiting = signal<File[]>([]);

/** Each one's parameter, label and example. The daemon's messages name them as flags. */
const OPTIONS = [
  ["kind", "What it holds", "ppg, red-ir, nirs, perfusion, spo2"],
  ["column", "Its column or columns", "RED,IR"],
  ["rate", "Samples a second", "100"],
  ["time_unit", "Unit of time", "s, ms"],
  ["start", "Time of the first row", "2024-01-31T14:05:00"],
  ["date_order", "Order in dates", "dmy, mdy"],
  ["decimal", "Decimal mark", "point, comma"],
  ["separator", "Separator", "comma, semicolon, tab"],
  ["encoding", "Encoding", "utf-8"],
  ["bad_cells", "Unreadable cells", "empty"],
  ["only", "Only these columns", "NAME,NAME"],
  ["wavelengths", "Wavelengths in nm", "770,850"],
  ["distance_cm", "Probe distance in cm", "4"],
  ["dpf", "Pathlength factor", "3.5"],
] as const;

function ImportDialog({ file }: { file: File }) {
  const [options, setOptions] = useState<Record<string, string>>({});
  const [refused, setRefused] = useState(false);
  const [imported, setImported] = useState<Imported>();
  const { watch, bar } = useProgress();
  const set = (key: string) => (value: string) => setOptions({ ...options, [key]: value });

  async function run() {
    try {
      const made = await watch((watcher) =>
        importFile(file, { ...options, subject: options.subject?.trim() }, watcher),
      );
      setImported(made);
      go("sessions", made.id);
    } catch (error) {
      setRefused(true);
      throw error;
    }
  }

  return (
    <Dialog
      title="Import a file"
      submit={imported ? undefined : "Import"}
      onSubmit={run}
      stayOpen
      onClose={() => (waiting.value = waiting.value.slice(1))}
    >
      <p class="prose">
        <b>{file.name}</b> <span class="muted">{formatBytes(file.size)}</span>
      </p>
      {imported ? (
        <>
          <Notice level="good">Imported as session {imported.id}.</Notice>
          {imported.notes.map((note) => (
            <Notice>{sentence(note)}</Notice>
          ))}
        </>
      ) : (
        <>
          <SubjectInput value={options.subject ?? ""} onValue={set("subject")} />
          <details open={refused}>
            <summary>How to read it, if the file does not say</summary>
            <div class="columns">
              {OPTIONS.map(([key, label, example]) => (
                <Labelled label={`${label} (--${key.replace("_", "-")})`}>
                  <TextInput placeholder={example} value={options[key] ?? ""} onValue={set(key)} />
                </Labelled>
              ))}
            </div>
          </details>
        </>
      )}
      {bar}
    </Dialog>
  );
}

function offer(files: FileList | null | undefined) {
  if (isOperator.value) waiting.value = [...waiting.value, ...(files ?? [])];
  else toast("A viewer cannot import files.", true);
}

export function ImportButton() {
  function choose() {
    const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
    input.onchange = () => offer(input.files);
    input.click();
  }
  return (
    <Button icon="upload" onClick={choose}>
      Import a file
    </Button>
  );
}

export function ImportDropZone() {
  const [hovering, setHovering] = useState(false);
  useEffect(() => {
    function handle(event: DragEvent) {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      setHovering(event.type === "dragover" || (event.type === "dragleave" && event.relatedTarget !== null));
      if (event.type === "drop") offer(event.dataTransfer.files);
    }
    const types = ["dragover", "dragleave", "drop"] as const;
    types.forEach((type) => addEventListener(type, handle));
    return () => types.forEach((type) => removeEventListener(type, handle));
  }, []);
  const file = waiting.value[0];
  if (file) return <ImportDialog key={file} file={file} />;
  if (!hovering) return null;
  return (
    <div class="drop-zone">
      <Empty icon="upload" title="Drop to import">
        A table, a LabChart text export or a tissue oximeter's SD file.
      </Empty>
    </div>
  );
}
