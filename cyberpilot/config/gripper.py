"""The gripper's magnet and Hall sensors, and the header pins that they may use."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cyberpilot.config.section import Number, Section, Whole

_FREE = (7, 11, 12, 13, 15, 16, 18, 22, 29, 31, 32, 33, 35, 36, 37, 38, 40)
_HIGH_AT_BOOT = (7, 29, 31)  # GPIO 4, 5 and 6
_TAKEN = {
    "I2C": (3, 5, 27, 28),
    "the mixer's UART": (8, 10),
    "SPI": (19, 21, 23, 24, 26),
    "power": (1, 2, 4, 17),
    "ground": (6, 9, 14, 20, 25, 30, 34, 39),
}


def _free_pin(pin: int) -> int:
    if pin in _FREE:
        return pin
    use = next((f"is for {use}" for use, pins in _TAKEN.items() if pin in pins), "does not exist")
    raise ValueError(
        f"pin {pin} {use}. Give a position on the Pi's header, not a GPIO number: "
        f"one of {', '.join(map(str, _FREE))}"
    )


def _low_at_boot(pin: int) -> int:
    if pin in _HIGH_AT_BOOT:
        raise ValueError(
            f"the Pi pulls pin {pin} up while it boots, which could switch the magnet. "
            "Use another, such as 32"
        )
    return pin


_Pin = Annotated[Whole, AfterValidator(_free_pin)]
_Switching = Annotated[Number, Field(ge=0.3, le=10)]


class GripperDevice(Section):
    kind: Literal["none", "opengrab-epm"] = "none"
    """The electro-permanent magnet, if there is one."""
    magnet_pin: Annotated[_Pin, AfterValidator(_low_at_boot)] = 32
    """To the magnet's PWM input. Pins are positions on the Pi's header, not GPIO numbers."""
    hall_pins: Annotated[tuple[_Pin, ...], Field(min_length=1)] = (13, 15, 16, 18)
    """From the Hall sensors' digital outputs."""
    contact_level: Literal["low", "high"] = "low"
    """What a Hall sensor gives with steel on the magnet. Its pin is pulled the other way."""
    votes: Annotated[Whole, Field(ge=1)] | None = None
    """How many Hall sensors must feel steel. Unset, half of them, rounded up."""
    debounce_s: Annotated[Number, Field(ge=0, le=1)] = 0.1
    """How long a changed vote must stand before it counts."""
    switch_on_s: _Switching = 1.0
    """Allowed for switching on. The magnet does not say when it has finished."""
    switch_off_s: _Switching = 1.5
    """Allowed for switching off."""

    @property
    def votes_needed(self) -> int:
        return self.votes or (len(self.hall_pins) + 1) // 2

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        pins = (self.magnet_pin, *self.hall_pins)
        if twice := [pin for pin in pins if pins.count(pin) > 1]:
            raise ValueError(
                f"pin {twice[0]} is named twice in magnet_pin and hall_pins. Give each wire its own"
            )
        if self.votes_needed > len(self.hall_pins):
            raise ValueError(
                f"votes is {self.votes}, but hall_pins names {len(self.hall_pins)}. Lower votes"
            )
        return self
