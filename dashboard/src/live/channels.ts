/** How channels are named, coloured and rounded for people. One that is not listed goes by its own name. */
import type { DeviceStream } from "../api/types";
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

type Look = [pattern: RegExp, label: string, tone: Tone, digits?: number];

const MAIN: Look[] = [
  [/^pulse_bpm$/, "Pulse", "pulse", 0],
  [/^spo2_pct$/, "SpO₂", "oxygen", 0],
  [/^flow$/, "Flow", "flow", 0],
  [/^perfusion_pu$/, "Perfusion", "flow", 0],
  [/^pleth$/, "Pulse wave", "oxygen"],
  [/^ir_v$/, "Infrared light", "violet", 3],
  [/^ch(\d)_photocell_v$/, "Photocell $1", "pulse", 2],
  [/^ch(\d)_gauge_v$/, "Gauge $1", "violet", 2],
  [/^ch(\d)_elongation_pct$/, "Elongation $1", "violet", 3],
  [/^cuff_mmhg$/, "Cuff", "pressure", 0],
  [/^pressure_mmhg$/, "Mouth", "pressure", 0],
  [/^o2hb_um$/, "ΔO₂Hb", "red", 1],
  [/^hhb_um$/, "ΔHHb", "blue", 1],
];

const MINOR: Look[] = [
  [/^thb_um$/, "ΔtHb", "pulse", 1],
  [/^red_v$/, "Red light", "red", 3],
  [/^dc_v$/, "Mean light", "plain", 2],
  [/^volume$/, "Blood volume", "violet"],
  [/^speed_hz$/, "Blood speed", "blue", 0],
  [/^perfusion_index_pct$/, "Perfusion index", "flow", 1],
  [/^quality$/, "Signal quality", "plain", 2],
  [/^battery_pct$/, "Battery", "plain", 0],
  [/^interval_s$/, "Beat interval", "pulse", 2],
  [/^amplitude$/, "Beat height", "violet"],
  [/^board_ms$/, "Board clock", "plain", 0],
  [/^led(\d)_v$/, "LED $1", "red", 3],
  [/^led(\d)_(sd|min|max)_v$/, "LED $1 $2", "plain", 3],
  [/^led(\d)_snr_db$/, "LED $1 signal to noise", "plain", 0],
  [/^dark_v$/, "Dark", "plain", 3],
  [/^dark_(sd|min|max)_v$/, "Dark $1", "plain", 3],
];

const UNITS: Record<string, string> = { uM: "µM" };

export function sourceOf(
  device: string,
  stream: Pick<DeviceStream, "name" | "rate_hz">,
  channel: string,
  unit: string,
): Source {
  const matches = ([pattern]: Look) => pattern.test(channel);
  const minor = MINOR.find(matches);
  const look = MAIN.find(matches) ?? minor;
  return {
    key: `${device}/${stream.name}/${channel}`,
    device,
    stream: stream.name,
    channel,
    rateHz: stream.rate_hz,
    label: look ? channel.replace(look[0], look[1]) : words(channel),
    unit: UNITS[unit] ?? unit,
    tone: look?.[2] ?? "blue",
    digits: look?.[3],
    minor: Boolean(minor) || stream.name === "raw",
  };
}

export function sourcesOf(device: string, streams: DeviceStream[]): Source[] {
  return streams.flatMap((stream) =>
    stream.channels.map(({ name, unit }) => sourceOf(device, stream, name, unit)),
  );
}

/** The main channels, less those that another of the same device shows better. */
export function mainSources(sources: Source[]): Source[] {
  const better = (channel: string) =>
    ({ flow: "perfusion_pu", ir_v: "pleth" })[channel] ?? channel.replace(/_gauge_v$/, "_elongation_pct");
  const main = sources.filter(
    (source) =>
      !source.minor &&
      !sources.some(
        (other) =>
          other !== source &&
          other.device === source.device &&
          other.channel !== source.channel &&
          other.channel === better(source.channel),
      ),
  );
  return main.length ? main : sources;
}
