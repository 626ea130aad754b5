"""A user's script, run in its own process against a simulated flight."""

import os
import subprocess
import sys
from pathlib import Path

from cyberpilot.feed.wire import ADDRESS_VARIABLE

_FINISH_S = 3.0


class ScriptProcess:
    """It starts once the pilot listens. What it prints goes to standard error."""

    def __init__(self, path: Path, address: Path) -> None:
        self._path, self._address = path, address
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def status(self) -> int | None:
        """None until it has ended."""
        return self._process.poll() if self._process else None

    def start_when_ready(self) -> None:
        if self._process is None and self._address.exists():
            self._process = subprocess.Popen(
                (sys.executable, "-u", self._path.absolute()),
                stdout=2,
                env=os.environ | {ADDRESS_VARIABLE: str(self._address)},
            )

    def close(self) -> None:
        if self._process is not None:
            try:
                self._process.wait(_FINISH_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
