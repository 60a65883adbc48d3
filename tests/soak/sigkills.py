#!/usr/bin/python3
"""Usage: tests/soak/sigkills.py [COUNT]

Kills a recording daemon at random moments, 100 times unless told. Each time the database must be sound,
and hold all that a client saw live but for at most the last half second.
"""

import contextlib
import random
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from harness import Daemon, Simulator  # noqa: E402
from recorded import assert_whole, kill_while_recording, start_playing, wait_more  # noqa: E402


def pause(_client):
    time.sleep(chance.uniform(0, 1.2))


kills = int(sys.argv[1]) if len(sys.argv) > 1 else 100
chance = random.Random(1)
with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
    simulator = Simulator(Path(folder, "board"), "ldf", "--warm")
    stack.callback(simulator.stop)
    daemon = Daemon(Path(folder), simulator.device("a"))
    stack.callback(daemon.close)
    session = start_playing(daemon)
    wait_more(daemon, session)
    losses = [kill_while_recording(daemon, session, pause) for _ in range(kills)]
    assert_whole(daemon.call("session.stop", id=session), daemon.read(session, "a", "flow")["t"])
print(f"{kills} kills, each left a sound database")
print(f"lost {sum(losses) / kills:.3f} s on average, {max(losses):.3f} s at most")
sys.exit(max(losses) > 0.5)
