"""All five boards for 24 simulated hours, with a fault every simulated half hour on each."""

import contextlib
import itertools
import time

from harness import RpcError
from processes import memory_mb, open_descriptors
from rig import Counter, Rig

HOURS = 24
BOARDS = {"ldf": ["--warm"], "wireless-oximeter": [], "plethysmograph": [], "nirs": [], "valsalva": []}
FAULTS = [
    ("unplugged=1", "unplugged=0"),
    ("restart",),
    ("sensor_off=1", "sensor_off=0"),
    ("silent=1", "silent=0"),
]
SPEED = 150


def disturb(board, fault):
    for line in fault:
        assert board.ask(line) == "ok"
        time.sleep(0.3)


def keep_playing(daemon):
    """A restarted board waits for a user's play."""
    device = daemon.device("ldf")
    if device["status"].get("action") == "stop":
        with contextlib.suppress(RpcError):  # the next fault may have come first
            daemon.call("device.control", device="ldf", action="play")


def levels(daemon):
    pid, wal = daemon.process.pid, daemon.database.with_name(daemon.database.name + "-wal")
    return memory_mb(pid), open_descriptors(pid), wal.stat().st_size / 1e6


def run_board_hours(daemon, boards):
    """Returns the levels, with the hour of the slowest board at which each was seen."""
    faults = {name: itertools.cycle(FAULTS) for name in boards}
    next_fault, seen, hours = dict.fromkeys(boards, 0.5), [], dict.fromkeys(boards, 0.0)
    while min(hours.values()) < HOURS:
        for name, board in boards.items():
            hours[name] = board.state()["t_s"] / 3600
            if hours[name] >= next_fault[name]:
                next_fault[name] = hours[name] + 0.5
                disturb(board, next(faults[name]))
            # One that is ahead waits, so that all five run to the end.
            board.set(speed=SPEED if hours[name] < min(hours.values()) + 1 else SPEED / 10)
        keep_playing(daemon)
        seen.append((min(hours.values()), *levels(daemon)))
        time.sleep(0.5)
    return seen


def long_run():
    with Rig() as rig:
        boards = {name: rig.simulator(name, name, *flags) for name, flags in BOARDS.items()}
        daemon = rig.daemon(*(board.device(name, clock="counter") for name, board in boards.items()))
        counter = Counter(rig.subscribe(daemon), "flow")
        daemon.call("session.start", devices=[*boards, "wireless-oximeter.1"])
        seen = run_board_hours(daemon, boards)
        session = daemon.call("session.stop", id=1)
        counter.finish()
    figures = {"24 h: million samples": sum(stream["samples"] for stream in session["streams"]) / 1e6}
    figures["24 h: gaps"] = len(session["gaps"])
    for index, name in enumerate(["resident MB", "descriptors", "WAL MB"], 1):
        for first, last in [(1, 6), (9, 14), (19, 24)]:
            figures[f"24 h: most {name} in hours {first}–{last}"] = max(
                row[index] for row in seen if first <= row[0] <= last
            )
    return figures
