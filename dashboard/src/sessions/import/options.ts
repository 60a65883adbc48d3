/** The options of an import as a person sees them, and the daemon's messages in those words. */
import { sentence } from "../../api/wording";
import type { Choices } from "../../ui/controls";

export interface Option {
  label: string;
  /** Without them it is typed. The empty choice leaves it to the file. */
  choices?: Choices<string>;
  example?: string;
  /** It applies only to text and workbooks, or only to this kind of recording. */
  only?: "tables" | "ppg" | "red-ir" | "nirs";
}

const found = (...choices: [string, string][]): Choices<string> => [["", "As found"], ...choices];

/** By their parameters, in the order in which they are shown. */
export const OPTIONS: Record<string, Option> = {
  rate: { label: "Samples a second", only: "tables" },
  time_column: { label: "Column of time", example: "Its name or number", only: "tables" },
  time_unit: {
    label: "Unit of time",
    only: "tables",
    choices: found(
      ["s", "Seconds"],
      ["ms", "Milliseconds"],
      ["us", "Microseconds"],
      ["ns", "Nanoseconds"],
      ["min", "Minutes"],
      ["h", "Hours"],
      ["d", "Days"],
      ["32768Hz", "Ticks at 32768 Hz"],
    ),
  },
  date_order: {
    label: "Order in dates",
    only: "tables",
    choices: found(["dmy", "Day first"], ["mdy", "Month first"]),
  },
  separator: {
    label: "Separator",
    only: "tables",
    choices: found(
      ["comma", "Comma"],
      ["semicolon", "Semicolon"],
      ["tab", "Tab"],
      ["space", "Space"],
      ["bar", "Vertical bar"],
      ["none", "None: one column"],
    ),
  },
  decimal: {
    label: "Decimal mark",
    only: "tables",
    choices: found(["point", "Point: 1.5"], ["comma", "Comma: 1,5"]),
  },
  header_line: { label: "Line with the names", example: "Its number, or none", only: "tables" },
  bad_cells: {
    label: "Unreadable cells",
    only: "tables",
    choices: [
      ["", "Refuse the file"],
      ["empty", "Read as no value"],
    ],
  },
  encoding: {
    label: "Encoding",
    only: "tables",
    choices: found(
      ["utf-8", "Unicode (UTF-8)"],
      ["cp1252", "Western European"],
      ["cp1250", "Central European"],
      ["cp1251", "Cyrillic"],
      ["cp1253", "Greek"],
      ["cp1254", "Turkish"],
      ["cp1255", "Hebrew"],
      ["cp1256", "Arabic"],
      ["cp1257", "Baltic"],
      ["cp932", "Japanese"],
      ["gb18030", "Simplified Chinese"],
      ["big5", "Traditional Chinese"],
      ["cp949", "Korean"],
      ["macintosh", "Mac Roman"],
    ),
  },
  kind: {
    label: "Kind of recording",
    choices: found(
      ["ppg", "Pulse wave"],
      ["red-ir", "Red and infrared light"],
      ["nirs", "Tissue oximetry"],
      ["perfusion", "Perfusion"],
      ["spo2", "Saturation"],
      ["plain", "Plain numbers"],
    ),
  },
  column: { label: "That kind's columns", example: "Names or numbers" },
  only: { label: "Only these columns", example: "Names or numbers" },
  invert: { label: "With each beat the wave", only: "ppg", choices: found(["true", "Falls"]) },
  curve: { label: "Saturation curve", example: "0.5:100,1:82,2:0", only: "red-ir" },
  wavelengths: { label: "Wavelengths in nm", example: "770,850", only: "nirs" },
  distance_cm: { label: "Probe distance in cm", example: "4", only: "nirs" },
  dpf: { label: "Pathlength factor", example: "3.5", only: "nirs" },
  zero: { label: "Zero period in s", example: "10", only: "nirs" },
  reference_v: { label: "Converter's reference in V", example: "2.0625", only: "nirs" },
  device: { label: "Device's name", example: "file" },
  stream: { label: "Stream's name" },
};

/** These have controls of their own. */
const OTHER_LABELS: Record<string, string> = {
  start: "Start",
  subject: "Subject",
  note: "Note",
  meaning: "Meaning",
  sheet: "Part to read",
  source: "Part to read",
  detector: "Part to read",
};

const labelOf = (key: string): string | undefined => OPTIONS[key]?.label ?? OTHER_LABELS[key];

/** `--time-unit`, or a parameter in backticks. One inside quotes is the file's own text. */
const OPTION_NAME = /(?<=^|\s)(?:--([a-z][a-z-]*)|`([a-z_]+)`)/g;

const keyOf = (name: string) => name.replace(/^--|`/g, "").replaceAll("-", "_");

const optionsIn = (text: string) => (text.match(OPTION_NAME) ?? []).map(keyOf).filter(labelOf);

/** The program that unpacks a file at a command line. */
const COMMAND = / with (?:gunzip|bunzip2|unxz|unzstd)$/;

export interface Advice {
  text: string;
  /** The parameters that may settle it, and their labels. */
  keys: string[];
  labels: string[];
  /** The rate that the file suggests, if the message has one. */
  rate?: string;
}

/** A note or a refusal names its flags after its last semicolon, where they give way to the controls. */
export function adviceOf(message: string): Advice {
  const cut = message.lastIndexOf("; ");
  const endsInFlags = cut >= 0 && optionsIn(message.slice(cut + 1)).length > 0;
  const cause = (endsInFlags ? message.slice(0, cut) : message).replace(OPTION_NAME, (name) => {
    const label = labelOf(keyOf(name));
    return label ? `“${label}”` : name;
  });
  const keys = [...new Set(optionsIn(message))];
  return {
    text: sentence(cause.replace(COMMAND, "")),
    keys,
    labels: [...new Set(keys.map((key) => `“${labelOf(key)}”`))],
    rate: /--rate (\d+(?:\.\d+)?)/.exec(message)?.[1],
  };
}
