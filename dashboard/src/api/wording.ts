/** The daemon's messages are written for a terminal too. This puts them in the words of the screens. */
import type { Field } from "./types";

const UNITS: Record<string, string> = {
  s: "s",
  ms: "ms",
  hz: "Hz",
  v: "V",
  mw: "mW",
  nm: "nm",
  cm: "cm",
  um: "µM",
  pu: "PU",
  pct: "%",
  bpm: "bpm",
  mmhg: "mmHg",
};

/** The labels of the fields that have been on a screen, by their keys. A refusal is about one of those. */
const labels = new Map<string, string>();

export const noteLabel = ({ name, label }: Field) => void labels.set(name, label);

const unitOf = (key: string) => UNITS[/_([a-z]+)$/.exec(key)?.[1] ?? ""];

/** `power_a_mw` as `power a`. */
export function keyInWords(key: string): string {
  return (unitOf(key) ? key.replace(/_[a-z]+$/, "") : key).replaceAll("_", " ");
}

function valueInWords(value: unknown): string {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return String(Number(value.toPrecision(Number.isInteger(value) ? 15 : 4)));
  if (Array.isArray(value)) return value.map(valueInWords).join(", ");
  if (value && typeof value === "object") return valuesInWords(value);
  return typeof value === "string" ? value : "none";
}

/** `{power_a_mw: 20, regulate: true}` as `power a: 20 mW, regulate: yes`. */
export function valuesInWords(values: object): string {
  return Object.entries(values)
    .map(([key, value]) => {
      const unit = typeof value === "number" ? unitOf(key) : undefined;
      return `${keyInWords(key)}: ${valueInWords(value)}${unit ? `\u00a0${unit}` : ""}`;
    })
    .join(", ");
}

/** A command, a flag, a method, a setting of the settings file, an assignment, or a list of points' keys. */
const FOR_A_TERMINAL =
  /perfusionctl|(^|\s)(--[a-z]|`?(alarm|auth|channels|device|exam|preset|protocol|session|storage|subject|token)\.[a-z]|\[[a-z]+\] [a-z]|[a-z_]+=|points [a-z]+_)/;

const LAST_CLAUSE = /(; |: (?=see ))(?!.*; ).*$/s;
const ASIDE_FOR_A_TERMINAL = / \(([a-z0-9]+(_[a-z0-9]+)+(=\w+)?|see perfusiond\(8\))\)/g;
/** The channel that was looked for. Its label follows, and says enough. */
const SOUGHT_CHANNEL = /(?<=has no channel) \S+(?= for ")/;
/** A word that may be a key. One within a path or a file's name is none. */
const POSSIBLE_KEY = /(?<=^|[\s(])(["`]?)([a-z][a-z0-9_]*)\1(?=$|[\s),:;]|\.(?:\s|$))/g;

/** The remedy for a terminal stands in the last clauses, so that the rest holds without it. */
function withoutTerminalAdvice(text: string): string {
  const clause = LAST_CLAUSE.exec(text);
  if (!clause || !FOR_A_TERMINAL.test(clause[0])) return text;
  return withoutTerminalAdvice(text.slice(0, clause.index));
}

/** Only what is surely a key is replaced, since a device's name may look like one. */
function withLabels(text: string, param?: string): string {
  return text.replace(POSSIBLE_KEY, (whole, quote: string, key: string, offset: number) => {
    const isKnown = key.includes("_") && (labels.has(key) || unitOf(key) !== undefined);
    const isAtFault = key === param && (offset === 0 || key.includes("_"));
    if (!isKnown && !isAtFault && quote !== "`") return whole;
    return `“${labels.get(key) ?? keyInWords(key)}”`;
  });
}

/** A message as a sentence for the screen. `param` is the parameter that it refuses, if one. */
export function sentence(message: string, param?: string): string {
  const kept = withoutTerminalAdvice(message).replace(ASIDE_FOR_A_TERMINAL, "").replace(SOUGHT_CHANNEL, "");
  const text = withLabels(kept, param).replace(/\b(the) daemon\b/gi, "$1 service");
  return text.replace(/^“?./, (start) => start.toUpperCase()) + (/[.!?]$/.test(text) ? "" : ".");
}
