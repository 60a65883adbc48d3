/** Adding or changing a device, and then watching its handshake. */
import { useEffect, useState } from "preact/hooks";
import { call, sentence, type FieldValues } from "../api/client";
import { useQuery } from "../api/hooks";
import type { Device, Field } from "../api/types";
import { faultsOf, LinkBadge } from "../device/indicators";
import { findDevice, isLive, kindOf, leadingSettings } from "../state/devices";
import { Button, Labelled, Select, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { FieldForm } from "../ui/Fields";
import { Notice } from "../ui/layout";

const PORT_SCAN_MS = 2000;

function PortInput({ value, onValue }: { value: string; onValue: (port: string) => void }) {
  const { data = [], reload } = useQuery("port.list", {});
  useEffect(() => {
    const timer = setInterval(reload, PORT_SCAN_MS);
    return () => clearInterval(timer);
  }, []);
  const choices = data.map(
    ({ port, description, device }) =>
      [port, `${description || port}${device ? ` (used by ${device})` : ""}`] as const,
  );
  return (
    <>
      {data.length > 0 && (
        <Labelled label="Found on this computer">
          <Select value={value} choices={choices} onValue={onValue} />
        </Labelled>
      )}
      <Labelled
        label="Port"
        hint={data.length ? undefined : "None is found yet. Plug the instrument in, or type its port."}
      >
        <TextInput required placeholder="/dev/ttyUSB0 or usb:VID:PID" value={value} onValue={onValue} />
      </Labelled>
    </>
  );
}

function Handshake({ device, onChange }: { device: Device; onChange: () => void }) {
  const steps: [string, boolean][] = [
    ["Saved", true],
    [`Port open: ${device.port}`, device.link !== "absent"],
    ["The instrument answers", isLive(device)],
  ];
  return (
    <div class="stack" role="status">
      <div class="row">
        <b>{device.name}</b>
        <LinkBadge device={device} />
      </div>
      <ol class="steps">
        {steps.map(([text, done]) => (
          <li class={done ? "good" : "neutral"} data-sign={done ? "✓" : "…"}>
            {text}
          </li>
        ))}
      </ol>
      {isLive(device) ? (
        <Notice level="good">It is ready, and has its tile on the overview.</Notice>
      ) : (
        <>
          <Notice>{faultsOf(device).join(" ")}</Notice>
          <div>
            <Button onClick={onChange}>Change the port or instrument</Button>
          </div>
        </>
      )}
    </div>
  );
}

export function DeviceDialog({ device, onClose }: { device?: Device; onClose: () => void }) {
  const drivers = useQuery("driver.list", {}).data ?? [];
  const [form, setForm] = useState({
    name: device?.name ?? "",
    driver: device?.driver ?? "",
    port: device?.port ?? "",
    settings: {} as FieldValues,
  });
  const [exists, setExists] = useState(Boolean(device));
  const [watching, setWatching] = useState(false);
  const change = (part: Partial<typeof form>) => setForm({ ...form, ...part });
  const driver = drivers.find(({ name }) => name === form.driver);
  const stored = exists ? findDevice(form.name) : undefined;
  const kept = stored?.driver === form.driver ? stored.settings : {};
  const leading = leadingSettings(form.driver);

  const settingsForm = (isShown: (field: Field) => boolean) => (
    <FieldForm
      fields={driver?.settings.filter(isShown) ?? []}
      values={{ ...kept, ...form.settings }}
      onValue={(key, value) => change({ settings: { ...form.settings, [key]: value } })}
    />
  );

  async function save() {
    if (!driver) throw new Error("Choose what kind of instrument it is.");
    if (Object.values(form.settings).some(Number.isNaN))
      throw new Error("One of the settings is not a number.");
    const { name } = form;
    const port = form.port.trim();
    const settings = Object.keys(form.settings).length ? form.settings : undefined;
    if (exists) {
      const newDriver = stored?.driver === form.driver ? undefined : form.driver;
      await call("device.update", { name, port, driver: newDriver, settings });
    } else {
      await call("device.add", { name, port, driver: form.driver, settings });
    }
    setExists(true);
    setWatching(true);
  }

  if (watching && stored)
    return (
      <Dialog title="Connecting" onClose={onClose}>
        <Handshake device={stored} onChange={() => setWatching(false)} />
      </Dialog>
    );
  return (
    <Dialog
      title={exists ? `Change ${form.name}` : "Add a device"}
      submit="Connect"
      onSubmit={save}
      stayOpen
      onClose={onClose}
    >
      <Labelled
        label="Instrument"
        hint={driver && `${sentence(driver.summary)} Line: ${driver.usb_hid ? "USB" : driver.line}.`}
      >
        <Select
          value={form.driver}
          choices={drivers.map(({ name }) => [name, kindOf(name)] as const)}
          onValue={(name) => change({ driver: name, settings: {} })}
        />
      </Labelled>
      <PortInput value={form.port} onValue={(port) => change({ port })} />
      {!exists && (
        <Labelled label="Name" hint="Letters, digits, - and _, such as bed-3 or finger.">
          <TextInput required maxLength={32} value={form.name} onValue={(name) => change({ name })} />
        </Labelled>
      )}
      {settingsForm(({ name }) => leading.includes(name))}
      {driver && (
        <details>
          <summary>Line and other settings</summary>
          <div class="stack">{settingsForm(({ name }) => !leading.includes(name))}</div>
        </details>
      )}
    </Dialog>
  );
}
