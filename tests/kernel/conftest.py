import contextlib
import itertools

import pytest

from guest import Guest, GuestDaemon
from harness import Simulator, wait_for


@pytest.fixture(scope="session")
def guest(tmp_path_factory):
    running = Guest(tmp_path_factory.mktemp("guest"))
    yield running
    running.close()


@pytest.fixture
def start_simulator(tmp_path):
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:

        def start(board, *flags):
            simulator = Simulator(tmp_path / f"board-{next(numbers)}", board, *flags)
            stack.callback(simulator.stop)
            return simulator

        yield start


class Sockets:
    """The guest's eight USB sockets, from 1."""

    def __init__(self, guest):
        self.guest, self.devices = guest, {}

    def find(self, socket, pattern):
        """The name of a file below the socket's device in /sys, or ""."""
        names = f"/sys/bus/usb/devices/1-{socket}/{pattern}"
        return self.guest.run(f"for name in {names}; do [ ! -e $name ] || echo ${{name##*/}}; done").strip()

    def terminal(self, socket):
        name = self.find(socket, "*:1.0/ttyUSB*") or self.find(socket, "*:1.0/tty/*")
        return name and f"/dev/{name}"

    def has_hid_driver(self, socket):
        return bool(self.find(socket, "*:1.0/*/hidraw"))

    def plug(self, socket, chip, simulator, **options):
        """Returns once the kernel's driver and udev have done their work."""
        self.devices[socket] = chip(self.guest, socket, simulator.link, **options)
        wait_for(lambda: self.terminal(socket) or self.has_hid_driver(socket), "the driver")
        self.guest.run("udevadm settle")
        return self.devices[socket]

    def unplug(self, socket):
        self.devices.pop(socket).unplug()
        wait_for(lambda: not self.find(socket, "idVendor"), "the kernel to let go")


@pytest.fixture
def sockets(guest, start_simulator):
    usb = Sockets(guest)
    yield usb
    for socket in list(usb.devices):
        usb.unplug(socket)


@pytest.fixture
def daemon(guest, sockets):
    running = GuestDaemon(guest)
    yield running
    running.close()
