"""The libserialport and libusb code, on devices that umockdev emulates."""

import json
import os
import signal
import struct
import subprocess
import sys
import termios
import time

import pytest

from contec_capture import START_READINGS, STOP, assert_makers_readings, captured_reports
from harness import PATIENCE_S, ROOT, wait_for
from processes import open_descriptors

BULK, INTERRUPT = 2, 3
INIT, ACK1, ACK2, STATUS = "7f800001", "7f800002", "7f800003", "7f80000901c444c40a05"


class Hardware:
    def __init__(self):
        command = ["umockdev-wrapper", sys.executable, ROOT / "tests/support/mock_hardware.py"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.root = self.process.stdout.readline().strip()
        self.env = {"LD_PRELOAD": "libumockdev-preload.so.0", "UMOCKDEV_DIR": self.root}
        self.env["ASAN_OPTIONS"] = "verify_asan_link_order=0"

    def __call__(self, *call):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def plug_adapter_at_once(self, daemon, number, serial):
        """The mock takes several steps. A daemon that opened the port midway would see it change."""
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(daemon.process.pid, os.WUNTRACED)
            self("plug_adapter", number, serial)
        finally:
            daemon.process.send_signal(signal.SIGCONT)

    def shake_hands(self, daemon):
        daemon.wait_link("a", "connecting")
        self("send", INIT)
        wait_for(lambda: ACK1 in self("received"), "the acknowledgement")
        self("send", ACK2 + STATUS)
        assert daemon.wait_link("a")["status"]["power_a_mw"] == 10


@pytest.fixture
def hardware():
    running = Hardware()
    yield running
    running.process.communicate(timeout=PATIENCE_S)


@pytest.mark.parametrize(
    "port", ["/dev/ttyUSB0", "/dev/serial/by-id/usb-Mock_A1-if00-port0", "usb:0403:6001:A1"]
)
def test_a_serial_adapter_is_found_again_under_another_number(hardware, start_daemon, port):
    hardware("plug_adapter", 0, "A1")
    daemon = start_daemon(f"name=a,driver=ldf,port={port}", env=hardware.env)
    hardware.shake_hands(daemon)
    line = hardware("line")
    assert line["speed"] == termios.B57600 and line["flags"] & termios.CRTSCTS
    assert {termios.TIOCMGET, termios.TIOCEXCL} <= set(line["requests"])
    hardware("unplug")
    daemon.wait_link("a", "absent")
    assert open_descriptors(daemon.process.pid, "/dev/pts") == 0
    hardware.plug_adapter_at_once(daemon, 1, "A1")
    hardware.shake_hands(daemon)


def test_another_adapter_that_takes_the_number_is_left_alone(hardware, start_daemon):
    hardware("plug_adapter", 0, "A1")
    daemon = start_daemon("name=a,driver=ldf,port=/dev/ttyUSB0", env=hardware.env)
    hardware.shake_hands(daemon)
    hardware("unplug")
    daemon.wait_link("a", "absent")
    hardware("plug_adapter", 1, "B2")
    hardware("also_name", "ttyUSB0")
    time.sleep(1.2)  # two retries
    wait_for(lambda: "usb-Mock_A1" in daemon.device("a")["problem"]["message"])
    assert hardware("line")["requests"] == []


def test_ports_are_listed_by_their_identity_and_never_opened(hardware, start_daemon):
    hardware("plug_usb", 9, 0x1234, 0x5678, "S1", INTERRUPT)
    hardware("plug_adapter", 0, "A1")
    daemon = start_daemon(env=hardware.env)
    stable = "/dev/serial/by-id/usb-Mock_A1-if00-port0"
    assert [(port["kind"], port["port"]) for port in daemon.call("port.list")] == [
        ("serial", stable),
        ("usb", "usb:1234:5678:S1"),
    ]
    assert hardware("line")["requests"] == []
    assert daemon.call("device.add", name="a", driver="ldf", port="/dev/ttyUSB0")["port"] == stable
    assert daemon.call("port.list")[0]["device"] == "a"


def test_the_base_station_is_read_by_interrupt_transfers_and_may_be_unplugged(hardware, start_daemon):
    daemon = start_daemon("name=w,driver=wireless-oximeter,port=usb:1234:5678:S1", env=hardware.env)
    client = daemon.connect()
    client.call("subscribe")
    for turn, number in enumerate((5, 6, 7), 1):
        hardware("plug_usb", number, 0x1234, 0x5678, "S1", INTERRUPT)
        for wave in range(20):
            hardware("send", struct.pack("<HBHBB", 71, 96, 1000 + wave, 2, 80).hex())
        assert client.wait_samples("w.2", "pleth", 20 * turn)["pleth"][-20:] == list(range(1000, 1020))
        hardware("unplug")
        daemon.wait_link("w", "absent")
        wait_for(lambda: open_descriptors(daemon.process.pid, hardware.root + "/dev/bus") == 0)
    assert set(client.samples("w.2", "vitals")["spo2_pct"]) == {96}


def test_a_device_with_another_serial_number_is_not_taken(hardware, start_daemon):
    hardware("plug_usb", 5, 0x1234, 0x5678, "S2", INTERRUPT)
    daemon = start_daemon("name=w,driver=wireless-oximeter,port=usb:1234:5678:S1", env=hardware.env)
    assert "serial number S1" in wait_for(lambda: daemon.device("w")["problem"])["message"]


def test_bulk_endpoints_carry_a_byte_stream_both_ways(hardware, start_daemon):
    hardware("plug_usb", 5, 0x1234, 0x5678, "S1", BULK)
    daemon = start_daemon("name=a,driver=ldf,port=usb:1234:5678", env=hardware.env)
    hardware.shake_hands(daemon)
    daemon.stop()
    assert "7f800005" in hardware("received")


def test_a_real_contecs_reports_give_its_makers_readings(hardware, start_daemon):
    reports = captured_reports()
    hardware("plug_usb", 5, 0x28E9, 0x028A, "S1", INTERRUPT)
    daemon = start_daemon("name=a,driver=contec-hid,port=usb:28e9:028a,clock=counter", env=hardware.env)
    client = daemon.connect()
    client.call("subscribe")
    wait_for(lambda: START_READINGS.hex() in hardware("received"), "the start command")
    for at in range(0, len(reports), 64):
        hardware("send", reports[at:at + 64].hex())
    assert_makers_readings(client.wait_samples("a", "vitals", 100))
    daemon.stop()
    assert hardware("received").endswith(STOP.hex())
