"""Outputs appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cyberpilot.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place if the block ends well."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file to write.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not an ordinary file. Name a file to write.")
    target = path.resolve()  # a link keeps pointing at the new contents
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
    try:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.touch(exist_ok=False)
            yield scratch
            with scratch.open("rb") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
        finally:
            if scratch.exists():
                scratch.unlink()
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}). Choose a writable folder with room."
    )


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def refuse_overwrite(output: Path, *inputs: Path) -> None:
    """An output must not replace the file that it is made from."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output}: this is also the input. Give the output another name.")
