#!/usr/bin/python3
"""Keeps the disk full until the backlog overflows, with a simulator at full speed.

Memory must stay bounded, recording must resume by itself, and what was lost must be one gap.
"""

import contextlib
import re
import resource
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from harness import Daemon, Simulator, wait_for  # noqa: E402
from recorded import assert_whole, causes  # noqa: E402

with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
    simulator = Simulator(Path(folder, "board"), "plethysmograph", "--speed", "max")
    stack.callback(simulator.stop)
    daemon = Daemon(Path(folder), simulator.device("a", clock="counter"))
    stack.callback(daemon.close)
    start = daemon.wait_link("a")["start"]
    if start:
        daemon.call("device.control", device="a", **start)
    number = daemon.call("session.start", devices=["a"])["id"]
    stream = wait_for(lambda: daemon.call("session.get", id=number)["streams"])[0]["name"]
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (8192, limits[1]))
    wait_for(lambda: daemon.call("storage.status")["lost_samples"] > 100000, "the backlog to overflow", 1200)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    wait_for(lambda: daemon.call("storage.status")["fault"] is None, "the fault to end")
    wait_for(lambda: daemon.call("session.get", id=number)["gaps"][-1]["to"], "the gap to end")
    session = daemon.call("session.stop", id=number)
    assert causes(session) == ["disk_full"], session["gaps"]
    assert daemon.call("storage.check")["ok"]
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
    times = daemon.read(number, "a", stream)["t"]
    assert_whole(session, times, longest_step=0.002)
print(f"kept {len(times)} samples, with one gap and at most {peak_mb:.0f} MB of memory")
sys.exit(peak_mb > 128)
