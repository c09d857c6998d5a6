"""What a running engine takes, and what is taken from it, as Linux counts it."""

import contextlib
import os
from pathlib import Path


def resident_megabytes(pid: int) -> float:
    """Of a process and all that it has started."""
    total = 0.0
    with contextlib.suppress(OSError):  # a child may end meanwhile
        total = (
            int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
        )
        for task in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(resident_megabytes(int(child)) for child in task.read_text().split())
    return total


def stolen_seconds() -> float:
    """For how long in all a virtual machine's cores have waited for real ones."""
    with contextlib.suppress(OSError):
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
    return 0.0
