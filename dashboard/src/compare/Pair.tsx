/** One examination at two visits: its curves over each other, and the change in each result. */
import { useState } from "preact/hooks";
import { useQuery } from "../api/hooks";
import type { Exam, ExamPair, ExamTrace, ResultChange } from "../api/types";
import { sentence } from "../api/wording";
import { amountOf, differencesInWords, placeOf, typeset } from "../exams/wording";
import { href } from "../state/router";
import { Select } from "../ui/controls";
import { formatDay, formatNumber, words } from "../ui/format";
import { Card, Notice, Table } from "../ui/layout";
import { FIRST_DASH, Overlay } from "./Overlay";

export const titleOf = (exam: Exam) => [exam.title, placeOf(exam).toLowerCase()].filter(Boolean).join(", ");

/** A change that rounds to nothing has no sign. */
const withPlus = (text: string) => (/^[\d.]*[1-9]/.test(text) ? `+${text}` : text);

function ChangeRow({ change }: { change: ResultChange }) {
  const { name, label, first, second, unit } = change;
  const larger = Math.max(Math.abs(first ?? 0), Math.abs(second ?? 0));
  const amount = (value: number | null, itsUnit: string, like = value) =>
    amountOf({ name, value, unit: itsUnit }, like).join(" ");
  return (
    <tr data-result={name}>
      <td>{typeset(label)}</td>
      <td class="short">{amount(first, change.first_unit)}</td>
      <td class="short">{amount(second, unit)}</td>
      <td class="short">
        <b>{change.first_unit === unit ? withPlus(amount(change.change, unit, larger)) : "Units differ"}</b>
        {change.change_pct !== null && <small> ({withPlus(formatNumber(change.change_pct, 0))} %)</small>}
      </td>
    </tr>
  );
}

const messagesOf = ({ message, warnings }: Exam) =>
  [message, ...warnings.map((warning) => warning.message)].flatMap((text) => (text ? [sentence(text)] : []));

/** What holds for both examinations is said once. */
function remarksOn({ first, second }: ExamPair): string[] {
  const ofBoth = messagesOf(first).filter((text) => messagesOf(second).includes(text));
  const ofOne = (exam: Exam) =>
    messagesOf(exam)
      .filter((text) => !ofBoth.includes(text))
      .map((text) => `${formatDay(exam.visit)}: ${text}`);
  return [...ofBoth.map((text) => `Both visits: ${text}`), ...ofOne(first), ...ofOne(second)];
}

function Warnings({ pair }: { pair: ExamPair }) {
  const texts = {
    protocol_differs: `The protocols differ. ${differencesInWords(pair.differences)}`,
    scale_differs: "The calibration or the gain differs.",
    method_differs: "The results come from different versions of the method.",
  };
  return (
    <>
      {pair.warnings.map((reason) => (
        <Notice key={reason} level="warn">
          {texts[reason]} A change may not be the subject's.
        </Notice>
      ))}
      {remarksOn(pair).map((remark) => (
        <Notice key={remark} level="warn">
          {remark}
        </Notice>
      ))}
    </>
  );
}

/** Curves in different units share no axis. */
function commonTraces({ first, second }: ExamPair): [ExamTrace, ExamTrace][] {
  return (second.traces ?? []).flatMap((trace) => {
    const earlier = first.traces?.find(({ input, unit }) => input === trace.input && unit === trace.unit);
    return earlier ? [[earlier, trace] satisfies [ExamTrace, ExamTrace]] : [];
  });
}

function Key({ exam, isFirst }: { exam: Exam; isFirst?: boolean }) {
  return (
    <a class={isFirst ? "overlay-key first" : "overlay-key"} href={href("exams", exam.id)}>
      <svg viewBox="0 0 22 4" aria-hidden="true">
        <path d="M0 2h22" stroke-dasharray={isFirst ? FIRST_DASH.join(" ") : undefined} />
      </svg>
      {formatDay(exam.visit)}
    </a>
  );
}

function Curves({ pair }: { pair: ExamPair }) {
  const [part, setPart] = useState<string | null>();
  const overlay = pair.overlays.find((each) => each.part === part) ?? pair.overlays[0];
  const traces = commonTraces(pair);
  const firstSession = useQuery("session.get", { id: pair.first.session }).data;
  const secondSession = useQuery("session.get", { id: pair.second.session }).data;
  if (!overlay || !traces.length) return <p class="muted">The two have no curve in common.</p>;
  return (
    <div class={traces.length === 1 ? "stack one-curve" : "stack"}>
      <div class="row">
        <Key exam={pair.first} isFirst />
        <Key exam={pair.second} />
        <span class="grow" />
        {pair.overlays.length > 1 && (
          <Select
            label="Part to show"
            value={overlay.part}
            choices={pair.overlays.map((each) => [each.part, words(each.part ?? "all")] as const)}
            onValue={setPart}
          />
        )}
      </div>
      {traces.map((both) => (
        <Overlay
          key={`${overlay.part} ${both[1].input}`}
          pair={pair}
          overlay={overlay}
          traces={both}
          sessions={[firstSession, secondSession]}
        />
      ))}
      <small>Time counts from “{overlay.event}”.</small>
    </div>
  );
}

export function Pair({ pair }: { pair: ExamPair }) {
  const title = titleOf(pair.second);
  const days = [pair.first, pair.second].map(({ visit }) => formatDay(visit));
  return (
    <Card title={title}>
      <Warnings pair={pair} />
      <div class="pair">
        <Curves pair={pair} />
        <div class="stack">
          <Table label={`Changes: ${title}`} columns={["Result", ...days, "Change"]}>
            {pair.changes.map((change) => (
              <ChangeRow key={change.name} change={change} />
            ))}
          </Table>
          <small>Changes are computed before rounding.</small>
        </div>
      </div>
    </Card>
  );
}
