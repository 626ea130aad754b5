"""What the bench test needs of the person at the transmitter."""

from enum import Enum
from typing import Protocol


class Action(Enum):
    REST = "Turn the transmitter on and the autonomy switch off. Centre the sticks, throttle down."
    STIR = "Move both sticks slowly into every corner, and watch the configurator."
    HOVER = "Turn the autonomy switch off. Centre the sticks, with the throttle at half."
    SWITCH_ON = "Turn the autonomy switch on."
    SWITCH_OFF = "Turn the autonomy switch off."
    THROTTLE_DOWN = "Leave the switch on, and pull the throttle right down."
    RADIO_OFF = "Turn the transmitter off."


def _further(axis: str, way: str) -> str:
    return (
        f"The Pi is now asking for {axis} {way}, which has moved that bar in the configurator. "
        f"Nudge your own stick {way}. Does the same bar move further the same way?"
    )


class Question(Enum):
    """Each is about the flight controller's configurator, and yes is always the good answer."""

    FOLLOWED = "Did the roll, pitch, throttle and yaw bars each follow their own stick?"
    ROLL_RIGHT = _further("roll", "right")
    PITCH_FORWARD = _further("pitch", "forward")
    YAW_LEFT = _further("yaw", "left")
    THROTTLE_UP = _further("throttle", "up")
    AT_MINIMUM = "Is the throttle bar at its minimum, with the other three centred?"
    CENTRED = "Have the roll, pitch and yaw bars gone back to the centre?"
    FAILSAFE = "Does the flight controller show a failsafe or a lost receiver?"


class Operator(Protocol):
    """Nothing here may wait, or the mixer would take the pause for a dead Pi."""

    def request(self, action: Action) -> None: ...

    def ask(self, question: Question) -> None: ...

    def answer(self) -> bool | None:
        """The answer to the last question, or None while there is none."""
