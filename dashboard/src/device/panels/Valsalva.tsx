/** The Valsalva board: the mouth pressure against the band that the subject aims for. */
import type { Device } from "../../api/types";
import { readingOf } from "../../live/selection";
import { formatNumber } from "../../ui/format";
import { Badge, Card } from "../../ui/layout";
import { Meter } from "../../ui/Meter";
import { Controls } from "../Controls";

const AT_REST_MMHG = 3;

function Advice({ pressure, band: [low, high] }: { pressure: number; band: [number, number] }) {
  if (pressure < AT_REST_MMHG) return <Badge>At rest</Badge>;
  if (pressure < low)
    return (
      <Badge level="warn" icon="right">
        Blow harder
      </Badge>
    );
  return pressure > high ? (
    <Badge level="warn" icon="left">
      Ease off
    </Badge>
  ) : (
    <Badge level="good" icon="check">
      Hold it there
    </Badge>
  );
}

function PressureBar({ pressure, band }: { pressure: number | null; band: [number, number] }) {
  return (
    <div class="gauge tone-pressure">
      <div class="row">
        <span class="grow">
          <b class="value large">{formatNumber(pressure, 0)}</b> mmHg
        </span>
        {pressure !== null && <Advice pressure={Math.round(pressure)} band={band} />}
      </div>
      <Meter value={pressure} max={band[0] + band[1]} band={band} />
      <small class="centred">
        Target {band[0]} to {band[1]} mmHg
      </small>
    </div>
  );
}

export function ValsalvaPanel({ device }: { device: Device }) {
  const band: [number, number] = [
    Number(device.status.strain_low_mmhg ?? 25),
    Number(device.status.band_high_mmhg ?? 30),
  ];
  return (
    <Card title="Mouth pressure">
      <PressureBar pressure={readingOf(device, "pressure_mmhg")} band={band} />
      <Controls device={device} names={["zero"]} />
    </Card>
  );
}
