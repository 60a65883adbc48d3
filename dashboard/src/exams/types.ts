/** The objects of `exam.*`, as far as the dashboard uses them. */
import type { Field } from "../api/types";

export interface ExamKind {
  name: string;
  title: string;
  summary: string;
  site: string;
  driver: string | null;
  has_parts: boolean;
  shortened: boolean;
  params: Field[];
  devices: string[];
  inputs: string[];
}

export interface Result {
  name: string;
  part: string | null;
  label: string;
  value: number | null;
  unit: string;
  definition: string;
  grade: "low" | "normal" | "high" | null;
  message: string | null;
}

export interface Point {
  name: string;
  part: string | null;
  label: string;
  t: number | null;
  moved: boolean;
}
export interface Phase {
  part: string | null;
  label: string;
  from: number;
  to: number;
}
export interface ResultLine {
  label: string;
  input: string;
  from: number;
  to: number;
  from_value: number;
  to_value: number;
}
export interface ExamTrace {
  input: string;
  label: string;
  device: string;
  stream: string;
  channel: string;
  unit: string;
}

export interface Feedback {
  label: string;
  unit: string;
  value: number | null;
  low: number | null;
  high: number | null;

  max: number;
  on_target: boolean | null;
}

export interface Step {
  number: number;
  count: number;
  title: string;
  part: string | null;
  instruction: string;
  busy: boolean;
  can_repeat: boolean;
  waiting: boolean;
  next_label: string | null;
  duration_s: number | null;
  remaining_s: number | null;
  feedback: Feedback | null;
  warning: string | null;
}

export interface Version {
  version: number;
  t: number;
  by: string | null;
  valid: boolean;
  message: string | null;
  results: Result[];
  points: Point[];
  lines: ResultLine[];
  phases: Phase[];
  traces: ExamTrace[];
}

export interface Exam {
  id: number;
  kind: string;
  title: string;
  state: "running" | "complete" | "aborted";
  session: number;
  device: string;
  subject: string | null;
  site: string | null;
  side: string | null;
  start: number;
  end: number | null;
  step: Step | null;
  version: number | null;
  valid: boolean | null;
  reason: string | null;
  message: string | null;
  results: Result[];
  /** A listing leaves these out. */
  steps?: { from: number }[];
  plan?: { title: string; part: string | null }[];
  traces?: ExamTrace[];
  versions?: Version[];
}

export interface ExamPage {
  kinds: ExamKind[];
  exams: Exam[];
  next: number | null;
}

export interface Series {
  kind: string;
  name: string;
  label: string;
  unit: string;
  site: string | null;
  side: string | null;
  points: { t: number; value: number; exam: number }[];
}
