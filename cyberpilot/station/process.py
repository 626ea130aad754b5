"""The station as another program's subprocess, on loopback."""

import contextlib
import os
import signal
import socket as sockets
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from cyberpilot.errors import InputError
from cyberpilot.extras import import_extra
from cyberpilot.runtime.child import ONE_THREAD
from cyberpilot.station.access import Access, new_token
from cyberpilot.station.listening import link, listen

_HOST = "127.0.0.1"
_FINISH_S = 3.0


class StationProcess:
    """Serves inside a `with` block, and never outlives its parent. `url` has the token in it."""

    def __init__(self, addresses: Path | Sequence[Path], logs: Path | None, port: int = 0) -> None:
        """`addresses` are the pilots' sockets."""
        pilots = [addresses] if isinstance(addresses, Path) else addresses
        self.port = port
        self.token = new_token()
        self._paths = (str(logs or ""), *map(str, pilots))

    @property
    def url(self) -> str:
        return link(_HOST, self.port, self.token)

    def __enter__(self) -> Self:
        import_extra("aiohttp", "station")
        with listen(_HOST, self.port) as listener:
            self.port = listener.getsockname()[1]
            self.process = subprocess.Popen(
                (sys.executable, "-P", "-m", __name__, str(listener.fileno()), *self._paths),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                pass_fds=[listener.fileno()],
                env=os.environ | ONE_THREAD,
                process_group=0,  # Ctrl-C is for the parent, which then ends it
            )
        assert self.process.stdin and self.process.stdout
        try:
            with contextlib.suppress(BrokenPipeError):
                self.process.stdin.write(f"{self.token}\n".encode())  # arguments are public
            if not self.process.stdout.readline():
                raise InputError("the station did not start. Run `cyberpilot station` to see why.")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.process.communicate(timeout=_FINISH_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _end_with_parent() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _main(descriptor: str, logs: str, *addresses: str) -> None:
    from cyberpilot.station.server import serve

    access = Access(sys.stdin.readline().strip())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    listener = sockets.socket(fileno=int(descriptor))
    pilots = [Path(address) for address in addresses]
    serve(listener, access, pilots, Path(logs) if logs else None, lambda: print(flush=True))


if __name__ == "__main__":
    _main(*sys.argv[1:])
