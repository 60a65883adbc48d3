/** Examinations live in the daemon. The page mirrors those that run, and the one on the screen. */
import { signal } from "@preact/signals";
import { useEffect, useState } from "preact/hooks";
import {
  call,
  on,
  onSync,
  type Method,
  type NotificationName,
  type Params,
  type Result,
} from "../api/client";
import { useQuery, type Query } from "../api/hooks";
import type { Exam } from "../api/types";
import { sentence } from "../api/wording";
import { deviceAbilities } from "../state/devices";
import { route } from "../state/router";
import { toast } from "../state/toasts";

/** Newest first. */
export const runningExams = signal<Exam[]>([]);

/** Counts starts, ends and new versions. A list need not be loaded again for each tick of a countdown. */
const changes = signal(0);

export const isFree = (device: string) => !runningExams.value.some((exam) => exam.devices.includes(device));

export const isOnScreen = (exam: Exam) => route.value.join("/") === `exams/${exam.id}`;

onSync(async () => {
  const page = await call("exam.list", { state: "running" });
  runningExams.value = page.exams.filter(({ step }) => step);
});

on("exam", (exam) => {
  const others = runningExams.value.filter(({ id }) => id !== exam.id);
  const wasRunning = others.length < runningExams.value.length;
  const isRunning = exam.state === "running";
  runningExams.value = isRunning ? [exam, ...others].sort((a, b) => b.id - a.id) : others;
  if (!wasRunning || !isRunning) changes.value++;

  const hasEnded = wasRunning && !isRunning;
  if (!hasEnded || isOnScreen(exam)) return;
  if (exam.valid) toast(`${exam.title}: the results are ready`);
  else toast(`${exam.title}: ${sentence(exam.message ?? "there are no results")}`, true);
});

/** What changes examinations without the notification `exam`. */
const OTHER_CHANGES: NotificationName[] = ["session_deleted", "exam_deleted", "subject"];

/** Counts changes to any session's artefacts, which can leave an examination's results behind. */
const artefactChanges = signal(0);
const knownArtefacts = new Map<number, string>();

on("session", ({ id, artefacts, truncated }) => {
  const present = JSON.stringify(artefacts);
  if (truncated || knownArtefacts.get(id) !== present) artefactChanges.value++;
  knownArtefacts.set(id, present);
});

/** A query that follows the examinations' results, and the contents of `dependsOn`. */
export function useExamQuery<M extends Method>(
  method: M,
  params: Params<M>,
  dependsOn?: unknown,
): Query<Result<M>> {
  return useQuery(method, params, OTHER_CHANGES, [changes.value, artefactChanges.value, dependsOn]);
}

export function useExamPage(params: Params<"exam.list">): Query<Result<"exam.list">> {
  return useExamQuery("exam.list", params, deviceAbilities());
}

/** An answer is read from the database, so a later notification can overtake it. */
export function useExam(id: number): { exam?: Exam; error?: string } {
  const { data, error, reload } = useQuery("exam.get", { id }, OTHER_CHANGES);
  const [exam, setExam] = useState<Exam>();
  const take = (next: Exam) =>
    setExam((known) => ((known?.version ?? 0) > (next.version ?? 0) ? known : next));
  useEffect(() => data && take(data), [data]);
  useEffect(() => {
    if (exam?.version) reload();
  }, [artefactChanges.value]);
  useEffect(() => on("exam", (next) => next.id === id && take(next)), [id]);
  return { exam, error };
}
