/** What a preview found in the file: its columns with their meanings and plots, and its first rows. */
import { useEffect, useState } from "preact/hooks";
import type { Preview, PreviewChannel, PreviewColumn, PreviewStream } from "../../api/transfers";
import { Select, TextInput, type Choices } from "../../ui/controls";
import { DASHES, formatDuration } from "../../ui/format";
import { Table } from "../../ui/layout";
import type { Draft } from "./draft";
import { Sparkline } from "./Sparkline";

const MEANINGS: Choices<string> = [
  ["number", "Other numbers"],
  ["pleth", "Pulse wave"],
  ["red", "Red light"],
  ["infrared", "Infrared light"],
  ["perfusion", "Perfusion (flow)"],
  ["spo2", "Saturation (SpO₂)"],
  ["pulse", "Pulse rate"],
  ["perfusion-index", "Perfusion index"],
  ["intensity", "Tissue oximeter's light"],
  ["o2hb", "Oxyhaemoglobin"],
  ["hhb", "Deoxyhaemoglobin"],
  ["thb", "Total haemoglobin"],
  ["time", "Time"],
  ["marker", "Markers"],
  ["text", "Text, left out"],
  ["ignore", "Leave out"],
];

/** Below this, the first seconds have too few samples for a plot of their own. */
const LOWEST_WAVE_HZ = 8;
/** Twice the opening. In a shorter file the two plots would be alike. */
const SHORTEST_WITH_OPENING_S = 20;

const hasOpening = ({ rate_hz, samples }: PreviewStream) =>
  rate_hz !== null && rate_hz >= LOWEST_WAVE_HZ && samples / rate_hz > SHORTEST_WITH_OPENING_S;

interface Found {
  stream: PreviewStream;
  channel: PreviewChannel;
}

function Plots({ found, name, withOpening }: { found?: Found; name: string; withOpening: boolean }) {
  return (
    <>
      <td class="plot">{found && <Sparkline plot={found.channel.plot} label={name} />}</td>
      {withOpening && (
        <td class="plot">
          {found && hasOpening(found.stream) && (
            <Sparkline plot={found.channel.opening} label={`The first seconds of ${name}`} />
          )}
        </td>
      )}
    </>
  );
}

function ColumnChoices({ draft, column }: { draft: Draft; column: PreviewColumn }) {
  const given = draft.meanings.value[column.key];
  const meaning = given?.meaning ?? column.meaning;
  const hasUnit = !["time", "marker", "text", "ignore"].includes(meaning);
  return (
    <>
      <td>
        <Select
          label={`Meaning of ${column.name}`}
          value={meaning}
          choices={MEANINGS}
          onValue={(value) => draft.describe(column.key, { meaning: value })}
        />
      </td>
      <td>
        {hasUnit && (
          <TextInput
            class="unit-name"
            aria-label={`Unit of ${column.name}`}
            value={given?.unit ?? column.unit}
            // A comma would end the column's entry in the list of meanings.
            onValue={(unit) => draft.describe(column.key, { unit: unit.replaceAll(",", "") })}
          />
        )}
      </td>
    </>
  );
}

export function Columns({ draft, preview }: { draft: Draft; preview: Preview }) {
  const all = preview.streams.flatMap((stream) => stream.channels.map((channel) => ({ stream, channel })));
  if (!all.length && !preview.columns.length) return null;

  const withOpening = preview.streams.some(hasOpening);
  const span = preview.share_read < 1 ? "The part that was read" : "Whole recording";
  const headings = ["Column", "Meaning", "Unit"];
  if (all.length) headings.push(span);
  if (withOpening) headings.push("First 10 seconds");
  return (
    <Table label="Columns" columns={headings}>
      {preview.columns.map((column, i) => {
        const found = all.find(({ channel }) => channel.column === i + 1);
        const rate = preview.streams.length > 1 && found?.stream.rate_hz;
        return (
          <tr key={column.key}>
            <td class="text">
              <b>{column.name}</b>
              {found && <small>{`as ${found.channel.name}${rate ? `, ${rate} Hz` : ""}`}</small>}
            </td>
            <ColumnChoices draft={draft} column={column} />
            {all.length > 0 && <Plots found={found} name={column.name} withOpening={withOpening} />}
          </tr>
        );
      })}
      {all
        .filter(({ channel }) => channel.column === null)
        .map((found) => (
          <tr key={found.channel.name}>
            <td class="text">
              <b>{found.channel.name}</b>
            </td>
            <td class="muted">Set by the board</td>
            <td>{found.channel.unit}</td>
            <Plots found={found} name={found.channel.name} withOpening={withOpening} />
          </tr>
        ))}
    </Table>
  );
}

export function FirstRows({ preview }: { preview: Preview }) {
  const { streams, markers, marker_count } = preview;
  if (!streams.some(({ rows }) => rows.length)) return null;
  return (
    <details class="first-rows" open>
      <summary>First rows</summary>
      {streams.map(({ name, channels, rows }) => (
        <Table label={`First rows of ${name}`} columns={["Seconds", ...channels.map((it) => it.name)]}>
          {rows.map(({ t, values }) => (
            <tr>
              {[t, ...values].map((value) => (
                <td>{value ?? DASHES}</td>
              ))}
            </tr>
          ))}
        </Table>
      ))}
      {markers.length > 0 && (
        <p class="prose">
          <b>Markers: </b>
          {markers.map(({ t, text }) => `“${text}” at ${formatDuration(t)}`).join(", ")}
          {marker_count > markers.length && `, and ${marker_count - markers.length} more`}
        </p>
      )}
    </details>
  );
}

const TEXT_BYTES = 8192;
const TEXT_LINES = 20;

/** Null for a file that is no text. */
async function firstLines(file: File): Promise<string | null> {
  const bytes = new Uint8Array(await file.slice(0, TEXT_BYTES).arrayBuffer());
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  const text = new TextDecoder(isUtf16 ? "utf-16le" : "utf-8").decode(bytes);
  if (text.includes("\0")) return null;
  const lines = text.split(/\r\n|\n|\r/).slice(0, TEXT_LINES);
  return lines.map((line, i) => `${String(i + 1).padStart(2)}  ${line}`).join("\n");
}

/** The text as it stands, from which a person can tell its separator or the line with its names. */
export function FileText({ file, open }: { file: File; open: boolean }) {
  const [text, setText] = useState<string | null>(null);
  useEffect(() => {
    firstLines(file).then(setText, () => setText(null));
  }, [file]);
  if (!text) return null;
  return (
    <details open={open}>
      <summary>The file's first lines</summary>
      <pre class="file-text" tabIndex={0}>
        {text}
      </pre>
    </details>
  );
}
