/** Phases and points, laid over a stack of charts that share a span of time. */
import type { ComponentChildren, TargetedPointerEvent } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Phase, Point, Span } from "./types";

interface Props {
  /** The time that is called zero. */
  start: number;
  view: Span;
  onView: (view: Span) => void;
  phases: Phase[];
  points: Point[];
  /** The first version's points, shown faintly where they differ. */
  earlier: Point[];
  /** Without it, points cannot be moved. */
  onMove?: (name: string, t: number) => void;
  onEnter: () => void;
  children: ComponentChildren;
}

type Press = TargetedPointerEvent<HTMLElement>;

/** In steps of a two-hundredth of the view, rounded down to a power of ten. */
const KEY_STEPS: Record<string, number> = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -10,
  PageUp: 10,
};
const LEAST_DRAG = 0.01;

const shareOf = ([from, to]: Span, t: number) => (t - from) / (to - from);
const percent = (share: number) => `${Math.min(Math.max(share, 0), 1) * 100}%`;
const isWithin = ([from, to]: Span, t: number | null): t is number =>
  t !== null && t >= from - 0.05 && t <= to + 0.05;
const edges = (view: Span, [from, to]: Span) => ({
  left: percent(shareOf(view, from)),
  right: percent(1 - shareOf(view, to)),
});

function Tab({
  point,
  t,
  timeAt,
  start,
  view,
  onMove,
  onEnter,
}: Props & { point: Point; t: number; timeAt: (event: Press) => number }) {
  const grip = useRef(0);
  const [from, to] = view;
  const text = point.part ? point.label.split(",")[0] : point.label;
  if (!onMove) return <span class="tab">{text}</span>;
  const move = (time: number) => onMove(point.name, Math.min(Math.max(time, from), to));

  function press(event: Press) {
    event.stopPropagation();
    event.currentTarget.setPointerCapture(event.pointerId);
    grip.current = timeAt(event) - t;
  }

  function onKey(event: KeyboardEvent) {
    const steps = KEY_STEPS[event.key];
    if (event.key === "Enter") onEnter();
    if (!steps) return;
    event.preventDefault();
    move(t + steps * (event.shiftKey ? 10 : 1) * 10 ** Math.floor(Math.log10((to - from) / 200)));
  }

  const seconds = (time: number) => Math.round((time - start) * 100) / 100;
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
      onPointerMove={(event) =>
        event.currentTarget.hasPointerCapture(event.pointerId) && move(timeAt(event) - grip.current)
      }
      onKeyDown={onKey}
    >
      {text}
    </span>
  );
}

function Marks(props: Props & { timeAt: (event: Press) => number }) {
  const { view, phases, points, earlier } = props;
  const left = (t: number) => ({ left: percent(shareOf(view, t)) });
  const moved = earlier.filter(({ name, t }) => points.some((point) => point.name === name && point.t !== t));
  return (
    <>
      {phases.map(
        ({ label, from, to }, i) =>
          from < view[1] &&
          to > view[0] && (
            <div class={`phase ${i % 2 ? "odd" : ""}`} style={edges(view, [from, to])}>
              <span class="clip" title={label}>
                {label}
              </span>
            </div>
          ),
      )}
      {moved.map(({ t }) => isWithin(view, t) && <div class="point earlier" style={left(t)} />)}
      {points.map(
        (point, i) =>
          isWithin(view, point.t) && (
            <div
              key={point.name}
              class={`point ${i % 2 ? "odd" : ""}`}
              style={{ ...left(point.t), "--along": percent(shareOf(view, point.t)) }}
            >
              <Tab {...props} point={point} t={point.t} />
            </div>
          ),
      )}
    </>
  );
}

export function Timeline(props: Props) {
  const { view, onView, children } = props;
  const area = useRef<HTMLDivElement>(null);
  const [drag, setDrag] = useState<Span | null>(null);
  const dragged: Span | null = drag && [Math.min(...drag), Math.max(...drag)];

  function timeAt({ clientX }: Press): number {
    const { left = 0, width = 1 } = area.current?.getBoundingClientRect() ?? {};
    return view[0] + ((clientX - left) / width) * (view[1] - view[0]);
  }

  function press(event: Press) {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    setDrag([timeAt(event), timeAt(event)]);
  }

  function release() {
    if (dragged && dragged[1] - dragged[0] > (view[1] - view[0]) * LEAST_DRAG) onView(dragged);
    setDrag(null);
  }

  return (
    <div class="timeline">
      {children}
      <div
        class="marks"
        ref={area}
        onPointerDown={press}
        onPointerMove={(event) => drag && setDrag([drag[0], timeAt(event)])}
        onPointerUp={release}
        onPointerCancel={() => setDrag(null)}
      >
        <Marks {...props} timeAt={timeAt} />
        {dragged && <div class="dragged" style={edges(view, dragged)} />}
      </div>
    </div>
  );
}
