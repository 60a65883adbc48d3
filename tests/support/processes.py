"""What the kernel says of a running process."""

import os
from pathlib import Path


def cpu_seconds(pid):
    return (
        sum(int(stats.read_text().split()[0]) for stats in Path(f"/proc/{pid}/task").glob("*/schedstat"))
        / 1e9
    )


def open_descriptors(pid, prefix=""):
    """How many lead to a path that starts so."""
    count = 0
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        try:
            count += os.readlink(descriptor).startswith(prefix)
        except FileNotFoundError:
            pass
    return count


def memory_mb(pid, field="VmRSS"):
    line = next(
        line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith(field)
    )
    return int(line.split()[1]) / 1024
