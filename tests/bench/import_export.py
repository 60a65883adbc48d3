#!/usr/bin/python3
"""Times the import and the exports of eight hours of three channels at 1 kHz, and of a tenth of that.

    /usr/bin/python3 tests/bench/import_export.py [HOURS]

It needs about 5 GB in the temporary folder, and fails if a limit is missed. Time is the whole of
`perfusionctl`'s run; memory is the highest peak among the helper, the daemon and perfusionctl.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
from files import pulse_wave  # noqa: E402
from harness import BUILD, Daemon  # noqa: E402
from processes import memory_mb  # noqa: E402

LIMITS_S = {"import": 60, "export to EDF+": 10, "export to CSV": 30, "import of that CSV": 60}
LIMIT_MB = 64
PATTERN_S = 60


def write_table(path, seconds):
    """A minute of noisy signals, repeated, with all the digits of a float32."""
    t = np.arange(PATTERN_S * 1000) / 1000
    noise = np.random.default_rng(1).normal(size=(3, len(t)))
    signals = np.float32([pulse_wave(t, 72) + noise[0] / 100, 300 + 40 * noise[1], np.sin(t) + noise[2]]).T
    tails = [f".{i % 1000:03},{a!s},{b!s},{c!s}\n" for i, (a, b, c) in enumerate(signals)]
    with path.open("w") as table:
        table.write("time_s,pleth,perfusion_pu,ecg_mv\n")
        for second in range(seconds):
            first, last = second % PATTERN_S * 1000, (second % PATTERN_S + 1) * 1000
            table.write(str(second).join(["", *tails[first:last]]))


def peak_mb(pid):
    try:
        return memory_mb(pid, "VmHWM")
    except (OSError, StopIteration):
        return 0


def helpers_cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def measure(daemon, *arguments):
    """Returns (seconds, the helper's CPU seconds, MB, perfusionctl's answer)."""
    pid = daemon.process.pid
    command = [
        BUILD / "perfusionctl",
        *arguments,
        "--json",
        "--url",
        daemon.url,
        "--token-file",
        daemon.token_file,
    ]
    os.sync()
    began, cpu_before, peak = time.monotonic(), helpers_cpu_s(pid), 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as client:
        while client.poll() is None:
            helpers = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
            peak = max(peak, *map(peak_mb, [pid, client.pid, *helpers]))
            time.sleep(0.02)
        assert client.returncode == 0, client.stderr.read()
        return time.monotonic() - began, helpers_cpu_s(pid) - cpu_before, peak, json.load(client.stdout)


def run(seconds):
    with tempfile.TemporaryDirectory() as name:
        folder, results = Path(name), {}
        table, edf = folder / "table.csv", folder / "out.edf"
        write_table(table, seconds)
        daemon = Daemon(folder / "daemon")
        try:
            results["import"] = measure(daemon, "import", table)
            session = str(results["import"][3]["id"])
            table.unlink()
            results["export to EDF+"] = measure(daemon, "export", session, "-o", edf)
            assert edf.stat().st_size > seconds * 6000
            results["export to CSV"] = measure(daemon, "export", session, "-o", table)
            results["import of that CSV"] = measure(daemon, "import", table)
        finally:
            daemon.close()
    for task in ("import", "import of that CSV"):
        assert results[task][3]["streams"][0]["samples"] == seconds * 1000
    return results


def main():
    seconds = round(3600 * float(sys.argv[1] if len(sys.argv) > 1 else 8))
    tenth, whole = run(seconds // 10), run(seconds)
    print(f"{'':20}{'s':>7}{'limit':>7}{'CPU s':>7}{'MB':>7}{'a tenth, s':>12}{'ratio':>7}")
    for task, limit in LIMITS_S.items():
        (took, cpu, peak, _), small = whole[task], tenth[task][0]
        print(f"{task:20}{took:7.1f}{limit:7}{cpu:7.1f}{peak:7.1f}{small:12.2f}{took / small:7.1f}")
    return any(whole[task][0] > limit or whole[task][2] > LIMIT_MB for task, limit in LIMITS_S.items())


if __name__ == "__main__":
    sys.exit(main())
