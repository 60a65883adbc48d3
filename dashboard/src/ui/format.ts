/** Numbers and times as text. Numbers never follow the locale. */
export const DASHES = "– –";

const pad = (value: number) => String(value).padStart(2, "0");

function decimalsForFourFigures(value: number): number {
  if (value === 0) return 0;
  const exponent = Math.floor(Math.log10(Math.abs(value)));
  return Math.min(Math.max(3 - exponent, 0), 9);
}

/** Without `digits`, to about four significant figures. */
export function formatNumber(value: number | null | undefined, digits?: number): string {
  if (value == null || !Number.isFinite(value)) return DASHES;
  const text = Math.abs(value).toFixed(digits ?? decimalsForFourFigures(value));
  return value < 0 && Number(text) ? `−${text}` : text;
}

/** As `1:02:03` or `2:03`, with `digits` decimals. */
export function formatDuration(seconds: number, digits = 0): string {
  const scale = 10 ** digits;
  const ticks = Math.floor(Math.max(seconds, 0) * scale + 1e-3);
  const whole = Math.floor(ticks / scale);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const fraction = digits ? `.${String(ticks % scale).padStart(digits, "0")}` : "";
  return `${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}${fraction}`;
}

export function formatClock(t: number): string {
  const date = new Date(t * 1000);
  return `${pad(date.getHours())}:${pad(date.getMinutes())}:${pad(date.getSeconds())}`;
}

const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric" });

export const formatDate = (t: number) => `${DAY.format(t * 1000)}, ${formatClock(t).slice(0, 5)}`;

/** `2026-03-01` as `1 Mar 2026`, whatever the browser's time zone. */
export const formatDay = (date: string) => DAY.format(new Date(`${date}T12:00`));

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return `${formatNumber(bytes / 1000 ** power, power > 1 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** `link_lost` as `Link lost`. */
export const words = (name: string) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** As `1 session` or `2 sessions`. */
export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** A typed number, with a decimal point or comma; NaN if it is none. */
export const parseNumber = (text: string) =>
  text.trim() ? Number(text.replace(",", ".").replace("−", "-")) : NaN;

/** A typed time such as `2:30` or `1:02:03.5`, in seconds. Throws if it is none. */
export function parseDuration(text: string): number {
  const seconds = text.split(":").reduce((sum, part) => sum * 60 + parseNumber(part), 0);
  if (!Number.isFinite(seconds)) throw new Error("Give the time as minutes and seconds, such as 2:30.");
  return seconds;
}

/** The local midnight that begins a day, or one some days after it. */
export function midnight(day: string, daysLater = 0): number | undefined {
  const date = new Date(`${day}T00:00`);
  const t = date.setDate(date.getDate() + daysLater) / 1000;
  return t >= 0 ? t : undefined;
}
