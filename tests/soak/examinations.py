#!/usr/bin/python3
"""Examines a seeded range of simulated subjects through simulator, firmware and daemon.

Prints how many results were within tolerance, invalid or wrong. Exits with 1 if any was wrong.
"""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import examiner  # noqa: E402
from harness import Daemon, Simulator  # noqa: E402

TRIALS = {
    "systolic": ("plethysmograph", examiner.systolic_trial),
    "venous": ("plethysmograph", examiner.venous_trial),
    "valsalva": ("valsalva", examiner.valsalva_trial),
}


def sweep(name, seeds, options):
    board, trial = TRIALS[name]
    errors, invalid = [], 0
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        pace = ("--speed", examiner.SPEED, "--hurry_s", examiner.LEAD_S)
        simulator = Simulator(folder / "board", board, *pace)
        stack.callback(simulator.stop)
        daemon = Daemon(folder / "daemon", simulator.device(examiner.DEVICE, clock="counter"))
        stack.callback(daemon.close)
        daemon.wait_link(examiner.DEVICE)
        for seed in seeds:
            exam, result, truth, tolerance = trial(daemon, simulator, seed, **options)
            if not exam["valid"]:
                invalid += 1
                print(f"  {name} {seed}: invalid, {exam['reason']}", flush=True)
                continue
            found = examiner.values(exam)[result]
            errors.append(abs(found - truth) / tolerance)
            if errors[-1] > 1:
                print(f"  {name} {seed}: {found} for {truth} +- {tolerance:.3g}", flush=True)
    wrong = sum(error > 1 for error in errors)
    worst = max(errors, default=0)
    print(f"{name}: {len(errors) - wrong} right, {invalid} invalid, {wrong} wrong", end="; ")
    print(f"the worst error is {worst:.0%} of the tolerance", flush=True)
    return wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TRIALS)
    parser.add_argument("--subjects", type=int, default=40)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--movement", type=float, help="the simulator's key, in place of each trial's own")
    arguments = parser.parse_args()
    options = {} if arguments.movement is None else {"movement": arguments.movement}
    seeds = range(arguments.first, arguments.first + arguments.subjects)
    return int(sum(sweep(name, seeds, options) for name in TRIALS if arguments.only in (None, name)) > 0)


if __name__ == "__main__":
    sys.exit(main())
