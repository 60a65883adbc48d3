/** A running examination: what to do now, for how long, how well it is going, and the live traces. */
import { useEffect, useRef, useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import { useAction } from "../api/hooks";
import type { Exam, ExamStep, ExamTrace } from "../api/types";
import { LiveChart } from "../charts/LiveChart";
import { faultsOf } from "../device/indicators";
import { LaserStart } from "../lab-protocols/LaserStart";
import { HISTORY_S } from "../live/trace";
import { findDevice } from "../state/devices";
import { href } from "../state/router";
import { subjectOf } from "../subjects/names";
import { Button, Check } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { words } from "../ui/format";
import { Badge, Notice, Page } from "../ui/layout";
import { Countdown } from "./Countdown";
import { FeedbackBar } from "./FeedbackBar";
import { ProbeDrawing } from "./ProbeDrawing";
import { sourceOfTrace, TraceTitle } from "./traces";
import { countsAloud, followAloud } from "./voice";
import { isCerebral, joined, placeOf, typeset } from "./wording";

interface Props {
  exam: Exam;
  step: ExamStep;
}

const PULSE_WINDOW_S = 20;

/** Single beats where the pulse is watched; otherwise whole minutes, back to the start if they are held. */
function windowOf({ exam, step }: Props): number {
  if (exam.traces?.some(({ stream, input }) => ["pulse", "wave"].includes(input) && stream !== "vitals"))
    return PULSE_WINDOW_S;
  const untilEndS = (exam.steps?.at(-1)?.from ?? exam.start) - exam.start + (step.duration_s ?? 0);
  return Math.min(Math.max(Math.round(untilEndS / 60), 1) * 60, HISTORY_S);
}

const traceOfInput = (exam: Exam, name: string) => exam.traces?.find(({ input }) => input === name);

/** The traces of each chart. A pressure is read where the pulse returns, so those two share one. */
function chartsOf(exam: Exam): ExamTrace[][] {
  const [pulse, cuff] = [traceOfInput(exam, "pulse"), traceOfInput(exam, "cuff")];
  const traces = exam.traces ?? [];
  if (!pulse || !cuff) return traces.map((trace) => [trace]);
  const others = traces.filter((trace) => trace !== pulse && trace !== cuff);
  return [[pulse, cuff], ...others.map((trace) => [trace])];
}

/** The cuff's pressure, while the step's own number is the rate of its fall. */
function fallingPressure({ exam, step }: Props) {
  const cuff = traceOfInput(exam, "cuff");
  return cuff && step.feedback?.unit === "mmHg/s" ? sourceOfTrace(cuff) : undefined;
}

/** The main button and the one that cuts a step short never share a place, so a double press skips nothing. */
function StepButtons({ exam, step }: Props) {
  const action = useAction();
  const disabled = step.busy || action.state === "busy";
  const next = (again: boolean) =>
    action.run(() => call("exam.next", { id: exam.id, step: step.number, again }));
  const repeated = step.can_repeat && (exam.plan?.[step.number - 2]?.part ?? step.part);
  return (
    <>
      <div class="row">
        {step.next_label && (
          <Button kind="primary" icon="play" disabled={disabled} onClick={() => next(false)}>
            {step.next_label}
          </Button>
        )}
        <span class="grow" />
        {repeated && (
          <Button disabled={disabled} onClick={() => next(true)}>
            Repeat {words(repeated).toLowerCase()}
          </Button>
        )}
        {!step.next_label && (
          <Button icon="right" disabled={disabled} onClick={(event) => event.detail < 2 && next(false)}>
            {step.number < step.count ? "Next step now" : "Finish now"}
          </Button>
        )}
      </div>
      <Notice level="bad">{action.error}</Notice>
    </>
  );
}

function barClass(number: number, present: ExamStep): string {
  if (number < present.number) return "done";
  return number === present.number ? "now" : "";
}

/** A bar for each step, under the name of the step or of the limb or task that it is part of. */
function Course({ exam: { plan = [] }, step }: Props) {
  const stages: { label: string; numbers: number[] }[] = [];
  plan.forEach(({ title, part }, i) => {
    if (!part || part !== plan[i - 1]?.part) stages.push({ label: part ? words(part) : title, numbers: [] });
    stages.at(-1)?.numbers.push(i + 1);
  });
  return (
    <ol class="course" aria-label="Course">
      {stages.map(({ label, numbers }) => (
        <li aria-current={numbers.includes(step.number) ? "step" : undefined}>
          <span class="name">{label}</span>
          <span class="bars">
            {numbers.map((number) => (
              <span class={barClass(number, step)} />
            ))}
          </span>
        </li>
      ))}
    </ol>
  );
}

function Instruction({ exam, step }: Props) {
  const heading = useRef<HTMLDivElement>(null);
  const device = findDevice(exam.device);
  // A pressed button goes with its step. The focus lands before the next one, never on it: it may light a laser.
  useEffect(() => {
    if (document.activeElement === document.body) heading.current?.focus({ preventScroll: true });
  }, [step.number]);
  return (
    <section class="card stack guide" aria-label="Instruction">
      <Course exam={exam} step={step} />
      <div class="present">
        <div class="stack grow">
          <div ref={heading} tabIndex={-1} aria-live="polite" aria-atomic="true">
            <h2>
              {joined(`Step ${step.number} of ${step.count}`, step.part && words(step.part), step.title)}
            </h2>
            <p class="instruction">{typeset(step.instruction)}</p>
          </div>
          {isOperator.value && <StepButtons key={step.number} exam={exam} step={step} />}
        </div>
        {isCerebral(exam) && step.name === "prepare" ? (
          <ProbeDrawing exam={exam} />
        ) : (
          <Countdown step={step} />
        )}
      </div>
      <Notice level="warn">
        {[step.warning, ...(device && step.waiting ? faultsOf(device) : [])].filter(Boolean).join(" ")}
      </Notice>
      {exam.protocol && <LaserStart devices={exam.devices} />}
    </section>
  );
}

export function Guide({ exam, step }: Props) {
  const [aborting, setAborting] = useState(false);
  useEffect(() => followAloud(exam.id, step), [exam.id]);
  const aloud = exam.plan?.some(({ cuff_is_on }) => cuff_is_on) && (
    <Check checked={countsAloud.value} onValue={(checked) => (countsAloud.value = checked)}>
      Count down aloud
    </Check>
  );
  const abort = isOperator.value ? (
    <Button kind="danger" icon="close" onClick={() => setAborting(true)}>
      Abort
    </Button>
  ) : (
    <Badge>An operator leads it</Badge>
  );
  return (
    <Page
      title={exam.title}
      back={href("exams")}
      subtitle={
        <span class="page-about">{joined(subjectOf(exam), placeOf(exam), exam.devices.join(", "))}</span>
      }
      actions={
        <>
          {aloud}
          {abort}
        </>
      }
    >
      <Instruction exam={exam} step={step} />
      {step.feedback && <FeedbackBar feedback={step.feedback} pressure={fallingPressure({ exam, step })} />}
      <section
        class={
          isCerebral(exam) && exam.side === "both" ? "card guide-traces both-sides" : "card guide-traces"
        }
        aria-label="Live traces"
      >
        {chartsOf(exam).map((traces) => (
          <div key={traces[0]?.input}>
            <div class="trace-titles">
              {traces.map((trace) => (
                <TraceTitle key={trace.input} trace={trace} />
              ))}
            </div>
            <LiveChart
              sources={traces.map((trace) => sourceOfTrace(trace))}
              windowS={windowOf({ exam, step })}
              since={exam.start}
            />
          </div>
        ))}
      </section>
      {aborting && (
        <Dialog
          title="Abort this examination?"
          submit="Abort examination"
          danger
          onSubmit={() => call("exam.abort", { id: exam.id })}
          onClose={() => setAborting(false)}
        >
          <p>
            It gives no results, and its samples stay in the session. Its laser goes off and the board's
            settings are restored. If a cuff is inflated, release it.
          </p>
        </Dialog>
      )}
    </Page>
  );
}
