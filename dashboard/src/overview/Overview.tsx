/** A tile for each device, laid out so that up to sixteen fill the screen. */
import { useState } from "preact/hooks";
import { isOperator } from "../api/client";
import { DeviceDialog } from "../settings/DeviceDialog";
import { isLive, measuringDevices } from "../state/devices";
import { Button } from "../ui/controls";
import { Empty, Page } from "../ui/layout";
import { Tile } from "./Tile";

const tilesAcross = (count: number) => Math.min(Math.ceil(Math.sqrt(count)), 4);

export function Overview() {
  const [adding, setAdding] = useState(false);
  const all = measuringDevices.value;
  const add = isOperator.value && (
    <Button icon="plus" kind={all.length ? undefined : "primary"} onClick={() => setAdding(true)}>
      Add a device
    </Button>
  );
  return (
    <Page
      title="Overview"
      subtitle={all.length > 0 && `${all.filter(isLive).length} of ${all.length} connected`}
      actions={all.length > 0 && add}
    >
      {all.length ? (
        <div class={`tiles across-${tilesAcross(all.length)}`}>
          {all.map((device) => (
            <Tile key={device.name} device={device} />
          ))}
        </div>
      ) : (
        <Empty icon="plug" title="Connect your first instrument" actions={add}>
          {add
            ? "Plug it in and switch it on. Then say what it is and which port it is on, and its readings will appear here."
            : "No device is set up yet. An operator can add one."}
        </Empty>
      )}
      {adding && <DeviceDialog onClose={() => setAdding(false)} />}
    </Page>
  );
}
