"""Unplugs a recording board 200 times. Run: /usr/bin/python3 -m pytest -s tests/soak/unplugs.py"""

import os
import select
import struct
import time
import tty

from harness import Daemon
from processes import cpu_seconds, memory_mb, open_descriptors

START = b"\x7f\x80\x00"


def await_frame(master, kind):
    heard = b""
    while START + bytes([kind]) not in heard:
        assert select.select([master], [], [], 10)[0], f"no frame of type {kind}"
        heard += os.read(master, 999)


def plug_and_pull(daemon, client, link, first):
    """Returns the seconds from the board's init to its first sample at a client."""
    master, slave = os.openpty()
    tty.setraw(slave)
    link.symlink_to(os.ttyname(slave))
    client.notifications.clear()
    began = time.monotonic()
    os.write(master, START + b"\x01")
    await_frame(master, 0x02)
    os.write(master, START + b"\x03" + START + bytes.fromhex("09 01 c4 44 c4 0a 05"))
    if first:
        daemon.wait_link("a")
        client.send("device.control", device="a", action="play")
    await_frame(master, 0x08)
    os.write(master, START + bytes.fromhex("09 01 a4 44 c4 0a 05"))
    os.write(master, b"".join(START + struct.pack(">BIfff", 0x10, 10 * n, 1.5, 0.25, 1600) for n in range(3)))
    client.wait_samples("a", "flow", 1)
    took = time.monotonic() - began
    client.wait_samples("a", "flow", 3)
    link.unlink()
    os.close(master)
    os.close(slave)
    daemon.wait_link("a", "absent")
    return took


def test_200_unplugs(tmp_path):
    daemon = Daemon(tmp_path / "daemon", f"name=a,driver=ldf,port={tmp_path}/port")
    try:
        pid, client, delays, figures = daemon.process.pid, daemon.connect(), [], []
        client.call("subscribe")
        session = daemon.call("session.start", devices=["a"])["id"]
        began = time.monotonic()
        for number in range(200):
            time.sleep(2 if number % 20 == 0 else 0)  # long enough for the slowest retry
            delays.append(plug_and_pull(daemon, client, tmp_path / "port", number == 0))
            figures.append((open_descriptors(pid, "/"), memory_mb(pid, "RssAnon")))
        load = cpu_seconds(pid) / (time.monotonic() - began)
        time.sleep(0.1)  # the last burst is timed a little ahead, and its gap must have a length
        gaps = daemon.call("session.stop", id=session)["gaps"]
    finally:
        daemon.close()
    print(f"\nslowest return {max(delays):.3f} s; {load:.1%} of a core")
    print(f"open files and MB after 50 unplugs: {figures[50]}; after 200: {figures[-1]}")
    assert len([gap for gap in gaps if gap["cause"] == "link_lost"]) == 200
    assert max(delays) < 1 and load < 0.1
    assert figures[-1][0] == figures[50][0] and figures[-1][1] < figures[50][1] + 1
