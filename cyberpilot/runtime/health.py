"""The process that watches the computer's power, temperature and disk."""

import os
import shutil
import subprocess
from pathlib import Path

from cyberpilot.runtime.child import Parent

_THROTTLED = Path("/sys/devices/platform/soc/soc:firmware/get_throttled")
_PERIOD_S = 0.5


def throttled() -> int:
    """The Raspberry Pi firmware's word of power and heat events; zero on any other computer."""
    try:
        if shutil.which("vcgencmd"):
            answer = subprocess.check_output(("vcgencmd", "get_throttled"), text=True, timeout=2)
            return int(answer.partition("=")[2], 16)
        return int(_THROTTLED.read_text(), 16)
    except (OSError, ValueError, subprocess.SubprocessError):
        return 0


def nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK))


def free_mb(folder: Path) -> float:
    return shutil.disk_usage(nearest_existing(folder)).free / 1e6


def watch(parent: Parent, log_folder: str) -> None:
    for _ in parent.batches(_PERIOD_S):
        parent.send((throttled(), free_mb(Path(log_folder))))
