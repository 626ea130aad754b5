"""Tells from its files whether a system is one that cyberpilot flies on."""

import re

from cyberpilot.errors import InputError
from cyberpilot.provision.target import Target

RELEASES = ("bookworm", "trixie")
_BOARDS = ("Raspberry Pi 3 Model B Plus", "Raspberry Pi 4 Model B")
_AARCH64 = b"\xb7\x00"  # an ELF header's machine field
_MACHINE_AT = 18
_IMAGE = "Write Raspberry Pi OS Lite (64-bit), Bookworm or Trixie, to the card."


def release(target: Target) -> str | None:
    text = _head(target, "etc/os-release") or _head(target, "usr/lib/os-release")
    found = re.search(rb"^VERSION_CODENAME=[\"']?(\w+)", text, re.MULTILINE)
    return found[1].decode().lower() if found else "unnamed" if text else None


def check_system(target: Target) -> None:
    """Refuses a wrong system. An image has no board, so only the Pi itself must name one."""
    board = _head(target, "proc/device-tree/model").decode(errors="replace").strip("\0\n ")
    if (board or target.runs) and not board.startswith(_BOARDS):
        raise InputError(
            f"this is {f'a {board}' if board else 'not a Raspberry Pi'}, but --pi sets up a "
            "Raspberry Pi 3B+ or 4B. To simulate, run ./install.sh with no option."
        )
    name = release(target)
    if (name or target.runs) and name not in RELEASES:
        where = target.root / "etc/os-release"
        raise InputError(f"{where}: the release '{name or 'unnamed'}' is not supported. {_IMAGE}")
    # The 32-bit system boots a 64-bit kernel on a Pi 4, so uname cannot tell.
    program = _head(target, "usr/bin/dpkg")
    if program.startswith(b"\x7fELF") and not program.startswith(_AARCH64, _MACHINE_AT):
        raise InputError(f"{target.root}: this system is not 64-bit ARM, as numba needs. {_IMAGE}")


def _head(target: Target, name: str) -> bytes:
    path = target.root / name
    try:
        if not path.resolve().is_relative_to(target.root):
            return b""
        with path.open("rb") as file:
            return file.read(4096)
    except OSError:
        return b""
