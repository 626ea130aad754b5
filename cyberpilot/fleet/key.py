"""The secret that a fleet shares. No message here may quote the file, as messages are logged."""

import os
import re
import secrets
import tomllib
from pathlib import Path

from cyberpilot.config.tables import pop_format
from cyberpilot.errors import InputError
from cyberpilot.files.reading import read_text
from cyberpilot.files.writing import replacing

KIND = "fleet-key"
VERSION = 1
KEY_BYTES = 32

_LIMIT_BYTES = 100_000
_FIX = "Copy it again from another vehicle, or make one with `cyberpilot fleet key`."


def read_key(path: Path) -> bytes:
    if not os.path.lexists(path):
        raise InputError(f"{path}: no such file, and fleet.key_file names it. {_FIX}")
    text = read_text(path, _LIMIT_BYTES)
    try:
        table = {name.strip().lower(): value for name, value in tomllib.loads(text).items()}
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a fleet key, or a damaged one. {_FIX}") from None
    pop_format(table, KIND, VERSION, str(path))
    digits = table.get("key")
    digits = "".join(digits.split()) if isinstance(digits, str) else ""
    if not re.fullmatch(f"[0-9A-Fa-f]{{{2 * KEY_BYTES}}}", digits):
        raise InputError(f"{path}: 'key' must be {2 * KEY_BYTES} hex digits in quotes. {_FIX}")
    return bytes.fromhex(digits)


def write_new_key(path: Path) -> None:
    """Only its owner may read it, from the moment that it is made."""
    if os.path.lexists(path):
        raise InputError(
            f"{path}: it exists already, and other vehicles may use it. "
            "Give another name, or delete it and copy the new key to every vehicle."
        )
    lines = (
        "# A secret. Every vehicle of the fleet needs a copy.",
        f'kind = "{KIND}"',
        f"version = {VERSION}",
        f'key = "{secrets.token_hex(KEY_BYTES)}"',
    )
    with replacing(path) as scratch:
        scratch.unlink()  # it was made readable by all
        with open(scratch, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write("\n".join(lines) + "\n")
