#!/usr/bin/python3
"""Records a small database in this build's format, and notes what it holds.

Run it once for each new format, and never again for one that was released.
"""

import contextlib
import gzip
import json
import sqlite3
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "support"))

from harness import Daemon, Simulator  # noqa: E402
from recorded import start_playing, wait_more  # noqa: E402

with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
    simulator = Simulator(Path(folder, "board"), "ldf", "--warm")
    stack.callback(simulator.stop)
    daemon = Daemon(Path(folder), simulator.device("a"))
    stack.callback(daemon.close)
    number = start_playing(daemon, subject="S-1", note="simulated")
    wait_more(daemon, number, 40)
    daemon.call("marker.add", id=number, text="pulled")
    simulator.stop()
    daemon.wait_link("a", "absent")
    session = daemon.call("session.stop", id=number)
    kept = ("state", "subject", "note", "start", "end", "gaps", "markers")
    expected = {"session": {key: session[key] for key in kept}, "flow": daemon.read(number, "a", "flow")}
    backup = Path(daemon.call("storage.backup")["path"])
    with contextlib.closing(sqlite3.connect(backup)) as connection:
        version = connection.execute("PRAGMA user_version").fetchone()
    (HERE / f"format-{version[0]}.db.gz").write_bytes(gzip.compress(backup.read_bytes(), mtime=0))
    (HERE / f"format-{version[0]}.json").write_text(json.dumps(expected) + "\n")
