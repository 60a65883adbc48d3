import { useState } from "preact/hooks";
import { isOperator, type Params } from "../api/client";
import { useQuery } from "../api/hooks";
import type { Session } from "../api/types";
import { Elapsed } from "../shell/RecordingBar";
import { devices } from "../state/devices";
import { kept } from "../state/kept";
import { titleOf } from "../state/recording";
import { href } from "../state/router";
import { SubjectCell } from "../subjects/names";
import { Button, DateRange, Labelled, TextInput, toggled } from "../ui/controls";
import { counted, formatDate, formatDuration, midnight } from "../ui/format";
import { Badge, Empty, Notice, Page, Table } from "../ui/layout";
import { usePages } from "../ui/pages";
import { ArchiveDialog } from "./ExportDialog";
import { ImportButton } from "./Import";
import { GuessBadge } from "./start";

export function StateBadge({ session: { state, source } }: { session: Session }) {
  if (state === "recording")
    return (
      <Badge level="bad" icon="record">
        Recording
      </Badge>
    );
  if (state === "interrupted")
    return (
      <Badge level="warn" icon="warning">
        Interrupted
      </Badge>
    );
  return source ? (
    <Badge icon="upload">Imported</Badge>
  ) : (
    <Badge level="good" icon="check">
      Complete
    </Badge>
  );
}

const sourceOf = ({ source, devices }: Session) => source ?? devices.map(({ name }) => name).join(", ");

/** The kinds of its examinations, or else what was recorded. */
export function contentsOf(session: Session): string {
  const titles = new Set(session.exams.map(({ title }) => title).reverse());
  return [...titles].join(", ") || sourceOf(session);
}

interface RowProps {
  session: Session;
  isTicked: boolean;
  onTick: (isTicked: boolean) => void;
}

function Row({ session, isTicked, onTick }: RowProps) {
  return (
    <tr class="linked">
      <td class="tick">
        <label>
          <input
            type="checkbox"
            aria-label={`Export session ${session.id}`}
            checked={isTicked}
            onChange={(event) => onTick(event.currentTarget.checked)}
          />
        </label>
      </td>
      <SubjectCell of={session} label={titleOf(session)} link={href("sessions", session.id)} />
      <td class="exam-date">
        {formatDate(session.start)} <GuessBadge of={session} />
      </td>
      <td class="short">
        {session.end === null ? <Elapsed session={session} /> : formatDuration(session.end - session.start)}
      </td>
      <td class="session-contents">
        {contentsOf(session)}
        {session.exams.length > 0 && <small class="clip">{sourceOf(session)}</small>}
        {session.note && <small class="clip">{session.note}</small>}
      </td>
      <td>
        <StateBadge session={session} />
      </td>
    </tr>
  );
}

interface TickedProps {
  ticked: number[];
  shown: number[];
  onValue: (ticked: number[]) => void;
}

/** Ticks last from page to page and through a change of the filter. */
function TickedBar({ ticked, shown, onValue }: TickedProps) {
  const [isExporting, setExporting] = useState(false);
  if (!ticked.length) return null;
  const title = `Export ${counted(ticked.length, "session")}`;
  const sessions = [...ticked].sort((a, b) => a - b).join(",");
  return (
    <>
      <Button kind="quiet" onClick={() => onValue([...new Set([...ticked, ...shown])])}>
        Tick all shown
      </Button>
      <Button kind="quiet" onClick={() => onValue([])}>
        Tick none
      </Button>
      <Button icon="download" kind="primary" onClick={() => setExporting(true)}>
        {title}
      </Button>
      {isExporting && (
        <ArchiveDialog title={title} which={{ sessions }} onClose={() => setExporting(false)} />
      )}
    </>
  );
}

export function SessionList() {
  const [ticked, setTicked] = useState<number[]>([]);
  const keptFilter = kept("sessions' filter", { search: "", device: "", from: "", to: "" });
  const filter = keptFilter.value;
  const { cursor, pager } = usePages<string>(filter, { keptAs: "sessions" });
  const params: Params<"session.list"> = {
    search: filter.search.trim() || null,
    device: filter.device.trim() || null,
    from: midnight(filter.from),
    to: midnight(filter.to, 1),
    cursor,
    limit: 50,
  };
  const { data, error } = useQuery("session.list", params, [
    "session",
    "session_deleted",
    "subject",
    "exam_deleted",
  ]);
  const bind = (key: keyof typeof filter) => ({
    value: filter[key],
    onValue: (value: string) => (keptFilter.value = { ...filter, [key]: value }),
  });
  const filtered = Object.values(filter).some(Boolean);
  return (
    <Page
      title="Sessions"
      actions={
        <>
          <TickedBar ticked={ticked} shown={data?.sessions.map(({ id }) => id) ?? []} onValue={setTicked} />
          {isOperator.value && <ImportButton />}
        </>
      }
    >
      <section class="card stack" aria-label="Sessions">
        <div class="columns tight" role="search">
          <Labelled label="Subject or note">
            <TextInput type="search" {...bind("search")} />
          </Labelled>
          <Labelled label="Device">
            <TextInput list="device-names" placeholder="Any" {...bind("device")} />
          </Labelled>
          <DateRange from={bind("from")} to={bind("to")} />
        </div>
        <datalist id="device-names">
          {devices.value.map(({ name }) => (
            <option value={name} />
          ))}
        </datalist>
        <Notice level="bad">{error}</Notice>
        {data?.sessions.length === 0 ? (
          <Empty icon="folder" title={filtered ? "No session matches" : "No sessions yet"}>
            {filtered
              ? "Try fewer words, or other dates."
              : "Start a recording, or drop a file on this page to import it."}
          </Empty>
        ) : (
          <Table label="Sessions found" columns={["", "Subject", "Started", "Length", "Contents", "State"]}>
            {data?.sessions.map((session) => (
              <Row
                key={session.id}
                session={session}
                isTicked={ticked.includes(session.id)}
                onTick={(isTicked) => setTicked(toggled(ticked, session.id, isTicked))}
              />
            ))}
          </Table>
        )}
        {pager(data?.next)}
      </section>
    </Page>
  );
}
