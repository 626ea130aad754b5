"""Builds the firmware and its simavr harness on demand, into the user's cache."""

import hashlib
import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import cyberpilot
from cyberpilot.errors import InputError
from cyberpilot.files.writing import unwritable

_PACKAGES = "make gcc libc6-dev gcc-avr avr-libc libsimavr-dev libelf-dev"
_FIX = f"Install the tools with `sudo apt install {_PACKAGES}`, or use --mixer model."
_HARNESS = Path(__file__).with_name("harness.c")


class Build(NamedTuple):
    elf: Path
    harness: Path


def firmware_folder() -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    package = Path(cyberpilot.__file__).resolve().parent
    packed = package / "mixer_firmware"
    return packed if packed.is_dir() else package.parent / "mixer_firmware"


def build() -> Build:
    """Compiles only if these sources have not been compiled before."""
    folder = _cache_root() / f"mixer-{_source_hash()}"
    built = Build(folder / "build" / "mixer.elf", folder / "harness.so")
    if not all(path.is_file() for path in built):
        try:
            _build_into(folder, built)
        except OSError as error:
            raise InputError(f"{unwritable(folder, error)} XDG_CACHE_HOME sets it.") from None
    return built


def _cache_root() -> Path:
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (chosen if chosen.is_absolute() else Path.home() / ".cache") / "cyberpilot"


def _source_hash() -> str:
    source = firmware_folder()
    digest = hashlib.sha256(platform.machine().encode())
    for path in [_HARNESS, source / "Makefile", *sorted(source.glob("src/*.[ch]"))]:
        digest.update(path.name.encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:16]


def _build_into(folder: Path, built: Build) -> None:
    """Each file takes its place whole, so processes that build at once do no harm."""
    for tool in ("make", "gcc", "avr-gcc"):
        if shutil.which(tool) is None:
            raise InputError(f"--mixer firmware: {tool} is not installed. {_FIX}")
    built.elf.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        # A copy keeps every path relative, because make cannot handle spaces in them.
        scratch = Path(name)
        shutil.copytree(firmware_folder() / "src", scratch / "src", copy_function=shutil.copyfile)
        (scratch / "src").chmod(0o700)  # the original may be read-only
        shutil.copyfile(firmware_folder() / "Makefile", scratch / "Makefile")
        _run(scratch, "make", "BUILD=build", "build/mixer.elf")
        _run(scratch, "gcc", "-O2", "-shared", "-fPIC", _HARNESS, "-o", "harness.so", "-lsimavr")
        for path in built:
            (scratch / path.relative_to(folder)).replace(path)


def _run(folder: Path, *command: str | Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        lines = result.stderr.splitlines() or ["no message"]
        reason = next((line for line in lines if "error:" in line), lines[0]).strip()
        raise InputError(f"--mixer firmware: the build failed ({reason}). {_FIX}")
