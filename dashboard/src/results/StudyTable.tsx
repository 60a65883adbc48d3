/** Examinations of one kind get a column for each result. Mixed ones have their main results in words. */
import type { Exam } from "../api/types";
import { sentence } from "../api/wording";
import { Cautions, StateBadge, Summary } from "../exams/ExamTable";
import { ResultsSwitch } from "../exams/ResultsSwitch";
import { formatResult, isHeadline, placeOf, typeset } from "../exams/wording";
import { GuessBadge } from "../sessions/start";
import { kept } from "../state/kept";
import { href } from "../state/router";
import { SubjectCell } from "../subjects/names";
import { formatDate } from "../ui/format";

type Result = Exam["results"][number];

/** Two units never share a column. */
const keyOf = ({ name, unit }: Result) => `${name} ${unit}`;

/** This one word would make its columns too wide for a tablet, and not every browser can hyphenate. */
const hyphenated = (label: string) => label.replace("hyperventilation", "hyper\u00adventilation");

function columnsOf(exams: Exam[], showsAll: boolean): Result[] {
  const results = exams.flatMap(({ kind, results }) =>
    results.filter(({ name }) => showsAll || isHeadline(kind, name)),
  );
  return [...new Map(results.map((result) => [keyOf(result), result])).values()];
}

function ResultCell({ exam, column }: { exam: Exam; column: Result }) {
  const result = exam.results.find((own) => keyOf(own) === keyOf(column));
  return (
    <td class="figure" title={result?.message ? sentence(result.message) : undefined}>
      {result && formatResult(result.name, result.value)}
    </td>
  );
}

function Row({ exam, columns }: { exam: Exam; columns: Result[] | null }) {
  return (
    <tr class={exam.excluded ? "muted" : undefined}>
      <SubjectCell of={exam} />
      <td class="exam-date">
        <a href={href("exams", exam.id)}>{formatDate(exam.start)}</a> <GuessBadge of={exam} />
        {columns && (
          <div class="exam-states">
            {placeOf(exam) && <small>{placeOf(exam)}</small>}
            <StateBadge exam={exam} />
            <Cautions exam={exam} />
          </div>
        )}
      </td>
      {!columns && (
        <>
          <td class="exam-title">
            {exam.title}
            <small>{placeOf(exam)}</small>
          </td>
          <td>
            <StateBadge exam={exam} />
          </td>
          <td class="exam-results">
            <Summary exam={exam} />
          </td>
        </>
      )}
      {columns?.map((column) => (
        <ResultCell exam={exam} column={column} />
      ))}
    </tr>
  );
}

function Rows({ exams, columns }: { exams: Exam[]; columns: Result[] | null }) {
  return (
    <div class="table study" role="region" aria-label="Table of results" tabIndex={0}>
      <table>
        <thead>
          <tr>
            <th>Subject</th>
            <th>{columns ? "Started, site, state" : "Started"}</th>
            {!columns && <th>Examination</th>}
            {!columns && <th>State</th>}
            {columns?.map(({ label, unit, definition }) => (
              <th class="figure" title={definition}>
                {hyphenated(typeset(label))}
                <small>{typeset(unit)}</small>
              </th>
            ))}
            {!columns && <th>Main results</th>}
          </tr>
        </thead>
        <tbody>
          {exams.map((exam) => (
            <Row key={exam.id} exam={exam} columns={columns} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** All results can be dozens of columns, so only the main ones show until the rest are asked for. */
export function StudyTable({ exams }: { exams: Exam[] }) {
  const showsAll = kept("results' columns", false);
  const title = exams[0]?.title;
  if (exams.some((exam) => exam.title !== title)) return <Rows exams={exams} columns={null} />;
  return (
    <>
      <div class="row">
        <h2 class="grow">{title}</h2>
        <ResultsSwitch showsAll={showsAll.value} onValue={(all) => (showsAll.value = all)} />
      </div>
      <Rows exams={exams} columns={columnsOf(exams, showsAll.value)} />
    </>
  );
}
