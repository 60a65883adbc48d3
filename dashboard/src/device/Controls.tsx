/** A device's controls, drawn from its driver's description. */
import { isOperator } from "../api/client";
import type { Device, Field } from "../api/types";
import { control, isLive, statusOf } from "../state/devices";
import { groupsOf, LiveField } from "../ui/Fields";

export const mayControl = (device: Device) => isOperator.value && isLive(device);

/** The controls of these names, where the driver has them. */
export function Controls({ device, names }: { device: Device; names: string[] }) {
  return (
    <>
      {device.controls
        .filter(({ name }) => names.includes(name))
        .map((field) => (
          <LiveField
            key={field.name}
            field={field}
            value={statusOf(device)[field.name]}
            disabled={!mayControl(device)}
            send={(keys) => control(device, keys)}
          />
        ))}
    </>
  );
}

export function ControlGroups({ device, fields, open }: { device: Device; fields: Field[]; open: boolean }) {
  return (
    <>
      {groupsOf(fields, "Controls").map(([heading, members]) => (
        <details key={heading} class="card folding" open={open}>
          <summary>{heading}</summary>
          <div class="stack">
            <Controls device={device} names={members.map(({ name }) => name)} />
          </div>
        </details>
      ))}
    </>
  );
}
