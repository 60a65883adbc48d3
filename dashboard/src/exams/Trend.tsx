/** A subject's results over time. Only like goes with like: another site, side or unit is another chart. */
import { useEffect, useState } from "preact/hooks";
import type { ExamSeries } from "../api/types";
import { axis, colour, paddedRange, usePlot, valueAxis, type PlotOptions } from "../charts/plot";
import { href } from "../state/router";
import { Segmented } from "../ui/controls";
import { formatDate } from "../ui/format";
import { Card, Empty, Notice, Page } from "../ui/layout";
import { ExamTable } from "./ExamTable";
import { useExamPage, useExamQuery } from "./state";
import { formatResult, isHeadline, joined, placeOf, typeset } from "./wording";

const DAY_S = 86400;
const LEAST_MARGIN_S = 120;
/** A scale spans at least this share of its values, so that a trifle does not look like a change. */
const LEAST_SHARE = 0.1;

function optionsOf({ points }: ExamSeries): PlotOptions {
  const [from, to] = [points[0]?.t ?? 0, points.at(-1)?.t ?? 0];
  const margin = Math.max((to - from) * 0.08, LEAST_MARGIN_S);
  const tick = (t: number, stepS: number) => formatDate(t).split(", ")[stepS < DAY_S ? 1 : 0];
  const stroke = colour("accent");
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
        space: 90,
        values: (_, splits, _axis, _space, stepS) => splits.map((t) => tick(t, stepS) ?? ""),
      }),
      valueAxis(),
    ],
    series: [{}, { stroke, width: 2, points: { show: true, size: 8, fill: stroke } }],
  };
}

function SeriesCard({ series }: { series: ExamSeries }) {
  const { name, points } = series;
  const [label, unit] = [typeset(series.label), typeset(series.unit)];
  const { box, plot } = usePlot(() => optionsOf(series), [series]);
  useEffect(() => plot?.setData([points.map(({ t }) => t), points.map(({ value }) => value)]), [plot]);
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
      <details>
        <summary>{points.length === 1 ? "1 examination" : `${points.length} examinations`}</summary>
        {points.map(({ t, value, exam }) => (
          <p class="row">
            <a class="grow" href={href("exams", exam)}>
              {formatDate(t)}
            </a>
            {formatResult(name, value)} {unit}
          </p>
        ))}
      </details>
    </article>
  );
}

export function Trend({ subject }: { subject: string }) {
  const [all, setAll] = useState(false);
  const trend = useExamQuery("exam.trend", { subject });
  const page = useExamPage({ subject }).data;
  const shown = trend.data?.series.filter(({ kind, name }) => all || isHeadline(kind, name)) ?? [];
  const kinds = page?.kinds.filter(({ name }) => shown.some(({ kind }) => kind === name));
  const picker = (
    <Segmented
      label="Results to show"
      value={all}
      choices={[
        [false, "Main results"],
        [true, "All results"],
      ]}
      onValue={setAll}
    />
  );
  return (
    <Page title={subject} subtitle="Valid results over time" back={href("exams")} actions={picker}>
      <Notice level="bad">{trend.error}</Notice>
      {trend.data?.series.length === 0 && (
        <Empty icon="pulse" title="No results yet">
          Each valid examination of this subject adds a point here.
        </Empty>
      )}
      {kinds?.map(({ name, title }) => (
        <section key={name} class="stack" aria-label={title}>
          <h2>{title}</h2>
          <div class="trend">
            {shown
              .filter(({ kind }) => kind === name)
              .map((series) => (
                <SeriesCard key={joined(series.name, series.unit, placeOf(series))} series={series} />
              ))}
          </div>
        </section>
      ))}
      {page && page.exams.length > 0 && (
        <Card title={page.next ? "Latest examinations" : "Examinations"}>
          <ExamTable exams={page.exams} none="" />
        </Card>
      )}
    </Page>
  );
}
