#!/usr/bin/python3
"""Times `perfusionctl analyze` on eight hours at 125 Hz. Fails above 2 s or 32 MB."""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUILD = Path(os.environ.get("PERFUSION_BUILD", Path(__file__).resolve().parents[2] / "build"))
RATE_HZ, SECONDS, RUNS = 125, 8 * 3600, 3
LIMIT_S, LIMIT_MB = 2, 32
KINDS = {"ppg": "pleth", "red-ir": "red,ir"}


def write_night(path):
    """A pulse that wanders between 55 and 105 bpm, with breathing and noise."""
    noise, phase = random.Random(1), 0
    with path.open("w") as file:
        file.write("time_s,pleth,red,ir\n")
        for i in range(RATE_HZ * SECONDS):
            t = i / RATE_HZ
            phase = (phase + (80 + 25 * math.sin(t / 300)) / 60 / RATE_HZ) % 1
            wave = math.exp(-(((phase - 0.25) / 0.12) ** 2)) + 0.4 * math.exp(-(((phase - 0.57) / 0.12) ** 2))
            wave += 0.15 * math.sin(1.6 * t) + 0.03 * noise.random()
            file.write(f"{t:.3f},{wave:.5f},{80000 - 900 * wave:.0f},{100000 - 2000 * wave:.0f}\n")


def measure(command, output):
    """Wall seconds, processor seconds, and peak megabytes."""
    started = time.monotonic()
    with output.open("w") as file:
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=file).pid, 0)
    if status != 0:
        sys.exit("analyze failed")
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    within_limits = True
    with tempfile.TemporaryDirectory() as folder:
        night = Path(folder) / "night.csv"
        write_night(night)
        figures = {}
        for kind, columns in KINDS.items():
            options = "--kind", kind, "--column", columns, "--json"
            command = [BUILD / "perfusionctl", "analyze", night, *options]
            figures[kind] = min(measure(command, Path(folder) / kind) for _ in range(RUNS))
        # Only now, since a child's peak memory starts from what its parent held.
        for kind, (wall_s, cpu_s, peak_mb) in figures.items():
            valid_s = json.loads((Path(folder) / kind).read_text())["summary"]["pulse_valid_s"]
            print(f"{kind:7}{wall_s:5.2f} s, {cpu_s:.2f} s of CPU, {peak_mb:.1f} MB; a pulse for {valid_s} s")
            within_limits &= wall_s <= LIMIT_S and peak_mb <= LIMIT_MB and valid_s > 0.99 * SECONDS
    return 0 if within_limits else 1


if __name__ == "__main__":
    sys.exit(main())
