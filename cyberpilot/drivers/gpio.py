"""Pins of the Pi's header, through gpiozero."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

from cyberpilot.drivers.interfaces import DeviceError
from cyberpilot.drivers.refusals import STOP_THE_OTHER, cannot_open
from cyberpilot.errors import InputError
from cyberpilot.extras import import_extra

FactoryMaker = Callable[[], Any]  # of gpiozero's pin factory

_CHIP = "/dev/gpiochip0"


def lgpio_factory() -> Any:
    """With no falling back: gpiozero's other factories do not keep a pin from other programs."""
    try:
        os.close(os.open(_CHIP, os.O_RDWR))
    except OSError as error:
        advice = "The gripper needs a Raspberry Pi's header."
        raise cannot_open(_CHIP, error.errno, "gpio", advice) from None
    try:
        # As it loads, lgpio makes a pipe in the working folder, which may be read-only.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            from gpiozero.pins.lgpio import LGPIOFactory
    except ImportError:
        raise InputError(
            "the gripper needs 'lgpio', which is not installed. Run: sudo ./install.sh --pi"
        ) from None
    return LGPIOFactory(0)


class Pins:
    """Named by their positions on the header. Any fault is a DeviceError."""

    def __init__(self, make_factory: FactoryMaker) -> None:
        self._gpiozero = import_extra("gpiozero", "gripper")
        self._claimed: dict[int, Any] = {}
        with _failing(f"{_CHIP} cannot be used"):
            self._factory = make_factory()

    def claim_output(self, pin: int) -> None:
        """It starts low."""
        self._claim(pin, self._gpiozero.OutputDevice, initial_value=False)

    def claim_input(self, pin: int, active_low: bool) -> None:
        """It is pulled to the inactive level."""
        self._claim(pin, self._gpiozero.InputDevice, pull_up=active_low)

    def write(self, pin: int, high: bool) -> None:
        with _failing(f"pin {pin} cannot be driven"):
            self._claimed[pin].value = high

    def active(self, pin: int) -> bool:
        with _failing(f"pin {pin} cannot be read"):
            return bool(self._claimed[pin].is_active)

    def close(self) -> None:
        for part in (*self._claimed.values(), self._factory):
            with contextlib.suppress(Exception):
                part.close()

    def _claim(self, pin: int, kind: Callable[..., Any], **options: bool) -> None:
        with _failing(f"pin {pin} cannot be claimed"):
            self._claimed[pin] = kind(f"BOARD{pin}", pin_factory=self._factory, **options)


@contextlib.contextmanager
def _failing(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # lgpio's own errors pass through gpiozero, and have no other base
        raise DeviceError(f"{what} ({error}).") from error


@contextlib.contextmanager
def opening_pins(setting: str, make_factory: FactoryMaker) -> Iterator[Pins]:
    """The pins, for a block that claims them. They stay claimed unless the block fails."""
    with contextlib.ExitStack() as undo:
        try:
            pins = Pins(make_factory)
            undo.callback(pins.close)
            yield pins
        except DeviceError as error:
            raise InputError(
                f"{error} Check {setting}, and that no overlay in config.txt or other program "
                f"has it. {STOP_THE_OTHER}"
            ) from None
        undo.pop_all()
