/** A subject's results over time. Only like goes with like: another site, side or unit is another chart. */
import { useEffect, useState } from "preact/hooks";
import type { ExamKind, ExamSeries } from "../api/types";
import { axis, colour, paddedRange, usePlot, valueAxis, type PlotOptions } from "../charts/plot";
import { GuessBadge } from "../sessions/start";
import { backTo, href } from "../state/router";
import { NameAnd } from "../subjects/codes";
import { counted, formatDate, words } from "../ui/format";
import { Badge, Card, Empty, Notice, Page } from "../ui/layout";
import { ExamTable } from "./ExamTable";
import { Recompute } from "./Recompute";
import { ResultsSwitch } from "./ResultsSwitch";
import { useExamPage, useExamQuery } from "./state";
import { differencesInWords, formatResult, isHeadline, joined, placeOf, typeset } from "./wording";

const DAY_S = 86400;
const LEAST_MARGIN_S = 120;
/** The room for a date, and what the scale and the padding take of a chart's width. */
const [TICK_PX, MARGINS_PX] = [76, 78];
/** A scale spans at least this share of its values, so that a trifle does not look like a change. */
const LEAST_SHARE = 0.1;

type Point = ExamSeries["points"][number];

/** The warnings that a point is not to be compared with the one before it. */
const BREAKS: Record<string, string> = {
  method_differs: "The line is broken where the method changes.",
  scale_differs: "The line is broken where the calibration changes.",
  protocol_differs: "The line is broken where the protocol changes.",
};

/** Only the points of one run are joined by a line. */
function runsOf(points: Point[]): Point[][] {
  const runs: Point[][] = [];
  for (const point of points) {
    if (!runs.length || point.warnings.some((reason) => reason in BREAKS)) runs.push([]);
    runs.at(-1)?.push(point);
  }
  return runs;
}

/** The examinations' own times, from the latest back, as far as their texts have room. */
function ticksOf(points: Point[], leastStepS: number): number[] {
  const ticks: number[] = [];
  for (const { t } of [...points].reverse()) {
    if ((ticks[0] ?? Infinity) - t >= leastStepS) ticks.unshift(t);
  }
  return ticks;
}

function optionsOf({ points }: ExamSeries): PlotOptions {
  const [from, to] = [points[0]?.t ?? 0, points.at(-1)?.t ?? 0];
  const margin = Math.max((to - from) * 0.08, LEAST_MARGIN_S);
  const showsClock = points.length > 1 && to - from < DAY_S;
  const tick = (t: number) => formatDate(t).split(", ")[showsClock ? 1 : 0] ?? "";
  const lines = runsOf(points).map((_, i, runs) => {
    const stroke = colour(i === runs.length - 1 ? "accent" : "muted");
    return { stroke, width: 2, points: { show: true, size: 8, fill: stroke } };
  });
  return {
    padding: [8, 24, 0, 0],
    scales: {
      x: { range: () => [from - margin, to + margin] },
      y: {
        range: (_, min, max) =>
          paddedRange(
            Math.min(min, max - Math.abs(max) * LEAST_SHARE),
            Math.max(max, min + Math.abs(min) * LEAST_SHARE),
          ),
      },
    },
    axes: [
      axis({
        size: 24,
        splits: (plot, _, min, max) => ticksOf(points, ((max - min) * TICK_PX) / (plot.width - MARGINS_PX)),
        values: (_, splits) => splits.map(tick),
      }),
      valueAxis(),
    ],
    series: [{}, ...lines],
  };
}

function SeriesCard({ series }: { series: ExamSeries }) {
  const { name, points } = series;
  const [label, unit] = [typeset(series.label), typeset(series.unit)];
  const { box, plot } = usePlot(() => optionsOf(series), [series]);
  useEffect(() => {
    const values = runsOf(points).map((run) =>
      points.map((point) => (run.includes(point) ? point.value : null)),
    );
    plot?.setData([points.map(({ t }) => t), ...values]);
  }, [plot]);
  const reasons = [...new Set(points.flatMap(({ warnings }) => warnings))];
  const cautions = reasons.filter((reason) => !(reason in BREAKS));
  return (
    <article class="card stack series" aria-label={joined(label, placeOf(series))}>
      <header class="row">
        <h3 class="grow">
          {label}
          <small>{placeOf(series)}</small>
        </h3>
        <span>
          <span class="unseen">Latest: </span>
          <span class="value">{formatResult(name, points.at(-1)?.value ?? null)}</span> {unit}
        </span>
      </header>
      <div class="chart" ref={box} role="img" aria-label={`${label} over time`} />
      {reasons
        .filter((reason) => reason in BREAKS)
        .map((reason) => (
          <small key={reason}>{BREAKS[reason]}</small>
        ))}
      {cautions.length > 0 && <small>With warnings: {cautions.map(words).join(", ").toLowerCase()}.</small>}
      <details>
        <summary>{counted(points.length, "examination")}</summary>
        {points.map(({ t, value, exam, method_version, warnings, start_is_guess }) => (
          <p class="row">
            <a class="grow" href={href("exams", exam)}>
              {formatDate(t)}
            </a>
            <GuessBadge of={{ start_is_guess }} />
            {reasons.includes("method_differs") && <Badge>Method {method_version}</Badge>}
            {warnings
              .filter((reason) => reason !== "method_differs")
              .map((reason) => (
                <Badge key={reason} level="warn">
                  {words(reason)}
                </Badge>
              ))}
            {formatResult(name, value)} {unit}
          </p>
        ))}
      </details>
    </article>
  );
}

/** Many series have a point of the same examination, so each change is said once for all. */
function ProtocolChanges({ series }: { series: ExamSeries[] }) {
  const texts = series.flatMap((each) =>
    each.points
      .filter(({ differences }) => differences.length > 0)
      .map(
        ({ t, differences }) =>
          `${joined(placeOf(each), formatDate(t))}: the protocol differs from that of the examination before. ${differencesInWords(differences)}`,
      ),
  );
  return (
    <>
      {[...new Set(texts)].map((text) => (
        <Notice key={text} level="warn">
          {text}
        </Notice>
      ))}
    </>
  );
}

function KindSection({ kind, series }: { kind: ExamKind; series: ExamSeries[] }) {
  const older = series
    .flatMap(({ points }) => points)
    .filter(({ method_version }) => method_version < kind.method_version);
  const ids = [...new Set(older.map(({ exam }) => exam))];
  return (
    <section class="stack" aria-label={kind.title}>
      <h2>{kind.title}</h2>
      <Recompute ids={ids}>
        {ids.length === 1 ? "One examination is" : `${ids.length} examinations are`} from an older version of
        the method.
      </Recompute>
      <ProtocolChanges series={series} />
      <div class="trend">
        {series.map((each) => (
          <SeriesCard key={joined(each.name, each.unit, placeOf(each))} series={each} />
        ))}
      </div>
    </section>
  );
}

export function Trend({ subject }: { subject: string }) {
  const [all, setAll] = useState(false);
  const trend = useExamQuery("exam.trend", { subject });
  const page = useExamPage({ subject }).data;
  const shown = trend.data?.series.filter(({ kind, name }) => all || isHeadline(kind, name)) ?? [];
  const kinds = page?.kinds.filter(({ name }) => shown.some(({ kind }) => kind === name));
  return (
    <Page
      title={subject}
      subtitle={<NameAnd code={subject} topic="Valid results over time" />}
      back={backTo("exams")}
      actions={<ResultsSwitch showsAll={all} onValue={setAll} />}
    >
      <Notice level="bad">{trend.error}</Notice>
      {trend.data?.series.length === 0 && (
        <Empty icon="pulse" title="No results yet">
          Each valid examination of this subject adds a point here.
        </Empty>
      )}
      {kinds?.map((kind) => (
        <KindSection
          key={kind.name}
          kind={kind}
          series={shown.filter((series) => series.kind === kind.name)}
        />
      ))}
      {page && page.exams.length > 0 && (
        <Card title={page.next ? "Latest examinations" : "Examinations"}>
          <ExamTable exams={page.exams} none="" />
        </Card>
      )}
    </Page>
  );
}
