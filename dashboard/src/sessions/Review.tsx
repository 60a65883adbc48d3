/** A stored session, or the list of them. */
import { useEffect, useState } from "preact/hooks";
import { isOperator } from "../api/client";
import { useQuery } from "../api/hooks";
import type { Artefact, Region, Session } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { SessionExams } from "../exams/SessionExams";
import { ArtefactDialog, RegionDialog } from "../regions/dialogs";
import { ArtefactList, RegionList } from "../regions/RegionList";
import { SessionFigures } from "../regions/SessionFigures";
import { ReportLinks } from "../reports/ReportLinks";
import type { ScreenProps } from "../shell/screens";
import { titleOf } from "../state/recording";
import { backTo, href } from "../state/router";
import { useCode } from "../subjects/codes";
import { particularsOf } from "../subjects/names";
import { Button } from "../ui/controls";
import { formatDate } from "../ui/format";
import { Card, Empty, Notice, Page } from "../ui/layout";
import { DeleteDialog, DetailsDialog, EventList } from "./details";
import { ExportDialog } from "./ExportDialog";
import { MarkerDialog, MarkerList } from "./Markers";
import { SessionList, StateBadge } from "./SessionList";
import { GuessBadge, StartDialog } from "./start";
import { Timeline, useChannels } from "./Timeline";
import { useView } from "./view";

const FOLLOW_MS = 3000;

/** What is open in its dialog. A new one has no `stored`. */
type Edited = { as: "region"; stored?: Region } | { as: "artefact"; stored?: Artefact };

function Review({ session }: { session: Session }) {
  const view = useView(session);
  const [selection, setSelection] = useState<Range | null>(null);
  const channels = useChannels(session);
  const [edited, setEdited] = useState<Edited>();
  const [dialog, setDialog] = useState<"export" | "details" | "delete" | "marker" | "start">();
  const { subject } = useCode(session.subject);
  const onClose = () => setDialog(undefined);
  /** Selects a range, and brings it into view with its surroundings unless it is there already. */
  function showRange([from, to]: Range) {
    setSelection([from, to]);
    if (from < view.range[0] || to > view.range[1]) view.show(from - (to - from) / 2, 2 * (to - from));
  }
  const editing = {
    session,
    selection,
    range: selection ?? view.range,
    onSaved: () => setSelection(null),
    onClose: () => setEdited(undefined),
  };
  const actions = (
    <>
      <ReportLinks topic={{ session: session.id }} />
      <Button icon="download" kind="primary" onClick={() => setDialog("export")}>
        Export
      </Button>
      {isOperator.value && session.state !== "recording" && (
        <Button icon="trash" onClick={() => setDialog("delete")}>
          Delete
        </Button>
      )}
    </>
  );
  return (
    <Page
      title={titleOf(session)}
      back={backTo("sessions")}
      subtitle={
        <>
          {session.subject_name && <span class="prose">{session.subject_name} ·</span>}
          {formatDate(session.start)}
          <GuessBadge of={session} />
          {isOperator.value && session.source && (
            <Button kind="quiet" icon="edit" label="Correct the start" onClick={() => setDialog("start")} />
          )}
          <StateBadge session={session} />
        </>
      }
      actions={actions}
    >
      {session.truncated && (
        <Notice level="warn">
          There are more gaps, markers or events than can be shown. All are stored.
        </Notice>
      )}
      <div class="split review">
        <div class="stack">
          <Timeline
            session={session}
            view={view}
            channels={channels}
            selection={selection}
            onSelect={setSelection}
            onKeep={(as) => setEdited({ as })}
          />
          <SessionFigures session={session} sources={channels.shown} />
        </div>
        <aside class="stack" aria-label="About this session">
          <Card
            title="Subject and note"
            actions={
              isOperator.value && (
                <Button
                  kind="quiet"
                  icon="edit"
                  label="Edit the subject and note"
                  onClick={() => setDialog("details")}
                />
              )
            }
          >
            <p class="prose">
              <b>
                {subject ? (
                  <a href={href("subjects", subject.code)}>{subject.code}</a>
                ) : (
                  (session.subject ?? "No subject")
                )}
              </b>{" "}
              {subject && particularsOf(subject)}
            </p>
            <p class="prose muted">{session.note ?? "No note."}</p>
            <small class="prose">
              Session {session.id}
              {session.source && `, from ${session.source}`}
            </small>
          </Card>
          <SessionExams session={session} range={selection} />
          <RegionList
            session={session}
            onShow={showRange}
            onEdit={(stored) => setEdited({ as: "region", stored })}
          />
          <ArtefactList
            session={session}
            onShow={showRange}
            onEdit={(stored) => setEdited({ as: "artefact", stored })}
          />
          <Card
            title="Markers"
            actions={
              isOperator.value && (
                <Button kind="quiet" icon="plus" label="Add a marker" onClick={() => setDialog("marker")} />
              )
            }
          >
            <MarkerList session={session} onShow={view.centreOn} />
          </Card>
          <Card title="Gaps and events">
            <EventList session={session} onShow={view.centreOn} />
          </Card>
        </aside>
      </div>
      {dialog === "export" && <ExportDialog session={session} selection={selection} onClose={onClose} />}
      {dialog === "details" && <DetailsDialog session={session} onClose={onClose} />}
      {dialog === "start" && <StartDialog session={session} onClose={onClose} />}
      {dialog === "delete" && <DeleteDialog session={session} onClose={onClose} />}
      {edited?.as === "region" && <RegionDialog {...editing} stored={edited.stored} />}
      {edited?.as === "artefact" && <ArtefactDialog {...editing} stored={edited.stored} />}
      {dialog === "marker" && (
        <MarkerDialog
          session={session}
          marker={{ t: selection?.[0] ?? view.middle, text: "" }}
          onClose={onClose}
        />
      )}
    </Page>
  );
}

function StoredSession({ id }: { id: number }) {
  const { data, error, reload } = useQuery("session.get", { id }, ["session", "session_deleted", "subject"]);
  useEffect(() => {
    if (data?.state !== "recording") return;
    const timer = setInterval(reload, FOLLOW_MS);
    return () => clearInterval(timer);
  }, [data?.state]);
  if (error)
    return (
      <Empty
        icon="folder"
        title="This session cannot be shown"
        actions={
          <a class="button" href={href("sessions")}>
            All sessions
          </a>
        }
      >
        {error}
      </Empty>
    );
  // What is in view, selected and loaded has times of its own, which a corrected start makes void.
  return data ? <Review key={data.source ? data.start : null} session={data} /> : null;
}

export function SessionsScreen({ parts: [id] }: ScreenProps) {
  return id ? <StoredSession id={Number(id)} /> : <SessionList />;
}
