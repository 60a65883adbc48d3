/** Choosing a port from those that are plugged in, or typing one. */
import { useEffect } from "preact/hooks";
import { useQuery } from "../api/hooks";
import type { Methods } from "../api/types";
import { kindOf } from "../state/devices";
import { Labelled, Select, TextInput } from "../ui/controls";

const PORT_SCAN_MS = 2000;

type Port = Methods["port.list"]["result"][number];

/** The ports that are plugged in now. */
export function usePorts(): Port[] {
  const { data = [], reload } = useQuery("port.list", {});
  useEffect(() => {
    const timer = setInterval(reload, PORT_SCAN_MS);
    return () => clearInterval(timer);
  }, []);
  return data;
}

/** Two cables may have the same description, so the socket is part of the name. */
function nameOf({ port, description, socket, device, driver }: Port): string {
  const what = driver ? kindOf(driver) : description || port;
  const where = socket ? `, USB socket ${socket}` : "";
  const user = device ? ` (used by ${device})` : "";
  return what + where + user;
}

function hintOf(chosen: Port | undefined): string | undefined {
  if (chosen?.known_by === "socket")
    return (
      "It has no serial number of its own, so keep it in this socket. " +
      "If you are not sure which cable it is, unplug one and see which entry goes."
    );
  if (chosen?.known_by === "serial_number") return "It is found again in any USB socket.";
  return undefined;
}

interface PortInputProps {
  ports: Port[];
  value: string;
  onValue: (port: string) => void;
}

export function PortInput({ ports, value, onValue }: PortInputProps) {
  const choices = ports.map((port) => [port.port, nameOf(port)] as const);
  return (
    <>
      {ports.length > 0 && (
        <Labelled label="Found on this computer" hint={hintOf(ports.find(({ port }) => port === value))}>
          <Select value={value} choices={choices} onValue={onValue} />
        </Labelled>
      )}
      <Labelled
        label="Port"
        hint={ports.length ? undefined : "None is found yet. Plug the instrument in, or type its port."}
      >
        <TextInput required placeholder="/dev/ttyUSB0 or usb:VID:PID" value={value} onValue={onValue} />
      </Labelled>
    </>
  );
}
