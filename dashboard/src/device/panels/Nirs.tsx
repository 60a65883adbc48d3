/** The tissue oximeter: how well the probe sits, and the zero point. */
import type { Device, FieldValue } from "../../api/types";
import { readingOf } from "../../live/selection";
import { statusOf } from "../../state/devices";
import { formatNumber } from "../../ui/format";
import { Badge, Card } from "../../ui/layout";
import { Meter } from "../../ui/Meter";
import { Controls } from "../Controls";

function SignalBar({
  device,
  slot,
  label,
  tone,
}: {
  device: Device;
  slot: string;
  label: string;
  tone: string;
}) {
  const volts = readingOf(device, `${slot}_v`);
  return (
    <div class={`gauge tone-${tone}`}>
      <div class="row">
        <span class="grow">{label}</span>
        {slot !== "dark" && (
          <small>{formatNumber(readingOf(device, `${slot}_snr_db`, 2), 0)} dB over noise</small>
        )}
        <b class="value" data-channel={`${slot}_v`}>
          {formatNumber(volts, 2)} V
        </b>
      </div>
      <Meter value={volts} max={Number(device.settings.reference_v)} />
    </div>
  );
}

function ZeroBadge({ zeroing }: { zeroing: FieldValue | undefined }) {
  if (zeroing)
    return (
      <Badge level="warn" icon="clock">
        Zeroing: keep still
      </Badge>
    );
  if (zeroing === false)
    return (
      <Badge level="good" icon="check">
        Set
      </Badge>
    );
  return null;
}

export function NirsPanel({ device }: { device: Device }) {
  const { zeroing } = statusOf(device);
  const { wavelength_1_nm, wavelength_2_nm } = device.settings;
  return (
    <>
      <Card title="Signal">
        <SignalBar device={device} slot="led1" label={`${wavelength_1_nm} nm`} tone="red" />
        <SignalBar device={device} slot="led2" label={`${wavelength_2_nm} nm`} tone="violet" />
        <SignalBar device={device} slot="dark" label="Dark" tone="plain" />
        <small>Place the probe so that both lights stand well above dark, and short of the bar's end.</small>
      </Card>
      <Card title="Zero point" actions={<ZeroBadge zeroing={zeroing} />}>
        <Controls device={device} names={["zero"]} />
      </Card>
    </>
  );
}
