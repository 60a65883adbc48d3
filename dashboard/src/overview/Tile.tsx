import { DeviceAlarm } from "../alarms/marks";
import type { Device } from "../api/types";
import { LiveChart } from "../charts/LiveChart";
import { Battery, faultsOf, LinkBadge, Readouts } from "../device/indicators";
import { wavesOf } from "../live/selection";
import { isIdle, kindOf } from "../state/devices";
import { sessionOf } from "../state/recording";
import { href } from "../state/router";
import { Badge, Notice } from "../ui/layout";

export function Tile({ device }: { device: Device }) {
  const subject = sessionOf(device.name)?.subject;
  const wave = wavesOf(device)[0];
  const faults = faultsOf(device);
  const windowS = (wave?.[0]?.rateHz ?? 0) > 10 ? 6 : 30;
  return (
    <article class={`tile ${faults.length ? "troubled" : ""}`} aria-label={device.name}>
      <header>
        <h2 class="clip">
          <a href={href("device", device.name)}>{device.name}</a>
        </h2>
        <span class="muted clip grow">{subject ?? kindOf(device.driver)}</span>
        {device.recording && (
          <Badge level="bad" icon="record">
            <span class="badge-words">Rec</span>
          </Badge>
        )}
        <Battery device={device} />
        <LinkBadge device={device} />
      </header>
      <Readouts device={device} />
      <div class="wave">
        {wave && <LiveChart sources={wave} windowS={windowS} bare />}
        {wave && (
          <small class="wave-label">
            {wave.map(({ label }) => label).join(", ")} · {windowS} s
          </small>
        )}
        <DeviceAlarm device={device.name} />
        <Notice level="warn">{faults.join(" ")}</Notice>
        {!faults.length && isIdle(device) && <Notice>Not measuring. Open it to start.</Notice>}
      </div>
    </article>
  );
}
