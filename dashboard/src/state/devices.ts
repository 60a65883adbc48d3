/** The daemon's devices, kept current, and what can be said of one from its description. */
import { computed, signal } from "@preact/signals";
import { call, connection, on, onSync, type FieldValues } from "../api/client";
import type { Device } from "../api/types";

export const devices = signal<Device[]>([]);
export const devicesLoaded = signal(false);

/** A base station measures nothing itself, and gives way to its sensors once it has any. */
export const measuringDevices = computed(() =>
  devices.value.filter((device) => !devices.value.some((other) => other.parent === device.name)),
);

onSync(async () => {
  devices.value = await call("device.list");
  devicesLoaded.value = true;
});

on("device", (device) => {
  const known = devices.value;
  if (device.removed) devices.value = known.filter(({ name }) => name !== device.name);
  else if (findDevice(device.name))
    devices.value = known.map((old) => (old.name === device.name ? device : old));
  else devices.value = [...known, device];
});

export const findDevice = (name: string) => devices.value.find((device) => device.name === name);
export const isLive = (device: Device) => connection.value === "online" && device.link === "connected";

/** The board's state, or nothing where it is not known to be current. */
export const statusOf = (device: Device): FieldValues => (isLive(device) ? device.status : {});

/** Whether it waits for a user to start it. */
export function isIdle(device: Device): boolean {
  return (
    isLive(device) && Object.entries(device.start ?? {}).some(([key, value]) => device.status[key] !== value)
  );
}

export const control = (device: Device, keys: FieldValues) =>
  call("device.control", { device: device.name, ...keys });

const KINDS: Record<string, string> = {
  ldf: "Laser Doppler",
  "wireless-oximeter": "Wireless oximeter",
  plethysmograph: "Plethysmograph",
  nirs: "Tissue oximeter",
  valsalva: "Valsalva",
  "contec-v5": "Contec oximeter (V5)",
  "contec-v7": "Contec oximeter (V7)",
  "contec-hid": "Contec oximeter (USB HID)",
  berrymed: "BerryMed oximeter",
  nonin: "Nonin oximeter",
  boardlink: "Boardlink",
  text: "Lines of text (Arduino, ESP32, Pico)",
};

export const kindOf = (driver: string) => KINDS[driver] ?? driver;

/** The settings that a driver must be told about its board, which a form does not fold away. */
export const leadingSettings = (driver: string) =>
  driver === "text" ? ["rate_hz", "columns", "time_column", "baud"] : [];

/** All that decides which devices suit an examination or a protocol. */
export const deviceAbilities = () => devices.value.map(({ name, link, streams }) => [name, link, streams]);
