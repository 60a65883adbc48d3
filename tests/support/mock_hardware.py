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


def descriptors(vendor, product, transfer_type):
    device = struct.pack("<BBHBBBBHHHBBBB", 18, 1, 0x200, 0, 0, 0, 64, vendor, product, 0x100, 1, 2, 3, 1)
    interface = bytes([9, 4, 0, 0, 2, 3 if transfer_type == INTERRUPT else 0xFF, 0, 0, 0])
    endpoints = b"".join(
        struct.pack("<BBBBHB", 7, 5, address, transfer_type, 64, 1) for address in (0x81, 0x01)
    )
    return device + struct.pack("<BBHBBBBB", 9, 2, 32, 1, 1, 0, 0x80, 50) + interface + endpoints


def usb_record(path, number, vendor, product, serial, transfer_type=INTERRUPT):
    node = f"bus/usb/001/{number:03}"
    attributes = {
        "busnum": 1,
        "devnum": number,
        "dev": f"189:{number - 1}",
        "speed": 12,
        "bConfigurationValue": 1,
    }
    attributes.update(
        idVendor=f"{vendor:04x}", idProduct=f"{product:04x}", serial=serial, product="Mock board"
    )
    lines = [
        f"P: {path}",
        f"N: {node}",
        f"E: DEVNAME=/dev/{node}",
        "E: SUBSYSTEM=usb",
        "E: DEVTYPE=usb_device",
    ]
    lines += [f"A: {name}={value}\\n" for name, value in attributes.items()]
    return "\n".join([*lines, f"H: descriptors={descriptors(vendor, product, transfer_type).hex()}", ""])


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
        self.requests = []

    def do_handle_ioctl(self, client):
        self.requests.append(client.get_request())
        if client.get_request() == termios.TIOCMGET:
            client.get_arg().resolve(0, 4).update(0, struct.pack("i", termios.TIOCM_CTS))
        client.complete(0, 0)
        return True


class Hardware:
    def __init__(self):
        self.bed = UMockdev.Testbed.new()
        self.root = self.bed.get_root_dir()
        self.kernels = []

    def announce(self, node, kernel, *paths):
        self.node, self.kernel, self.paths = node, kernel, ["/sys" + path for path in paths]
        self.kernels.append(kernel)
        self.bed.attach_ioctl(node, kernel)
        for path in self.paths:
            self.bed.uevent(path, "add")

    def plug_usb(self, number, vendor, product, serial, transfer_type):
        path = f"/devices/pci0000:00/usb1/1-{number}"
        self.bed.add_from_string(usb_record(path, number, vendor, product, serial, transfer_type))
        self.announce(f"/dev/bus/usb/001/{number:03}", UsbKernel(), path)

    def plug_adapter(self, number, serial):
        usb, name = f"/devices/pci0000:00/usb1/1-{number + 2}", f"ttyUSB{number}"
        path = f"{usb}/1-{number + 2}:1.0/{name}/tty/{name}"
        record = [f"P: {path}", f"N: {name}", f"S: serial/by-id/usb-Mock_{serial}-if00-port0"]
        record += [
            f"E: DEVNAME=/dev/{name}",
            "E: SUBSYSTEM=tty",
            f"A: dev=188:{number}",
            f"L: device=../../../{name}",
        ]
        self.bed.add_from_string(
            usb_record(usb, number + 2, 0x0403, 0x6001, serial) + "\n" + "\n".join(record) + "\n"
        )
        os.symlink(f"188:{number}", f"{self.root}/dev/.node/serial_by-id_usb-Mock_{serial}-if00-port0")
        self.master = self.bed.get_dev_fd(f"/dev/{name}")
        tty.setraw(self.master)
        self.announce(f"/dev/{name}", ModemLines(), usb, path)

    def also_name(self, name):
        """umockdev cannot give one name to two devices in turn, but it can link to the second."""
        os.symlink(os.readlink(self.root + self.node), f"{self.root}/dev/{name}")

    def unplug(self):
        self.kernel.gone = True
        for path in reversed(self.paths):
            self.bed.uevent(path, "remove")
        self.bed.detach_ioctl(self.node)
        if isinstance(self.kernel, ModemLines):
            os.dup2(
                os.open(os.devnull, os.O_RDWR), self.master
            )  # hangs up, and leaves the bed its descriptor
        for path in reversed(self.paths):
            self.bed.remove_device(path)
        for pattern in ("serial/by-id/*", ".node/*", ".ptymap/*", "ttyUSB*"):
            for leftover in Path(self.root, "dev").glob(pattern):
                leftover.unlink()

    def send(self, data):
        if isinstance(self.kernel, UsbKernel):
            self.kernel.packets.append(bytes.fromhex(data))
        else:
            os.write(self.master, bytes.fromhex(data))

    def received(self):
        if isinstance(self.kernel, UsbKernel):
            return self.kernel.written.hex()
        return os.read(self.master, 999).hex() if select.select([self.master], [], [], 0)[0] else ""

    def line(self):
        mode = termios.tcgetattr(self.master)
        return {"speed": mode[4], "flags": mode[2], "requests": self.kernel.requests}


def main():
    hardware = Hardware()
    print(hardware.root, flush=True)
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        print(json.dumps(getattr(hardware, method)(*arguments)), flush=True)


if __name__ == "__main__":
    main()
