/** Phases and points, laid over a stack of charts. A point's tab is a slider, for pointer and keyboard. */
import type { RefObject, TargetedPointerEvent } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ExamPhase, ExamPoint } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { words } from "../ui/format";
import { rowsOf } from "./tabRows";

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
/** Of an average letter, as a share of the font's size. */
const LETTER_WIDTH = 0.56;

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

/** A limb is named by its point's tab, so its phases need not repeat it. A task is a single phase. */
function phaseTextOf({ label, part }: ExamPhase, phases: ExamPhase[]): string {
  if (!part) return label;
  const isAlone = phases.filter((other) => other.part === part).length === 1;
  return isAlone ? words(part) : (label.split(",")[0] ?? label);
}

/** A phase's name gets smaller, and then takes two lines, before it is cut short. */
function PhaseName({ text, title, widthPx }: { text: string; title: string; widthPx: number }) {
  const fittingPx = widthPx / (text.length * LETTER_WIDTH);
  return (
    <span title={title} style={{ fontSize: `clamp(9px, ${fittingPx}px, 12px)` }}>
      {text}
    </span>
  );
}

function useWidth(element: RefObject<HTMLElement>): number {
  const [width, setWidth] = useState(innerWidth);
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setWidth(entry.contentRect.width));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return width;
}

function Tab({
  point,
  text,
  t,
  area,
  start,
  view,
  onMove,
  onEnter,
}: Props & { point: ExamPoint; text: string; t: number; area: RefObject<HTMLElement> }) {
  const dragStart = useRef({ x: 0, t: 0, dragging: false });
  const [from, to] = view;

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
  const visible = points.flatMap(({ t, ...point }) => (isWithin(view, t) ? { ...point, t } : []));
  const tabs = visible.map((point) => ({
    point,
    share: shareOf(view, point.t) / 100,
    text: textOf(point, visible),
  }));
  const widthPx = useWidth(area);
  const rows = rowsOf(tabs, widthPx);
  return (
    <div class="marks" ref={area}>
      {phases.map(
        (phase, i) =>
          phase.from < view[1] &&
          phase.to > view[0] && (
            <div
              key={i}
              class={`phase ${i % 2 ? "odd" : ""}`}
              style={{ ...at(phase.from), right: `${100 - shareOf(view, phase.to)}%` }}
            >
              <PhaseName
                text={phaseTextOf(phase, phases)}
                title={phase.label}
                widthPx={(widthPx * (shareOf(view, phase.to) - shareOf(view, phase.from))) / 100}
              />
            </div>
          ),
      )}
      {moved.map(({ t }) => isWithin(view, t) && <div class="point earlier" style={at(t)} />)}
      {tabs.map(({ point, text }, i) => (
        <div key={point.name} class="point" data-row={rows[i]} style={at(point.t)}>
          <Tab {...props} area={area} point={point} text={text} t={point.t} />
        </div>
      ))}
    </div>
  );
}
