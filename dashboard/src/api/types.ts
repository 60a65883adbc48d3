/** The API's objects, as far as the dashboard uses them. Times are seconds since the Unix epoch. */
export type Value = string | number | boolean | null | number[][];
export type Values = Record<string, Value | undefined>;
export type Columns = Record<string, (number | null)[] | undefined>;
export type Role = "viewer" | "operator";

export interface Identity {
  name: string;
  role: Role;
}
export interface Channel {
  name: string;
  unit: string;
}
export interface Stream {
  name: string;
  rate_hz: number | null;
  channels: Channel[];
}

export interface Field {
  name: string;
  label: string;
  type: "boolean" | "integer" | "number" | "choice" | "action" | "curve";
  unit: string;
  min?: number;
  max?: number;
  choices?: string[];
  default?: Value;
  group?: string;
  measurable?: boolean;
}

export interface Device {
  name: string;
  driver: string;
  port: string;
  origin: "flag" | "file" | "api" | "demo";
  parent: string | null;
  link: "absent" | "connecting" | "connected";
  progress: string | null;
  problem: { reason: string; message: string } | null;
  warnings: { code: string; message: string }[];
  recording: boolean;
  lasers_on: boolean;
  status: Values;
  streams: Stream[];
  controls: Field[];
  start: Values | null;
  stop: Values | null;
  settings: Values;
  calibration: Values;
  calibration_fields: Field[];
  spo2_calibrated?: boolean;
  removed?: boolean;
}

export interface Driver {
  name: string;
  summary: string;
  line: string;
  usb_hid: boolean;
  settings: Field[];
}
export interface Port {
  port: string;
  description: string;
  device: string | null;
}
export interface Samples {
  device: string;
  stream: string;
  t: number[];
  values: Columns;
}
export interface Overview {
  t: number[];
  values: Columns;
  min: Columns;
  max: Columns;
}
export interface Statistics {
  count: number;
  mean: number | null;
  min: number | null;
  max: number | null;
}
export interface Marker {
  id: number;
  t: number;
  text: string;
}
export interface Gap {
  device: string;
  from: number;
  to: number | null;
  cause: string;
}
export interface SessionEvent {
  t: number;
  kind: string;
  device: string | null;
  actor: string | null;
  text: string | null;
}
export interface SessionStream extends Stream {
  device: string;
  samples: number;
  first: number | null;
  last: number | null;
}

export interface Session {
  id: number;
  state: "recording" | "complete" | "interrupted";
  subject: string | null;
  note: string | null;
  source: string | null;
  start: number;
  end: number | null;
  duration_s: number | null;
  devices: { name: string; driver: string | null; calibration: Values; spo2_calibrated?: boolean }[];
  streams: SessionStream[];
  gaps: Gap[];
  markers: Marker[];
  events?: SessionEvent[];
  truncated: boolean;
}

export interface Subject {
  code: string;
  name: string | null;
  birth_date: string | null;
  sex: string | null;
}
export interface Token {
  name: string;
  role: Role;
  created: number | null;
}
export interface AuditEntry {
  id: number;
  t: number;
  who: string;
  action: string;
  params: object;
  outcome: string;
}
export interface Transfer {
  tag: string | null;
  state: string;
  progress: number;
  notes: string[];
}

export interface StorageStatus {
  fault: string | null;
  message: string | null;
  free_bytes: number;
  total_bytes: number;
  database_bytes: number;
}
