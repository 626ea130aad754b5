"""Puts the firmware on a Nano, through whichever bootloader it has."""

import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from cyberpilot.errors import InputError, choose
from cyberpilot.rig.desks import serial_wire
from cyberpilot.rig.wire import hear_mixer
from cyberpilot.sim.mixer.firmware.toolchain import build

BOOTLOADER_BAUDS = {"new": 115_200, "old": 57_600}
_TIMEOUT_S = 60  # an upload takes about 5 s
_NO_ANSWER = ("not in sync", "not responding")


def flash(port: str, bootloader: str, say: Callable[[str], None]) -> str:
    """Returns the bootloader that answered, once the new firmware has been heard."""
    choice = choose("--bootloader", bootloader, ("auto", *BOOTLOADER_BAUDS))
    if shutil.which("avrdude") is None:
        raise InputError("avrdude is not installed. Run: sudo apt install avrdude")
    with serial_wire(port):
        pass  # avrdude would take a port from a running pilot; the driver refuses to
    elf = _firmware()
    names = list(BOOTLOADER_BAUDS) if choice == "auto" else [choice]
    for name in names:
        say(f"Trying the {name} bootloader, at {BOOTLOADER_BAUDS[name]} baud.")
        if _upload(port, BOOTLOADER_BAUDS[name], elf):
            say("Written and read back. Listening for the mixer.")
            with serial_wire(port) as wire:
                hear_mixer(wire, port)
            return name
    other = "" if choice == "auto" else "Try --bootloader auto. "
    raise InputError(
        f"{port}: no bootloader answered. {other}Use the Nano's USB port, and unplug the wire "
        "from its D0 while you flash."
    )


def _firmware() -> Path:
    try:
        return build().elf
    except InputError as error:
        # The build words its advice for the simulator, where a model can stand in.
        advice = str(error).removeprefix("--mixer firmware: ").replace(", or use --mixer model", "")
        raise InputError(advice) from None


def _upload(port: str, baud: int, elf: Path) -> bool:
    """False if no bootloader answers at this speed."""
    command = (
        *("avrdude", "-q", "-p", "atmega328p", "-c", "arduino", "-x", "attempts=2", "-D"),
        # avrdude takes a port that begins with "net:" for a host, and splits -U at colons.
        *("-P", str(Path(port).absolute()), "-b", str(baud), "-U", f"flash:w:{elf.name}:e"),
    )
    try:
        done = subprocess.run(
            command,
            cwd=elf.parent,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise _broken_off(port, f"it took over {_TIMEOUT_S} s") from None
    if done.returncode == 0:
        return True
    said = done.stderr.lower()
    if "device signature" not in said and any(words in said for words in _NO_ANSWER):
        return False
    if "expected signature" in said:
        raise InputError(f"{port}: this chip is not an ATmega328P. Use a classic Nano with one.")
    errors = [line.strip() for line in done.stderr.splitlines() if "error" in line.lower()]
    raise _broken_off(port, errors[-1].replace("error: ", "") if errors else "no reason given")


def _broken_off(port: str, reason: str) -> InputError:
    return InputError(
        f"{port}: flashing failed ({reason}). Do not fly this mixer: check the cable and repeat."
    )
