/** How channels are coloured and rounded. Their labels come from the daemon; one without goes by its name. */
import type { Channel, DeviceStream } from "../api/types";
import { words } from "../ui/format";

/** Each is a CSS variable `--TONE` and a class `tone-TONE`. */
export type Tone = "pulse" | "oxygen" | "flow" | "pressure" | "red" | "blue" | "violet" | "plain";

export interface Source {
  /** `device/stream/channel` */
  key: string;
  device: string;
  stream: string;
  channel: string;
  rateHz: number | null;
  label: string;
  unit: string;
  tone: Tone;
  digits?: number;
  /** Of interest to an engineer rather than to a technician, and hidden until chosen. */
  minor: boolean;
}

type Look = [pattern: RegExp, tone: Tone, digits?: number];

const MAIN: Look[] = [
  [/^pulse_bpm$/, "pulse", 0],
  [/^spo2_pct$/, "oxygen", 0],
  [/^flow$/, "flow", 0],
  [/^perfusion_pu$/, "flow", 0],
  [/^pleth$/, "oxygen"],
  [/^ir_v$/, "violet", 3],
  [/^ch\d_photocell_v$/, "pulse", 2],
  [/^ch\d_gauge_v$/, "violet", 2],
  [/^ch\d_elongation_pct$/, "violet", 3],
  [/^cuff_mmhg$/, "pressure", 0],
  [/^pressure_mmhg$/, "pressure", 0],
  [/^o2hb_um$/, "red", 1],
  [/^hhb_um$/, "blue", 1],
];

const MINOR: Look[] = [
  [/^thb_um$/, "pulse", 1],
  [/^red_v$/, "red", 3],
  [/^dc_v$/, "plain", 2],
  [/^volume$/, "violet"],
  [/^speed_hz$/, "blue", 0],
  [/^perfusion_index_pct$/, "flow", 1],
  [/^quality$/, "plain", 2],
  [/^irregular$/, "plain", 0],
  [/^battery_pct$/, "plain", 0],
  [/^interval_s$/, "pulse", 2],
  [/^amplitude$/, "violet"],
  [/^board_ms$/, "plain", 0],
  [/^led\d_v$/, "red", 3],
  [/^led\d_(sd|min|max)_v$/, "plain", 3],
  [/^led\d_snr_db$/, "plain", 0],
  [/^dark_v$/, "plain", 3],
  [/^dark_(sd|min|max)_v$/, "plain", 3],
];

const UNITS: Record<string, string> = { uM: "µM" };

export function sourceOf(
  device: string,
  stream: Pick<DeviceStream, "name" | "rate_hz">,
  { name, unit, label }: Omit<Channel, "type">,
): Source {
  const matches = ([pattern]: Look) => pattern.test(name);
  const minor = MINOR.find(matches);
  const [, tone = "blue", digits] = MAIN.find(matches) ?? minor ?? [];
  return {
    key: `${device}/${stream.name}/${name}`,
    device,
    stream: stream.name,
    channel: name,
    rateHz: stream.rate_hz,
    label: label?.replace("O2", "O₂") ?? words(name),
    unit: UNITS[unit] ?? unit,
    tone,
    digits,
    minor: Boolean(minor) || stream.name === "raw",
  };
}

export function sourcesOf(device: string, streams: DeviceStream[]): Source[] {
  return streams.flatMap((stream) => stream.channels.map((channel) => sourceOf(device, stream, channel)));
}

/** As `finger · Vitals`. */
export const streamLabel = ({ device, stream }: Pick<Source, "device" | "stream">) =>
  `${device} · ${words(stream)}`;

/** The channel that shows the same quantity better, where a device has it. */
function betterChannel(channel: string): string | undefined {
  if (channel === "flow") return "perfusion_pu";
  if (channel === "ir_v") return "pleth";
  if (channel.endsWith("_gauge_v")) return channel.replace(/_gauge_v$/, "_elongation_pct");
  return undefined;
}

/** The main channels, less those that another of the same device shows better. */
export function mainSources(sources: Source[]): Source[] {
  const hasBetter = ({ device, channel }: Source) =>
    sources.some((other) => other.device === device && other.channel === betterChannel(channel));
  const main = sources.filter((source) => !source.minor && !hasBetter(source));
  return main.length ? main : sources;
}
