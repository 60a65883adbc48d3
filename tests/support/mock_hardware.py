"""USB devices and serial adapters for the real libusb and libserialport to find, by umockdev.

Run it under umockdev-wrapper. It prints the test bed's folder, then takes one JSON list a line,
[METHOD, ARGUMENT...] of Hardware, and answers each with a line of JSON.
"""

import collections
import errno
import json
import os
import select
import struct
import sys
import termios
import tty
from pathlib import Path

import gi

gi.require_version("UMockdev", "1.0")
from gi.repository import UMockdev  # noqa: E402

SUBMIT_URB, DISCARD_URB, REAP_URB, GET_CAPABILITIES, CLAIM = (
    0x8038550A,
    0x550B,
    0x4008550D,
    0x8004551A,
    0x8108551B,
)
URB_SIZE, URB_STATUS, URB_BUFFER, URB_LENGTH, URB_ACTUAL = 56, 4, 16, 24, 28
BULK, INTERRUPT = 2, 3


def descriptors(vendor, product, transfer_type, addresses):
    device = struct.pack("<BBHBBBBHHHBBBB", 18, 1, 0x200, 0, 0, 0, 64, vendor, product, 0x100, 1, 2, 3, 1)
    interface = bytes([9, 4, 0, 0, len(addresses), 3 if transfer_type == INTERRUPT else 0xFF, 0, 0, 0])
    for address in addresses:
        interface += struct.pack("<BBBBHB", 7, 5, address, transfer_type, 64, 1)
    return device + struct.pack("<BBHBBBBB", 9, 2, 9 + len(interface), 1, 1, 0, 0x80, 50) + interface


def usb_record(path, number, vendor, product, serial, transfer_type=INTERRUPT, addresses=(0x81, 0x01)):
    node = f"bus/usb/001/{number:03}"
    attributes = {
        "busnum": 1,
        "devnum": number,
        "dev": f"189:{number - 1}",
        "speed": 12,
        "bConfigurationValue": 1,
    }
    attributes.update(idVendor=f"{vendor:04x}", idProduct=f"{product:04x}", product="Mock board")
    if serial:
        attributes.update(serial=serial)
    lines = [
        f"P: {path}",
        f"N: {node}",
        f"E: DEVNAME=/dev/{node}",
        "E: SUBSYSTEM=usb",
        "E: DEVTYPE=usb_device",
    ]
    lines += [f"A: {name}={value}\\n" for name, value in attributes.items()]
    lines += [f"H: descriptors={descriptors(vendor, product, transfer_type, addresses).hex()}", ""]
    return "\n".join(lines)


class UsbKernel(UMockdev.IoctlBase):
    """The kernel's side of one device: reads wait for packets, and writes are kept."""

    def __init__(self):
        super().__init__()
        self.packets, self.reads, self.ended = collections.deque(), [], []
        self.written, self.gone, self.claims = b"", False, 0

    def do_handle_ioctl(self, client):
        request = client.get_request()
        handler = {SUBMIT_URB: self.submit, DISCARD_URB: self.discard, REAP_URB: self.reap}.get(request)
        self.claims += request == CLAIM
        error = handler(client.get_arg()) if handler else errno.ENOTTY * (request == GET_CAPABILITIES)
        client.complete(-1 if error else 0, error)
        return True

    def end(self, urb, status, length=0):
        urb.update(URB_STATUS, struct.pack("i", status))
        urb.update(URB_ACTUAL, struct.pack("i", length))
        self.ended.append(urb)

    def submit(self, argument):
        if self.gone:
            return errno.ENODEV
        address = bytes(argument.retrieve())  # the client's, until it is resolved
        urb = argument.resolve(0, URB_SIZE)
        fields = bytes(urb.retrieve())
        buffer = urb.resolve(URB_BUFFER, struct.unpack_from("i", fields, URB_LENGTH)[0])
        if fields[1] & 0x80:
            self.reads.append((address, urb, buffer))
        else:
            self.written += bytes(buffer.retrieve())
            self.end(urb, 0, len(buffer.retrieve()))
        return 0

    def discard(self, argument):
        address = bytes(argument.retrieve())
        for read in self.reads:
            if read[0] == address:
                self.reads.remove(read)
                self.end(read[1], -errno.ENOENT)
                return 0
        return errno.EINVAL

    def reap(self, argument):
        if self.reads and self.gone:
            self.end(self.reads.pop(0)[1], -errno.ESHUTDOWN)
        elif self.reads and self.packets:
            (_, urb, buffer), packet = self.reads.pop(0), self.packets.popleft()
            buffer.update(0, packet)
            self.end(urb, 0, len(packet))
        if not self.ended:
            return errno.ENODEV if self.gone else errno.EAGAIN
        argument.resolve(0, struct.calcsize("P")).set_ptr(0, self.ended.pop(0))
        return 0


class ModemLines(UMockdev.IoctlBase):
    """What a pseudo-terminal lacks of a serial port."""

    def __init__(self):
        super().__init__()
        self.requests, self.lines = [], termios.TIOCM_CTS

    def do_handle_ioctl(self, client):
        self.requests.append(client.get_request())
        if client.get_request() == termios.TIOCMGET:
            client.get_arg().resolve(0, 4).update(0, struct.pack("i", self.lines))
        client.complete(0, 0)
        return True


Plugged = collections.namedtuple("Plugged", "node kernel paths master links", defaults=(None, ()))


class Hardware:
    """Calls are for the device that was last plugged in or selected. Each has a number of its own."""

    def __init__(self):
        self.bed = UMockdev.Testbed.new()
        self.root = self.bed.get_root_dir()
        self.kernels, self.plugged = [], {}

    def select(self, number):
        self.number, self.device = number, self.plugged[number]

    def announce(self, number, device):
        self.plugged[number] = device
        self.select(number)
        self.kernels.append(device.kernel)
        self.bed.attach_ioctl(device.node, device.kernel)
        self.make_links()
        for path in device.paths:
            self.bed.uevent("/sys" + path, "add")

    def make_links(self):
        """As with udev, a name that several share leads to the last that was plugged in."""
        for pattern in ("dev/serial/*/*", "dev/.node/serial_*"):
            for leftover in Path(self.root).glob(pattern):
                leftover.unlink()
        owners = {link: number for number, device in self.plugged.items() for link in device.links}
        for link, number in owners.items():
            path = Path(self.root, "dev", link)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.symlink_to(f"../../ttyUSB{number}")
            os.symlink(f"188:{number}", f"{self.root}/dev/.node/{link.replace('/', '_')}")

    def plug_usb(self, number, vendor, product, serial, transfer_type, socket=None, addresses=(0x81, 0x01)):
        path = f"/devices/pci0000:00/usb1/1-{socket or number}"
        self.bed.add_from_string(usb_record(path, number, vendor, product, serial, transfer_type, addresses))
        self.announce(number, Plugged(f"/dev/bus/usb/001/{number:03}", UsbKernel(), [path]))

    def plug_adapter(self, number, serial, socket=None):
        socket, name = socket or number + 2, f"ttyUSB{number}"
        usb = f"/devices/pci0000:00/usb1/1-{socket}"
        path = f"{usb}/1-{socket}:1.0/{name}/tty/{name}"
        record = [f"P: {path}", f"N: {name}", f"E: DEVNAME=/dev/{name}", "E: SUBSYSTEM=tty"]
        record += [f"A: dev=188:{number}", f"L: device=../../../{name}", ""]
        self.bed.add_from_string("\n".join([usb_record(usb, number + 2, 0x0403, 0x6001, serial), *record]))
        master = self.bed.get_dev_fd(f"/dev/{name}")
        tty.setraw(master)
        links = [f"serial/by-id/usb-Mock_{serial}-if00-port0", f"serial/by-path/pci-usb-0:{socket}:1.0-port0"]
        self.announce(number, Plugged(f"/dev/{name}", ModemLines(), [usb, path], master, links))

    def bind_rfcomm(self, address):
        record = ["P: /devices/virtual/tty/rfcomm0", "N: rfcomm0", "E: DEVNAME=/dev/rfcomm0"]
        record += ["E: SUBSYSTEM=tty", "A: dev=216:0", f"A: address={address}\\n", ""]
        self.bed.add_from_string("\n".join(record))

    def also_name(self, name):
        """umockdev cannot give one name to two devices in turn, but it can link to the second."""
        os.symlink(os.readlink(self.root + self.device.node), f"{self.root}/dev/{name}")

    def unplug(self):
        device = self.plugged.pop(self.number)
        device.kernel.gone = True
        for path in reversed(device.paths):
            self.bed.uevent("/sys" + path, "remove")
        self.bed.detach_ioctl(device.node)
        if device.master is not None:
            terminal = os.readlink(self.root + device.node)
            # This hangs up, and leaves the bed its descriptor.
            os.dup2(os.open(os.devnull, os.O_RDWR), device.master)
            Path(self.root, "dev/.ptymap", terminal.replace("/", "_")).unlink(missing_ok=True)
        for path in reversed(device.paths):
            self.bed.remove_device("/sys" + path)
        Path(self.root + device.node).unlink(missing_ok=True)
        name = device.node.removeprefix("/dev/")
        Path(self.root, "dev/.node", name.replace("/", "_")).unlink(missing_ok=True)
        self.make_links()

    def set_cts(self, is_high):
        self.device.kernel.lines = termios.TIOCM_CTS if is_high else 0

    def send(self, data):
        if self.device.master is None:
            self.device.kernel.packets.append(bytes.fromhex(data))
        else:
            os.write(self.device.master, bytes.fromhex(data))

    def received(self):
        master = self.device.master
        if master is None:
            return self.device.kernel.written.hex()
        return os.read(master, 999).hex() if select.select([master], [], [], 0)[0] else ""

    def line(self):
        mode = termios.tcgetattr(self.device.master)
        return {"speed": mode[4], "flags": mode[2], "requests": self.device.kernel.requests}


def main():
    hardware = Hardware()
    print(hardware.root, flush=True)
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        print(json.dumps(getattr(hardware, method)(*arguments)), flush=True)


if __name__ == "__main__":
    main()
