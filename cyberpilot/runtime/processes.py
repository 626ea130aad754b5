"""What Linux says about a process and its children."""

import time
from pathlib import Path


def family_of(pid: int) -> dict[int, list[str]]:
    """The process and its children, each with the words of its command line."""
    family = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
            if pid in (parent, int(folder.name)):
                family[int(folder.name)] = (folder / "cmdline").read_text().split("\0")
        except OSError:  # it has just ended
            continue
    return family


def cpu_s(pid: int) -> float:
    """User and system time so far, of all its threads."""
    return time.clock_gettime((~pid << 3) | 2)  # what clock_getcpuclockid gives on Linux


def proportional_mb(pid: int) -> float:
    """Memory in use, with each shared page divided among its users (PSS)."""
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) * 1024 / 1e6
