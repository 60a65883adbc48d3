#!/usr/bin/python3
"""Replays every BIDMC pulse wave through a board's firmware and the daemon, and scores the recorded pulse.

    tests/soak/replayed_pulse.py plethysmograph|wireless-oximeter

The reference is the monitor's ECG rate (BIDMC PPG and Respiration Dataset, Pimentel et al. 2016).
"""

import csv
import math
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from harness import DATA, Daemon, Simulator, wait_for  # noqa: E402

FIRST_S, LAST_S, TOLERANCE_BPM = 15, 475, 5


def replay(board, signals, folder):
    """The pulse by whole seconds from the start of the replay."""
    name, wave = ("a.1", "pleth") if board == "wireless-oximeter" else ("a", "signals")
    daemon = Daemon(folder, f"name=a,driver={board},port={folder}/tty,clock=counter")
    session = daemon.call("session.start", devices=[name])["id"]
    flags = ["--speed", 200, "--replay", signals, "--column", "PLETH", "--rate", 125]
    simulator = Simulator(folder / "tty", board, *flags)
    try:
        wait_for(lambda: simulator.state()["replay_ended"], "the replay's end", timeout=300)
        daemon.call("session.stop", id=session)
        start = daemon.call("session.read", id=session, device=name, stream=wave)["t"][0]
        vitals = daemon.read(session, name, "vitals")
    finally:
        daemon.close()
        simulator.stop()
    return {round(t - start): pulse for t, pulse in zip(vitals["t"], vitals["pulse_bpm"])}


def main(board):
    seconds = shown = right = 0
    for signals in sorted(DATA.glob("bidmc/*_Signals.csv")):
        with open(str(signals).replace("Signals", "Numerics")) as file:
            rates = [float(row["HR"]) for row in csv.DictReader(file, skipinitialspace=True)]
        with tempfile.TemporaryDirectory() as folder:
            pulses = replay(board, signals, Path(folder))
        known = [second for second in range(FIRST_S, LAST_S) if not math.isnan(rates[second])]
        errors = [abs(pulses[second] - rates[second]) for second in known if pulses.get(second)]
        within = sum(error <= TOLERANCE_BPM for error in errors)
        print(f"{signals.name}: {len(errors)} of {len(known)} s have a pulse, {within} are right", flush=True)
        seconds, shown, right = seconds + len(known), shown + len(errors), right + within
    if not shown:
        sys.exit("no pulse at all; are the recordings in ../shared/data?")
    print(f"a pulse in {shown / seconds:.1%} of seconds; {right / shown:.1%} within {TOLERANCE_BPM} bpm")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
