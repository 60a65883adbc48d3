/** Importing files, chosen or dropped anywhere on the page. */
import { signal } from "@preact/signals";
import { useEffect, useState } from "preact/hooks";
import { isOperator } from "../api/client";
import { go } from "../state/router";
import { toast } from "../state/toasts";
import { Button } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { counted } from "../ui/format";
import { Badge, Empty } from "../ui/layout";
import { Draft } from "./import/draft";
import { FilePreview } from "./import/FilePreview";

const drafts = signal<Draft[]>([]);

function remove(leaving: Draft[]) {
  leaving.forEach((draft) => draft.cancel());
  drafts.value = drafts.value.filter((draft) => !leaving.includes(draft));
}

function DraftBadge({ draft }: { draft: Draft }) {
  if (draft.imported.value) return <Badge level="good">Session {draft.imported.value.id}</Badge>;
  if (draft.progress.value !== null) return <Badge>Importing…</Badge>;
  if (draft.isReading.value) return <Badge>Reading…</Badge>;
  const refusal = draft.refusal.value;
  if (refusal) return <Badge level="bad">{refusal.keys.length ? "Needs a choice" : "Refused"}</Badge>;
  return <Badge>Ready</Badge>;
}

function submitWords(ready: number, all: number): string | undefined {
  if (ready === 0) return undefined;
  if (all === 1) return "Import";
  return `Import ${counted(ready, "file")}`;
}

/** Enter ends the typing of a choice, and must not store a file whose preview has yet to follow it. */
function ignoreEnter(event: KeyboardEvent) {
  if (event.key === "Enter" && event.target instanceof HTMLInputElement) event.preventDefault();
}

function ImportDialog() {
  const all = drafts.value;
  const [picked, setPicked] = useState<Draft>();
  const shown = all.find((draft) => draft === picked) ?? all[0];
  const ready = all.filter((draft) => draft.canImport);

  async function run() {
    for (const draft of ready) await draft.store();
    const left = drafts.value.find((draft) => !draft.imported.value);
    if (left) setPicked(left);

    const [first, second] = ready.flatMap((draft) => draft.imported.value ?? []);
    if (second) go("sessions");
    else if (first) go("sessions", first.id);
  }

  return (
    <Dialog
      title={all.length > 1 ? "Import files" : "Import a file"}
      submit={submitWords(ready.length, all.length)}
      onSubmit={run}
      stayOpen
      onClose={() => remove(drafts.value)}
    >
      <div class="import stack" onKeyDown={ignoreEnter}>
        {all.length > 1 && (
          <div class="row import-files" role="group" aria-label="Files">
            {all.map((draft) => (
              <Button key={draft.id} aria-pressed={draft === shown} onClick={() => setPicked(draft)}>
                <span class="clip">{draft.file.name}</span>
                <DraftBadge draft={draft} />
              </Button>
            ))}
          </div>
        )}
        {shown && (
          <FilePreview
            key={shown.id}
            draft={shown}
            onRemove={all.length > 1 ? () => remove([shown]) : undefined}
          />
        )}
      </div>
    </Dialog>
  );
}

function offer(files: FileList | null | undefined) {
  if (isOperator.value)
    drafts.value = [...drafts.value, ...[...(files ?? [])].map((file) => new Draft(file))];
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
  if (drafts.value.length) return <ImportDialog />;
  if (!hovering) return null;
  return (
    <div class="drop-zone">
      <Empty icon="upload" title="Drop to import">
        Tables, workbooks, EDF, SNIRF and instruments' own files. You see each before it is stored.
      </Empty>
    </div>
  );
}
