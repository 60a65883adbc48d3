import { useState } from "preact/hooks";
import { call, isOperator } from "../api/client";
import type { Device } from "../api/types";
import { faultsOf, LinkBadge } from "../device/indicators";
import { devices, kindOf } from "../state/devices";
import { href } from "../state/router";
import { Button } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { Card, Empty, Notice, Table } from "../ui/layout";
import { DeviceDialog } from "./DeviceDialog";

const ORIGINS = {
  flag: "Set at start-up",
  file: "Set in the settings file",
  demo: "Part of the demo",
  api: "",
};

export function Devices() {
  const [editing, setEditing] = useState<Device | "new">();
  const [removing, setRemoving] = useState<string>();
  const boards = devices.value.filter(({ parent }) => !parent);
  const actionsOf = (device: Device) =>
    device.origin === "api" && isOperator.value ? (
      <>
        <Button kind="quiet" icon="edit" label={`Change ${device.name}`} onClick={() => setEditing(device)} />
        <Button
          kind="quiet"
          icon="trash"
          label={`Remove ${device.name}`}
          onClick={() => setRemoving(device.name)}
        />
      </>
    ) : (
      <small>{ORIGINS[device.origin]}</small>
    );
  return (
    <Card
      title="Devices"
      actions={
        isOperator.value && (
          <Button icon="plus" onClick={() => setEditing("new")}>
            Add a device
          </Button>
        )
      }
    >
      {boards.length ? (
        <Table label="Devices" columns={["Name", "Instrument", "Port", "Link", ""]}>
          {boards.map((device) => (
            <tr key={device.name}>
              <td class="short">
                <a href={href("device", device.name)}>{device.name}</a>
              </td>
              <td>{kindOf(device.driver)}</td>
              <td class="text muted">
                {device.port}
                {device.problem?.reason === "port_ambiguous" && <Notice>{faultsOf(device)}</Notice>}
              </td>
              <td>
                <LinkBadge device={device} />
              </td>
              <td class="short last">{actionsOf(device)}</td>
            </tr>
          ))}
        </Table>
      ) : (
        <Empty icon="plug" title="No devices yet">
          Plug an instrument in, and add it here.
        </Empty>
      )}
      {editing && (
        <DeviceDialog
          device={editing === "new" ? undefined : editing}
          onClose={() => setEditing(undefined)}
        />
      )}
      {removing && (
        <Dialog
          title={`Remove ${removing}?`}
          submit="Remove"
          danger
          onSubmit={() => call("device.remove", { name: removing })}
          onClose={() => setRemoving(undefined)}
        >
          <p>Its sessions and its calibration are kept.</p>
        </Dialog>
      )}
    </Card>
  );
}
