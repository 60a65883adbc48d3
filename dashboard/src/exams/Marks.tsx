/** Phases and points, laid over a stack of charts. A point's tab is a slider, for pointer and keyboard. */
import type { RefObject, TargetedPointerEvent } from "preact";
import { useRef } from "preact/hooks";
import type { ExamPhase, ExamPoint } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { words } from "../ui/format";

interface Props {
  /** The time that is called zero. */
  start: number;
  view: Range;
  phases: ExamPhase[];
  points: ExamPoint[];
  /** The first version's points, shown faintly where they differ. */
  earlier: ExamPoint[];
  /** Without it, points cannot be moved. */
  onMove?: (name: string, t: number) => void;
  onEnter: () => void;
}

type Press = TargetedPointerEvent<HTMLElement>;

const KEY_STEPS: Record<string, number> = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -10,
  PageUp: 10,
};
/** A press that strays less is a click, and moves nothing. */
const LEAST_DRAG_PX = 3;

/** A power of ten that is a few pixels wide. */
const keyStepS = ([from, to]: Range) => 10 ** Math.floor(Math.log10((to - from) / 150));
const shareOf = ([from, to]: Range, t: number) => Math.min(Math.max((t - from) / (to - from), 0), 1) * 100;
const isWithin = ([from, to]: Range, t: number | null): t is number =>
  t !== null && t > from - 1e-3 && t < to + 1e-3;

/** Where tabs crowd, each keeps the half of `Pulse returns, left arm` that tells it from its neighbours. */
function textOf({ label, part }: ExamPoint, visible: ExamPoint[]): string {
  if (!part || visible.length <= 2) return label;
  return visible.filter((other) => other.part === part).length > 1
    ? (label.split(",")[0] ?? label)
    : words(part);
}

function Tab({
  point,
  points,
  t,
  area,
  start,
  view,
  onMove,
  onEnter,
}: Props & { point: ExamPoint; t: number; area: RefObject<HTMLElement> }) {
  const dragStart = useRef({ x: 0, t: 0, dragging: false });
  const [from, to] = view;

  const text = textOf(
    point,
    points.filter((other) => isWithin(view, other.t)),
  );
  if (!onMove) return <span class="tab">{text}</span>;
  const move = (time: number) => onMove(point.name, Math.min(Math.max(time, from), to));
  const seconds = (time: number) => Math.round((time - start) * 100) / 100;

  function press({ currentTarget, pointerId, clientX }: Press) {
    currentTarget.setPointerCapture(pointerId);
    dragStart.current = { x: clientX, t, dragging: false };
  }

  function drag({ currentTarget, pointerId, clientX }: Press) {
    if (!currentTarget.hasPointerCapture(pointerId) || !area.current) return;
    const pixels = clientX - dragStart.current.x;
    dragStart.current.dragging ||= Math.abs(pixels) >= LEAST_DRAG_PX;
    if (dragStart.current.dragging)
      move(dragStart.current.t + (pixels / area.current.clientWidth) * (to - from));
  }

  function onKey(event: KeyboardEvent) {
    const steps = KEY_STEPS[event.key];
    if (event.key === "Enter") onEnter();
    if (!steps) return;
    event.preventDefault();
    move(t + steps * (event.shiftKey ? 10 : 1) * keyStepS(view));
  }

  return (
    <span
      class="tab"
      role="slider"
      tabIndex={0}
      aria-label={point.label}
      aria-valuemin={seconds(from)}
      aria-valuemax={seconds(to)}
      aria-valuenow={seconds(t)}
      aria-valuetext={`${seconds(t)} s`}
      onPointerDown={press}
      onPointerMove={drag}
      onKeyDown={onKey}
    >
      {text}
    </span>
  );
}

export function Marks(props: Props) {
  const { view, phases, points, earlier } = props;
  const area = useRef<HTMLDivElement>(null);
  const at = (t: number) => ({ "--at": `${shareOf(view, t)}%` });
  const moved = earlier.filter(({ name, t }) => points.some((point) => point.name === name && point.t !== t));
  return (
    <div class="marks" ref={area}>
      {phases.map(
        ({ label, from, to }, i) =>
          from < view[1] &&
          to > view[0] && (
            <div
              key={i}
              class={`phase ${i % 2 ? "odd" : ""}`}
              style={{ ...at(from), right: `${100 - shareOf(view, to)}%` }}
            >
              <span class="clip" title={label}>
                {label}
              </span>
            </div>
          ),
      )}
      {moved.map(({ t }) => isWithin(view, t) && <div class="point earlier" style={at(t)} />)}
      {points.map(
        (point, i) =>
          isWithin(view, point.t) && (
            <div key={point.name} class={`point ${i % 2 ? "odd" : ""}`} style={at(point.t)}>
              <Tab {...props} area={area} point={point} t={point.t} />
            </div>
          ),
      )}
    </div>
  );
}
