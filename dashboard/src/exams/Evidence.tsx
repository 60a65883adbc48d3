/** The traces that results came from, with their phases and points. Moving a point makes a new version. */
import { useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import { useAction } from "../api/hooks";
import { Button, Segmented } from "../ui/controls";
import { words } from "../ui/format";
import { Card, Notice } from "../ui/layout";
import { PointFields } from "./PointFields";
import { ResultChart } from "./ResultChart";
import { Timeline } from "./Timeline";
import type { Exam, Span, Version } from "./types";

const LEAST_VIEW_S = 2;
const PART_MARGIN_S = 5;

function fitted([from, to]: Span, [start, end]: Span): Span {
  const length = Math.min(Math.max(to - from, LEAST_VIEW_S), end - start);
  const left = Math.min(Math.max((from + to - length) / 2, start), end - length);
  return [left, left + length];
}

/** The whole examination, and each of its limbs or tasks. */
function viewsOf({ phases }: Version, whole: Span): [Span, string][] {
  const parts = new Set(phases.flatMap(({ part }) => part ?? []));
  const views = [...parts].map((name): [Span, string] => {
    const times = phases.filter(({ part }) => part === name).flatMap(({ from, to }) => [from, to]);
    return [
      fitted([Math.min(...times) - PART_MARGIN_S, Math.max(...times) + PART_MARGIN_S], whole),
      words(name),
    ];
  });
  return [[whole, "All"], ...views];
}

function Zoom({
  views,
  view,
  onView,
}: {
  views: [Span, string][];
  view: Span;
  onView: (view: Span) => void;
}) {
  const [from, to] = view;
  const quarter = (to - from) / 4;
  return (
    <>
      <Segmented
        label="Part to show"
        value={views.find(([span]) => span.join() === view.join())?.[0]}
        choices={views}
        onValue={onView}
      />
      <Button icon="left" label="Earlier" onClick={() => onView([from - quarter, to - quarter])} />
      <Button icon="minus" label="Zoom out" onClick={() => onView([from - 2 * quarter, to + 2 * quarter])} />
      <Button icon="plus" label="Zoom in" onClick={() => onView([from + quarter, to - quarter])} />
      <Button icon="right" label="Later" onClick={() => onView([from + quarter, to + quarter])} />
    </>
  );
}

export function Evidence({ exam, shown, first }: { exam: Exam; shown: Version; first: Version }) {
  const whole: Span = [exam.start, Math.max(exam.end ?? 0, exam.start + LEAST_VIEW_S)];
  const [view, setView] = useState(whole);
  const [drafts, setDrafts] = useState<Record<string, number>>({});
  const action = useAction();
  const movable = isOperator.value && shown.version === exam.version && shown.points.length > 0;
  const pending = movable && Object.keys(drafts).length > 0;
  const points = shown.points.map((point) => ({
    ...point,
    t: (movable ? drafts[point.name] : null) ?? point.t,
  }));
  const show = (wanted: Span) => setView(fitted(wanted, whole));
  const move = (name: string, t: number) =>
    setDrafts((known) => ({ ...known, [name]: Math.min(Math.max(t, whole[0]), whole[1]) }));

  async function compute(changed: Record<string, null> = {}) {
    if (action.state === "busy") return;
    if (await action.run(() => call("exam.adjust", { id: exam.id, points: { ...drafts, ...changed } })))
      setDrafts({});
  }

  return (
    <Card title="Traces" actions={<Zoom views={viewsOf(shown, whole)} view={view} onView={show} />}>
      <Timeline
        start={exam.start}
        view={view}
        onView={show}
        phases={shown.phases}
        points={points}
        earlier={first.points}
        onMove={movable ? move : undefined}
        onEnter={() => pending && compute()}
      >
        {shown.traces.map((trace) => (
          <ResultChart key={trace.input} exam={exam} trace={trace} lines={shown.lines} view={view} />
        ))}
      </Timeline>
      {movable && (
        <div class="row">
          <span class={pending ? "grow" : "grow muted"} role="status">
            {pending
              ? "A point has been moved. The results are still those from before."
              : "Drag a point's tab, or move it with the arrow keys. Drag across a trace to zoom."}
          </span>
          <Button disabled={!pending} onClick={() => setDrafts({})}>
            Put back
          </Button>
          <Button kind="primary" disabled={!pending} onClick={() => compute()}>
            Compute again
          </Button>
        </div>
      )}
      <Notice level="bad">{action.error}</Notice>
      {points.length > 0 && (
        <PointFields
          start={exam.start}
          points={points}
          disabled={!movable}
          onMove={move}
          onDetect={(name) => compute({ [name]: null })}
        />
      )}
    </Card>
  );
}
