/** A tile for each device, laid out so that up to sixteen fill the screen. */
import { measuringDevices } from "../state/devices";
import { Page } from "../ui/layout";
import { Tile } from "./Tile";

export function Overview() {
  return (
    <Page title="Overview">
      <div class="tiles across-3">
        {measuringDevices.value.map((device) => (
          <Tile key={device.name} device={device} />
        ))}
      </div>
    </Page>
  );
}
