"""Devices that stop answering, under Linux's own drivers."""

import time

import pytest

from chips import Acm, ContecHid, Ft232r, ThreeWireFt232r
from harness import wait_for
from observing import Bystander, longest_delay_s, problem_of

COMMAND = bytes.fromhex("7f 80 00 08")  # how each command to a laser Doppler board begins

# A board's port is opened anew 12 s after it was last heard, so this covers a closing and an opening.
HANG_S = 20
# Well under the 30 s that the kernel would wait, and the 15 s of the watchdog.
PROMPTLY_S = 8


@pytest.fixture
def bystander(daemon, sockets, start_simulator):
    simulator = start_simulator("ldf", "--warm", "--wired")
    sockets.plug(8, Acm, simulator, serial="B7")
    daemon.call("device.add", name="bystander", driver="ldf", port=sockets.terminal(8))
    return Bystander(daemon, simulator)


def check_unharmed(daemon, bystander):
    print(f"{bystander.finish()} samples, none lost; longest delay {longest_delay_s(daemon):.3f} s")


def check_stops_promptly(daemon):
    took_s = daemon.stop()
    print(f"stopped in {took_s:.1f} s")
    assert took_s < PROMPTLY_S


def connect_laser_board(daemon, sockets, simulator, chip):
    adapter = sockets.plug(1, chip, simulator)
    daemon.call("device.add", name="finger", driver="ldf", port=sockets.terminal(1))
    daemon.wait_link("finger")
    return adapter


def test_a_three_wire_cable_is_named_and_its_remedy_works(daemon, sockets, start_simulator, bystander):
    sockets.plug(1, ThreeWireFt232r, start_simulator("ldf", "--warm", "--wired"))
    daemon.call("device.add", name="finger", driver="ldf", port=sockets.terminal(1))
    assert "rts_cts=false" in problem_of(daemon, "finger", "cts_low")
    daemon.call("device.update", name="finger", settings={"rts_cts": False})
    daemon.wait_link("finger")
    check_unharmed(daemon, bystander)


@pytest.mark.parametrize("chip", [Ft232r, Acm])
def test_a_board_that_dies_and_wakes_gets_no_stale_command(daemon, sockets, start_simulator, bystander, chip):
    simulator = start_simulator("ldf", "--warm", "--wired")
    adapter = connect_laser_board(daemon, sockets, simulator, chip)
    adapter.board_is_dead = True
    daemon.refusal("device.control", device="finger", action="play")
    time.sleep(2)

    adapter.delivered, adapter.board_is_dead = b"", False
    daemon.wait_link("finger")
    assert COMMAND not in adapter.delivered
    assert simulator.state()["laser_a"]["peak_mw"] == 0
    check_unharmed(daemon, bystander)


def test_an_adapter_that_answers_no_request_harms_no_other(daemon, sockets, start_simulator, bystander):
    adapter = connect_laser_board(daemon, sockets, start_simulator("ldf", "--warm", "--wired"), Ft232r)
    adapter.hangs = True
    time.sleep(HANG_S)
    assert daemon.device("finger")["link"] != "connected"
    check_unharmed(daemon, bystander)
    sockets.unplug(1)


def test_hung_hid_devices_harm_no_other(daemon, sockets, start_simulator, bystander):
    """There are more of them than libuv has workers, and the one that works is of their model."""

    def add(socket):
        device = sockets.plug(socket, ContecHid, start_simulator("contec-hid"), serial=f"HID-{socket}7")
        port = f"usb:28e9:028a:{device.serial}"
        daemon.call("device.add", name=f"bed{socket}", driver="contec-hid", port=port)
        daemon.wait_link(f"bed{socket}")
        return device

    for socket in range(1, 6):
        add(socket).hangs = True
    time.sleep(HANG_S)
    add(6)
    check_unharmed(daemon, bystander)
    check_stops_promptly(daemon)


@pytest.mark.parametrize("chip", [Ft232r, Acm])
def test_the_daemon_stops_promptly_with_bytes_that_cannot_leave(daemon, sockets, start_simulator, chip):
    adapter = connect_laser_board(daemon, sockets, start_simulator("ldf", "--warm", "--wired"), chip)
    adapter.board_is_dead = True
    wait_for(lambda: adapter.writes or getattr(adapter, "held", b""), "a keepalive to get stuck")
    check_stops_promptly(daemon)

    adapter.delivered, adapter.board_is_dead = b"", False
    time.sleep(0.5)
    assert adapter.delivered == b""
