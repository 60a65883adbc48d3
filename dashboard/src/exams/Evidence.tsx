/** The traces that results came from, with their phases and points. Moving a point makes a new version. */
import { useEffect, useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import { useAction } from "../api/hooks";
import type { Exam, ExamDip, ExamPhase, ExamPoint, ExamTrace, ExamVersion, Session } from "../api/types";
import type { Annotation } from "../charts/annotations";
import type { Range } from "../charts/LiveChart";
import { PairedChart } from "../charts/PairedChart";
import { StoredChart, type StoredChartProps } from "../charts/StoredChart";
import { artefactAnnotations } from "../regions/annotations";
import { useView, type View } from "../sessions/view";
import { Button, Segmented } from "../ui/controls";
import { words } from "../ui/format";
import { Card, Notice } from "../ui/layout";
import { Dips, drawDips } from "./Dips";
import { drawLines } from "./lines";
import { Marks } from "./Marks";
import { PointFields } from "./PointFields";
import { sourceOfTrace, TraceTitle } from "./traces";

const PART_MARGIN_S = 5;

/** Each limb or task, with a little of what lies around it. */
function partsOf(phases: ExamPhase[]): [Range, string][] {
  return [...new Set(phases.flatMap(({ part }) => part ?? []))].map((name) => {
    const times = phases.filter(({ part }) => part === name).flatMap(({ from, to }) => [from, to]);
    return [[Math.min(...times) - PART_MARGIN_S, Math.max(...times) + PART_MARGIN_S], words(name)];
  });
}

function Zoom({ view, phases }: { view: View; phases: ExamPhase[] }) {
  const { range, spanS, middle, isWhole } = view;
  const parts = partsOf(phases);
  const inView = isWhole ? undefined : parts.find(([[from, to]]) => from < middle && middle < to)?.[0];
  return (
    <>
      {parts.length > 0 && (
        <Segmented
          label="Part to show"
          value={inView}
          choices={parts}
          onValue={([from, to]) => view.show(from, to - from)}
        />
      )}
      <div class="row">
        <Button icon="plus" label="Zoom in" onClick={() => view.zoom(1 / 2)} />
        <Button icon="minus" label="Zoom out" disabled={isWhole} onClick={() => view.zoom(2)} />
        <Button
          icon="left"
          label="Earlier"
          disabled={isWhole}
          onClick={() => view.show(range[0] - spanS / 4, spanS)}
        />
        <Button
          icon="right"
          label="Later"
          disabled={isWhole}
          onClick={() => view.show(range[0] + spanS / 4, spanS)}
        />
        <Button disabled={isWhole} onClick={view.showAll}>
          Show all
        </Button>
      </div>
    </>
  );
}

/** They share a scale, or a weaker response would look as large as the other. */
const areTwoSides = (a: ExamTrace, b: ExamTrace) =>
  a.input === `right_${b.input}` || b.input === `right_${a.input}`;

interface ChartsProps {
  session: Session;
  shown: ExamVersion;
  dips: ExamDip[];
  view: View;
}

function Charts({ session, shown, dips, view }: ChartsProps) {
  const [dragged, setDragged] = useState<Range | null>(null);

  function onDrag([from, to]: Range, done: boolean) {
    setDragged(done ? null : [from, to]);
    if (done && to > from) view.show(from, to - from);
  }

  return shown.traces.map((trace) => {
    const gaps = session.gaps.filter(({ device }) => device === trace.device);
    const annotations = gaps.map(({ from, to, cause }): Annotation => ({
      kind: "gap",
      from,
      to: to ?? view.range[1],
      label: words(cause),
    }));
    annotations.push(...artefactAnnotations(session, trace.device));
    if (dragged) annotations.push({ kind: "range", from: dragged[0], to: dragged[1] });
    const lines = shown.lines.filter(({ input }) => input === trace.input);
    const chart: StoredChartProps = {
      session,
      source: sourceOfTrace(trace, session),
      view: view.range,
      annotations,
      onDrag,
      onZoom: view.zoom,
      onDraw: (plot) => {
        if (trace.input === "spo2") drawDips(plot, dips, session.start);
        drawLines(plot, lines, session.start);
      },
    };
    const other = shown.traces.find((each) => areTwoSides(each, trace));
    return (
      <div key={trace.input} class="evidence-lane">
        <TraceTitle trace={trace} />
        {other ? (
          <PairedChart {...chart} other={sourceOfTrace(other, session)} />
        ) : (
          <StoredChart {...chart} />
        )}
      </div>
    );
  });
}

interface Props {
  exam: Exam;
  session: Session;
  shown: ExamVersion;
  first: ExamVersion;
}

export function Evidence({ exam, session, shown, first }: Props) {
  // The last sample's period, and with it a point, may end just after the examination.
  const [start, end] = [exam.start, Math.max(exam.end ?? 0, ...first.points.map(({ t }) => t ?? 0))];
  const excerpt = { ...session, start, end };
  const view = useView(excerpt);
  // An occlusion may be a few minutes of a long recording, and its four points would lie on each other.
  useEffect(() => {
    const [from, to] = [shown.phases[0]?.from, shown.phases.at(-1)?.to];
    if (exam.kind === "nirs_occlusion" && from && to && to - from < (end - start) / 2)
      view.show(from, to - from);
  }, [exam.id]);
  const [drafts, setDrafts] = useState<Record<string, number>>({});
  const action = useAction();
  const movable = isOperator.value && shown.version === exam.version && shown.points.length > 0;
  const dips = (shown.version === exam.version && exam.dips) || [];
  const pending = movable && Object.keys(drafts).length > 0;
  const points = shown.points.map((point) => ({
    ...point,
    t: (movable ? drafts[point.name] : null) ?? point.t,
  }));
  const move = (name: string, t: number) =>
    setDrafts((known) => ({ ...known, [name]: Math.min(Math.max(t, start), end) }));

  /** The points of one limb or task are spread over the view in their order, for the user to drag from there. */
  function place(point: Pick<ExamPoint, "name" | "part">) {
    const siblings = points.filter(({ part }) => part === point.part);
    const position = siblings.findIndex(({ name }) => name === point.name) + 1;
    move(point.name, view.range[0] + (view.spanS * position) / (siblings.length + 1));
  }

  async function compute(changed: Record<string, null> = {}) {
    if (action.state === "busy") return;
    if (await action.run(() => call("exam.adjust", { id: exam.id, points: { ...drafts, ...changed } })))
      setDrafts({});
  }

  return (
    <Card title="Traces" actions={<Zoom view={view} phases={shown.phases} />}>
      <div class={points.length ? "evidence" : "evidence without-points"}>
        <Charts session={excerpt} shown={shown} dips={dips} view={view} />
        <Marks
          start={start}
          view={view.range}
          phases={shown.phases}
          points={points}
          earlier={first.points}
          onMove={movable ? move : undefined}
          onEnter={() => pending && compute()}
        />
      </div>
      {movable && (
        <div class="row">
          <span class={pending ? "grow" : "grow muted"} role="status">
            {pending
              ? "A point has been moved. The results are still those from before."
              : "Drag a point's tab, or move it with the arrow keys. Drag over a trace to zoom."}
          </span>
          <Button disabled={!pending} onClick={() => setDrafts({})}>
            Undo
          </Button>
          <Button kind="primary" disabled={!pending} onClick={() => compute()}>
            Compute again
          </Button>
        </div>
      )}
      <Notice level="bad">{action.error}</Notice>
      <Dips dips={dips} start={start} view={view} />
      {points.length > 0 && (
        <PointFields
          start={start}
          points={points}
          disabled={!movable}
          onMove={move}
          onPlace={place}
          onDetect={(name) => compute({ [name]: null })}
        />
      )}
    </Card>
  );
}
