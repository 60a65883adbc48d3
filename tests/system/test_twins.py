"""Adapters that look the same, on umockdev. tests/daemon/test_identity.c has the rules one by one."""

import json
import sqlite3

import pytest

from hardware import INTERRUPT
from harness import wait_for
from observing import problem_of

SHARED_LINK = "/dev/serial/by-id/usb-Mock_0001-if00-port0"


def socket_link(socket):
    return f"/dev/serial/by-path/pci-usb-0:{socket}:1.0-port0"


def users(daemon):
    """The device in each socket that has an adapter."""
    return {int(port["socket"][2:]): port["device"] for port in daemon.call("port.list") if port["socket"]}


def hears(daemon, hardware, name, number):
    """Asserts that what this adapter sends reaches this device."""
    daemon.wait_link(name, "connecting")
    before = daemon.device(name)["counters"]["bytes"]
    hardware("select", number)
    hardware("send", "00")
    wait_for(lambda: daemon.device(name)["counters"]["bytes"] > before, f"{name} to hear adapter {number}")


def unplug(daemon, hardware, number):
    hardware("select", number)
    hardware.at_once(daemon, "unplug")


@pytest.mark.parametrize(
    "serial, port",
    [("0001", "/dev/ttyUSB0"), ("0001", SHARED_LINK), ("0001", "usb:0403:6001:0001"), ("", "usb:0403:6001")],
)
def test_a_twin_that_comes_while_the_first_is_unplugged_is_left_alone(hardware, start_daemon, serial, port):
    hardware("plug_adapter", 0, serial, 1)
    daemon = start_daemon(f"name=bed1,driver=berrymed,port={port}", env=hardware.env)
    hears(daemon, hardware, "bed1", 0)
    unplug(daemon, hardware, 0)
    hardware.at_once(daemon, "plug_adapter", 1, serial, 2)
    hardware("also_name", "ttyUSB0")
    assert "plug the cable back into socket 1-1" in problem_of(daemon, "bed1", "port_ambiguous")
    daemon.restart()
    problem_of(daemon, "bed1", "port_ambiguous")
    assert hardware("line")["requests"] == []

    hardware.at_once(daemon, "plug_adapter", 2, serial, 1)
    hears(daemon, hardware, "bed1", 2)
    assert users(daemon) == {1: "bed1", 2: None}


def test_twins_are_added_by_their_sockets_and_a_moved_one_is_chosen_anew(hardware, start_daemon):
    hardware("plug_adapter", 0, "0001", 1)
    daemon = start_daemon(env=hardware.env)
    daemon.call("device.add", name="bed1", driver="berrymed", port="/dev/ttyUSB0")
    wait_for(lambda: daemon.device("bed1")["port"] == socket_link(1))
    hardware.at_once(daemon, "plug_adapter", 1, "0001", 2)
    assert {port["port"] for port in daemon.call("port.list")} == {socket_link(1), socket_link(2)}
    daemon.call("device.add", name="bed2", driver="berrymed", port=socket_link(2))
    hears(daemon, hardware, "bed2", 1)

    unplug(daemon, hardware, 0)
    unplug(daemon, hardware, 1)
    assert "socket 1-1" in problem_of(daemon, "bed1", "port_missing")
    problem_of(daemon, "bed2", "port_missing")
    hardware.at_once(daemon, "plug_adapter", 2, "0001", 2)
    hears(daemon, hardware, "bed2", 2)
    assert "bed2: its cable and that of bed1 look the same" in daemon.log()

    hardware.at_once(daemon, "plug_adapter", 3, "0001", 5)
    problem_of(daemon, "bed1", "port_ambiguous")
    daemon.call("device.update", name="bed1", settings={"baud": 9600})
    problem_of(daemon, "bed1", "port_ambiguous")
    daemon.call("device.update", name="bed1", port="/dev/ttyUSB3")
    hears(daemon, hardware, "bed1", 3)
    daemon.call("device.update", name="bed1", port="/dev/ttyUSB3")
    assert daemon.device("bed1")["port"] == socket_link(5)


def test_a_serial_number_that_was_once_seen_twice_is_never_trusted_again(hardware, start_daemon):
    hardware("plug_adapter", 0, "A7C3", 1)
    daemon = start_daemon("name=bed1,driver=berrymed,port=/dev/ttyUSB0", env=hardware.env)
    hears(daemon, hardware, "bed1", 0)
    hardware.at_once(daemon, "plug_adapter", 1, "A7C3", 2)
    wait_for(lambda: "two USB adapters have the identity" in daemon.log(), "the twin to be noticed")
    hears(daemon, hardware, "bed1", 0)
    unplug(daemon, hardware, 0)
    daemon.restart()
    problem_of(daemon, "bed1", "port_ambiguous")
    assert [port["port"] for port in daemon.call("port.list")] == [socket_link(2)]


def test_a_device_that_may_have_followed_a_twin_stops(hardware, start_daemon):
    hardware("plug_adapter", 0, "A7C3", 1)
    daemon = start_daemon("name=bed1,driver=berrymed,port=/dev/ttyUSB0", env=hardware.env)
    hears(daemon, hardware, "bed1", 0)
    unplug(daemon, hardware, 0)
    daemon.wait_link("bed1", "absent")
    hardware.at_once(daemon, "plug_adapter", 1, "A7C3", 2)
    hears(daemon, hardware, "bed1", 1)
    hardware.at_once(daemon, "plug_adapter", 2, "A7C3", 1)
    assert "either may be this device's" in problem_of(daemon, "bed1", "port_ambiguous")


def test_two_devices_that_the_release_saved_under_one_link_both_wait(hardware, start_daemon):
    daemon = start_daemon(env=hardware.env)
    daemon.stop()
    with sqlite3.connect(daemon.database) as database:
        for name in ("bed1", "bed2"):
            spec = {"name": name, "origin": "api", "driver": "berrymed", "port": SHARED_LINK, "settings": {}}
            database.execute("INSERT INTO saved VALUES ('device', ?, ?)", (name, json.dumps(spec)))
    database.close()
    hardware("plug_adapter", 0, "0001", 1)
    daemon.start()
    assert "that of bed2" in problem_of(daemon, "bed1", "port_ambiguous")
    assert "that of bed1" in problem_of(daemon, "bed2", "port_ambiguous")
    daemon.call("device.update", name="bed2", port=socket_link(1))
    hears(daemon, hardware, "bed2", 0)
    assert "bed2" in problem_of(daemon, "bed1", "port_in_use")


def test_usb_twins_are_named_by_their_sockets(hardware, start_daemon):
    for number in (5, 6):
        hardware("plug_usb", number, 0x1234, 0x5678, "", INTERRUPT)
    daemon = start_daemon(env=hardware.env)
    daemon.call("device.add", name="ward", driver="wireless-oximeter", port="usb:1234:5678")
    assert "sockets 1-5 and 1-6" in problem_of(daemon, "ward", "port_ambiguous")
    daemon.call("device.update", name="ward", port=daemon.call("port.list")[1]["port"])
    assert daemon.device("ward")["port"] == "usb:1234:5678@pci0000:00/6"
    hears(daemon, hardware, "ward", 6)
    assert users(daemon) == {5: None, 6: "ward"}
