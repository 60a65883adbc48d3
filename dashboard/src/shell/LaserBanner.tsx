/** The sign that a laser is on, with its one-press off. Viewers have it too. */
import { call, connection } from "../api/client";
import { useAction } from "../api/hooks";
import { devices } from "../state/devices";
import { Button } from "../ui/controls";
import { Icon } from "../ui/Icon";

export function LaserBanner() {
  const action = useAction();
  const lit = devices.value.filter((device) => device.lasers_on).map(({ name }) => name);
  if (!lit.length) return null;
  return (
    <div class="banner laser" role="alert">
      <Icon name="laser" />
      <strong>{connection.value === "online" ? "LASER ON" : "LASER MAY BE ON"}</strong>
      <span class="grow">{action.error ?? `${lit.join(", ")} · Do not look into the probe.`}</span>
      <Button icon="stop" onClick={() => action.run(() => call("lasers.off"))}>
        Lasers off
      </Button>
    </div>
  );
}
