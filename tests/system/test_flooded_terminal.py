"""A program that writes into a terminal as fast as the daemon reads, which makes the daemon read ahead."""

import os
import subprocess
import tty

import pytest
from harness import wait_for
from played import PlayedDevice
from processes import open_descriptors

# Several times what the daemon reads ahead.
ROWS = 150_000
SETTINGS = "columns=first,second,rate_hz=1000,clock=counter"


def line(number):
    return f"{number},1.00000000000000000\n".encode()


def decoded(daemon):
    return daemon.device("a")["counters"]["samples"]


def test_every_row_is_stored_and_sent_in_its_order(start_daemon):
    with PlayedDevice() as device:
        daemon, client = device.attach(start_daemon, "text", SETTINGS)
        session = daemon.call("session.start", devices=["a"])["id"]
        device.send(b"\n" + b"".join(map(line, range(ROWS))))  # a first line is taken to be cut off
        live = client.wait_samples("a", "table", ROWS)

        # The terminal is polled again once the flood is over.
        device.send(line(ROWS))
        wait_for(lambda: decoded(daemon) == ROWS + 1)
    daemon.call("session.stop", id=session)
    assert live["first"] == list(range(ROWS)) and not client.heard("dropped")
    assert daemon.read(session, "a", "table")["first"] == list(range(ROWS + 1))


@pytest.mark.parametrize("ending", ["removed", "hung_up"])
def test_an_endless_flood_leaves_the_daemon_answering_and_may_be_cut_short(daemon, ending):
    master, terminal = os.openpty()
    tty.setraw(terminal)
    settings = {"columns": "first,second", "rate_hz": 1000, "clock": "counter"}
    daemon.call("device.add", name="a", driver="text", port=os.ttyname(terminal), settings=settings)
    daemon.wait_link("a", "connecting")
    with subprocess.Popen(["yes", "1,2.00000000000000000"], stdout=master) as sender:
        os.close(master)
        try:
            wait_for(lambda: decoded(daemon) > ROWS)
            if ending == "removed":
                daemon.call("device.remove", name="a")
                wait_for(lambda: open_descriptors(daemon.process.pid, "/dev/pts/") == 0, "the port to close")
        finally:
            sender.kill()
    os.close(terminal)
    if ending == "hung_up":
        daemon.wait_link("a", "absent")
