"""The libserialport and libusb code, on devices that umockdev emulates."""

import fcntl
import os
import struct
import termios

import pytest

from contec_capture import START_READINGS, STOP, assert_makers_readings, captured_reports
from hardware import BULK, INIT, INTERRUPT
from harness import wait_for
from observing import problem_of
from processes import open_descriptors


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
    hardware.at_once(daemon, "unplug")
    daemon.wait_link("a", "absent")
    wait_for(lambda: open_descriptors(daemon.process.pid, "/dev/pts") == 0, "the port to close")
    hardware.at_once(daemon, "plug_adapter", 1, "A1")
    hardware.shake_hands(daemon)


def test_libserialport_gets_a_port_only_once_it_is_free_and_it_is_locked_then(hardware, start_daemon):
    hardware("plug_adapter", 0, "A1")
    other_program = os.open(f"{hardware.root}/dev/ttyUSB0", os.O_RDWR | os.O_NOCTTY)
    fcntl.flock(other_program, fcntl.LOCK_EX)
    daemon = start_daemon("name=a,driver=ldf,port=/dev/ttyUSB0", env=hardware.env)
    problem_of(daemon, "a", "port_in_use")
    assert hardware("line")["speed"] != termios.B57600

    fcntl.flock(other_program, fcntl.LOCK_UN)
    hardware.shake_hands(daemon)
    assert open_descriptors(daemon.process.pid, "/dev/pts") == 2, "the daemon's own, and the library's"
    with pytest.raises(BlockingIOError):
        fcntl.flock(other_program, fcntl.LOCK_EX | fcntl.LOCK_NB)
    os.close(other_program)


def test_another_adapter_that_takes_the_number_is_left_alone(hardware, start_daemon):
    hardware("plug_adapter", 0, "A1")
    daemon = start_daemon("name=a,driver=ldf,port=/dev/ttyUSB0", env=hardware.env)
    hardware.shake_hands(daemon)
    hardware.at_once(daemon, "unplug")
    daemon.wait_link("a", "absent")
    hardware.at_once(daemon, "plug_adapter", 1, "B2")
    hardware("also_name", "ttyUSB0")
    daemon.restart()  # so that the next problem comes from a look at this adapter
    assert "usb-Mock_A1" in problem_of(daemon, "a", "port_missing")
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
        hardware.at_once(daemon, "plug_usb", number, 0x1234, 0x5678, "S1", INTERRUPT)
        for wave in range(20):
            hardware("send", struct.pack("<HBHBB", 71, 96, 1000 + wave, 2, 80).hex())
        assert client.wait_samples("w.2", "pleth", 20 * turn)["pleth"][-20:] == list(range(1000, 1020))
        hardware.at_once(daemon, "unplug")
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


def test_a_hid_device_without_an_output_endpoint_gets_its_commands_as_set_report(hardware, start_daemon):
    hardware("plug_usb", 5, 0x28E9, 0x028A, "S1", INTERRUPT, None, [0x81])
    start_daemon("name=a,driver=contec-hid,port=usb:28e9:028a", env=hardware.env)
    set_output_report_of_64_bytes = "21" "09" "0002" "0000" "4000"
    request = set_output_report_of_64_bytes + START_READINGS.hex()
    wait_for(lambda: request in hardware("received"), "the start command")


def test_a_three_wire_cable_is_named_with_its_remedy(hardware, start_daemon):
    hardware("plug_adapter", 0, "A1")
    hardware("set_cts", False)
    daemon = start_daemon("name=a,driver=ldf,port=/dev/ttyUSB0", env=hardware.env)
    daemon.wait_link("a", "connecting")
    hardware("send", INIT)
    message = problem_of(daemon, "a", "cts_low")
    assert "CTS" in message and "rts_cts=false" in message and "speed" not in message


def test_a_laser_boards_port_is_closed_when_its_commands_wait_for_cts(hardware, start_daemon):
    hardware("plug_adapter", 0, "A1")
    daemon = start_daemon("name=a,driver=ldf,port=/dev/ttyUSB0", env=hardware.env)
    hardware.shake_hands(daemon)
    hardware("set_cts", False)
    wait_for(lambda: "takes no commands" in daemon.log(), "the commands to be dropped")
    hardware("set_cts", True)
    hardware.shake_hands(daemon)


def test_ports_lists_a_bound_rfcomm_port_and_suggests_only_a_certain_driver(hardware, start_daemon):
    hardware("bind_rfcomm", "00:11:22:33:44:55")
    hardware("plug_usb", 5, 0x28E9, 0x028A, "S1", INTERRUPT)
    hardware("plug_adapter", 0, "A1")
    daemon = start_daemon(env=hardware.env)
    ports = {port["kind"]: port for port in daemon.call("port.list")}
    assert ports["bluetooth"]["port"] == "/dev/rfcomm0"
    assert "00:11:22:33:44:55" in ports["bluetooth"]["description"]
    assert [ports[kind]["driver"] for kind in ("usb", "serial", "bluetooth")] == ["contec-hid", None, None]
    assert "contec-hid" in daemon.ctl("ports").stdout
