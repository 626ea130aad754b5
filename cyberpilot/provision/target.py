"""The file tree that is being set up, and the only place that changes it or runs a command."""

import difflib
import os
import secrets
import shlex
import shutil
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cyberpilot.errors import InputError
from cyberpilot.files.reading import MEGABYTE, read_bytes
from cyberpilot.files.writing import unwritable, write_bytes
from cyberpilot.provision.layout import Entry, Link


class Target:
    """`writes` is false for a dry run; `runs` is true only on the Pi itself."""

    def __init__(self, root: Path, say: Callable[[str], None], writes: bool, runs: bool) -> None:
        self.root = root.resolve()
        self.say = say
        self.writes = writes
        self.runs = runs

    def path(self, name: str) -> Path:
        path = self.root / name
        # An absolute link in a mounted image would lead into this computer's own system.
        if not path.parent.resolve().is_relative_to(self.root):
            raise InputError(f"{path}: a link leads out of {self.root}. Make that link relative.")
        return path

    def read(self, name: str) -> Entry | None:
        path = self.path(name)
        if os.path.islink(path):  # noqa: PTH114 - Path's own raises in a folder closed to us
            return Link(str(path.readlink()))
        if not os.path.lexists(path):
            return None
        return b"" if path.is_file() and not path.stat().st_size else read_bytes(path, MEGABYTE)

    def put(self, name: str, entry: Entry | None, quietly: bool = False) -> None:
        """Makes `name` hold `entry`, or nothing, in one step."""
        old, path = self.read(name), self.path(name)
        if entry == old:
            return
        if not quietly:
            self._describe(path, old, entry)
        if not self.writes:
            return
        try:
            if entry is None:
                path.unlink()
            elif isinstance(entry, bytes) and not isinstance(old, Link):
                write_bytes(path, entry)
            else:
                _swap(path, entry)
        except OSError as error:
            raise unwritable(path, error) from None

    def copy(self, source: str, name: str) -> None:
        """Keeps a link a link, and a program executable."""
        entry = self.read(source)
        self.put(name, entry, quietly=True)
        if self.writes and isinstance(entry, bytes):
            with suppress(OSError):  # the boot partition has no modes
                shutil.copymode(self.path(source), self.path(name))

    def remove_folder(self, name: str) -> None:
        path = self.path(name)
        if not path.is_dir():
            return
        self.say(f"{self.tense('remove')} {path}/")
        if self.writes:
            try:
                shutil.rmtree(path)
            except OSError as error:
                raise unwritable(path, error) from None

    def remove_if_empty(self, name: str) -> None:
        if self.writes:
            with suppress(OSError):
                self.path(name).rmdir()

    def run(self, *command: str | Path) -> None:
        words = [str(word) for word in command]
        self.say(f"{'run' if self.runs else 'on the Pi, would run'} {shlex.join(words)}")
        if not self.runs:
            return
        try:
            status = subprocess.run(
                words,
                cwd=self.root,  # the service user may not enter the folder that we were run from
                env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"},
                stdin=subprocess.DEVNULL,
            ).returncode
        except OSError as error:
            raise InputError(f"{words[0]}: cannot be run ({error.strerror}). Install it.") from None
        if status:
            raise InputError(
                f"`{shlex.join(words)}` failed with status {status}. Mend what it reported above "
                "and run the installer again; apt and pip need the network and the right date."
            )

    def program_path(self, name: str) -> Path:
        """Where a command will find `name`: commands that are only shown are for the Pi."""
        return (self.root if self.runs else Path("/")) / name

    def tense(self, verb: str) -> str:
        return verb if self.writes else f"would {verb}"

    def _describe(self, path: Path, old: Entry | None, new: Entry | None) -> None:
        if new is None:
            self.say(f"{self.tense('remove')} {path}")
        elif isinstance(new, Link):
            self.say(f"{self.tense('link')} {path} -> {new.target}")
        else:
            self.say(f"{self.tense('write')} {path}")
            if not self.writes:
                before = old if isinstance(old, bytes) else b""
                was, now = (data.decode(errors="replace").splitlines() for data in (before, new))
                for line in list(difflib.unified_diff(was, now, n=0))[2:]:
                    if not line.startswith("@@"):
                        self.say(f"    {line}")


def _swap(path: Path, entry: Entry) -> None:
    """Unlike an ordinary write, this replaces a link rather than what it points at."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    if isinstance(entry, Link):
        scratch.symlink_to(entry.target)
    else:
        write_bytes(scratch, entry)
    scratch.replace(path)
