import { useState } from "preact/hooks";
import type { Options } from "../api/transfers";
import type { Session } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { streamLabel } from "../live/channels";
import { Labelled, Select } from "../ui/controls";
import { formatDuration } from "../ui/format";
import { ExportChoices, useExportChoices } from "./exportChoices";
import { SaveDialog } from "./SaveDialog";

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
  const [stream, setStream] = useState(streams[0]);
  const [range, setRange] = useState(selection);
  const choices = useExportChoices();
  const selected = selection?.map((t) => formatDuration(t - session.start, 1)).join(" to ");

  const options = () => ({
    ...choices.options(),
    ...(choices.isOneStream && { device: stream?.device, stream: stream?.name }),
    from: range?.[0].toFixed(6),
    to: range?.[1].toFixed(6),
  });

  return (
    <SaveDialog
      title="Export"
      path={`/api/sessions/${session.id}/export`}
      options={options}
      onClose={onClose}
    >
      <ExportChoices choices={choices}>
        {choices.isOneStream && (
          <Labelled label="Stream">
            <Select
              value={streams.find(({ device, name }) => device === stream?.device && name === stream.name)}
              choices={streams.map(
                (one) => [one, streamLabel({ device: one.device, stream: one.name })] as const,
              )}
              onValue={setStream}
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
            onValue={setRange}
          />
        </Labelled>
      </ExportChoices>
    </SaveDialog>
  );
}

/** `which` names the sessions by their numbers, or by their subject. */
export function ArchiveDialog({
  title,
  which,
  onClose,
}: {
  title: string;
  which: Options;
  onClose: () => void;
}) {
  const choices = useExportChoices();
  const options = () => ({ ...choices.options(), ...which });
  return (
    <SaveDialog title={title} path="/api/exports" options={options} onClose={onClose}>
      <ExportChoices choices={choices} />
      <p class="muted">The files come in one ZIP archive, with a list that says whose each one is.</p>
    </SaveDialog>
  );
}
