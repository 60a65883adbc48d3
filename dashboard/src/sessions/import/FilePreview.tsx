/** One file in the import's dialog: its preview, and then its outcome. */
import type { Preview } from "../../api/transfers";
import { SubjectInput } from "../../record/SubjectInput";
import { Button } from "../../ui/controls";
import { formatBytes, formatDuration } from "../../ui/format";
import { Badge, Notice } from "../../ui/layout";
import { FurtherChoices, MainChoices } from "./Choices";
import { Columns, FileText, FirstRows } from "./Columns";
import { HEAD_BYTES, type Draft } from "./draft";
import { adviceOf, type Advice } from "./options";

const FORMATS: Record<string, string> = {
  table: "Table of text",
  xlsx: "Workbook",
  "SD card": "Tissue oximeter's SD file",
};

function derivedWords({ derived, kind }: Preview): string {
  const words: Record<string, string> = {
    vitals: kind === "red-ir" ? "pulse rate, saturation" : "pulse rate",
    beats: "single beats",
    haemoglobin: "changes of haemoglobin",
    quality: "the light's quality",
  };
  return derived.map((name) => words[name] ?? name).join(", ");
}

function Facts({ preview }: { preview: Preview }) {
  const { format, dialect, duration_s, share_read, derived, streams } = preview;
  const rate = streams.length === 1 && streams[0]?.rate_hz;
  return (
    <>
      {(preview.columns.length > 0 || preview.streams.length > 0) && (
        <Badge>{FORMATS[format] ?? format}</Badge>
      )}
      {dialect && <Badge>{dialect}</Badge>}
      {rate && <Badge>{rate} Hz</Badge>}
      {duration_s !== null && (
        <Badge icon="clock">{`${share_read < 1 ? "About " : ""}${formatDuration(duration_s)}`}</Badge>
      )}
      {derived.length > 0 && (
        <Badge level="good" icon="pulse">
          Will derive {derivedWords(preview)}
        </Badge>
      )}
    </>
  );
}

function Refusal({ draft, refusal: { text, labels } }: { draft: Draft; refusal: Advice }) {
  const isTheFiles = labels.length > 0 || draft.preview.value?.refusal;
  return (
    <Notice level="bad">
      {text} {labels.length > 0 && `To settle it, set ${labels.join(" or ")}.`}
      {!isTheFiles && <Button onClick={() => draft.refresh(0)}>Try again</Button>}
    </Notice>
  );
}

function Notes({ notes }: { notes: string[] }) {
  if (!notes.length) return null;
  return (
    <ul class="import-notes" aria-label="Notes">
      {notes.map((note) => (
        <li>{note}</li>
      ))}
    </ul>
  );
}

const inPlainWords = (notes: string[]) => notes.map((note) => adviceOf(note).text);

function previewNotes(preview: Preview | undefined): string[] {
  const notes = inPlainWords(preview?.notes ?? []);
  if (!preview || preview.share_read === 1) return notes;
  return [
    `Only the first ${formatBytes(HEAD_BYTES)} were read for this preview. The import reads it all.`,
    ...notes,
  ];
}

function Choosing({ draft }: { draft: Draft }) {
  const preview = draft.preview.value;
  const refusal = draft.refusal.value;
  return (
    <fieldset class="stack" disabled={draft.progress.value !== null}>
      {refusal && <Refusal draft={draft} refusal={refusal} />}
      <div class="choices">
        <SubjectInput value={draft.subject.value} onValue={(code) => draft.label("subject", code)} />
        <MainChoices draft={draft} />
      </div>
      <Notes notes={previewNotes(preview)} />
      {preview && <Columns draft={draft} preview={preview} />}
      {preview && <FirstRows preview={preview} />}
      {preview?.format === "table" && <FileText file={draft.file} open={Boolean(refusal)} />}
      <FurtherChoices draft={draft} />
    </fieldset>
  );
}

export function FilePreview({ draft, onRemove }: { draft: Draft; onRemove?: () => void }) {
  const { file } = draft;
  const imported = draft.imported.value;
  const preview = draft.preview.value;
  return (
    <section class="stack" aria-label={file.name} aria-busy={draft.isReading.value}>
      <div class="row">
        <b class="prose">{file.name}</b>
        <span class="muted">{formatBytes(file.size)}</span>
        {preview && <Facts preview={preview} />}
        <span class="grow muted" role="status">
          {draft.isReading.value && "Reading…"}
        </span>
        {onRemove && !imported && (
          <Button kind="quiet" icon="close" label="Leave this file out" onClick={onRemove} />
        )}
      </div>
      {draft.progress.value !== null && <progress aria-label="Progress" value={draft.progress.value} />}
      {imported ? (
        <>
          <Notice level="good">Imported as session {imported.id}.</Notice>
          <Notes notes={inPlainWords(imported.notes)} />
        </>
      ) : (
        <Choosing draft={draft} />
      )}
    </section>
  );
}
