"""Commands to an OpenGrab EPM v3, as RC pulses that a late process cannot turn into their opposite.

Its firmware acts on a single pulse: 0.5 to 1.25 ms is off, 1.75 to 2.5 ms is on, and any other
length is nothing. It averages each pulse with those before, and forgets them after 0.1 s.

Software PWM cuts a pulse short when its rise is late, which would drop the load. So each pulse is
timed here from after its rise, and can only be too long. The line is otherwise low.
"""

from enum import Enum, auto

from cyberpilot.drivers.gpio import Pins
from cyberpilot.drivers.interfaces import Clock

_OFF_UNDER_S, _ON_OVER_S, _LONGEST_S = 0.00125, 0.00175, 0.0025

_ON_S = 0.00205  # averaged with one that a crash cuts to 0.5 ms, it is still not off
_OFF_S = 0.0008
_OFF_LATEST_S = 0.00115
_VOID_S = 0.003
_GAP_S = 0.018
_ENOUGH, _MOST = 3, 8  # a burst ends long before the switching does, or that would begin again


class Sent(Enum):
    RIGHT = auto()
    UNSURE = auto()  # the magnet has begun that command, or none
    MAYBE_ON = auto()  # the process stalled in the instant of ending an off pulse


class Epm:
    def __init__(self, pins: Pins, pin: int, clock: Clock) -> None:
        self._pins, self._pin, self._clock = pins, pin, clock
        pins.claim_output(pin)

    def command(self, on: bool) -> Sent:
        """Takes 0.04 to 0.15 s."""
        sent = [self._pulse(on)]
        while sent.count(Sent.RIGHT) < _ENOUGH and len(sent) < _MOST:
            self._clock.sleep(_GAP_S)
            sent.append(self._pulse(on))
        if Sent.MAYBE_ON in sent:
            return Sent.MAYBE_ON
        return Sent.RIGHT if Sent.RIGHT in sent else Sent.UNSURE

    def _pulse(self, on: bool) -> Sent:
        clock = self._clock
        before_s = clock.monotonic()
        try:
            self._pins.write(self._pin, True)
            clock.sleep(_ON_S if on else _OFF_S)
            if void := not on and clock.monotonic() - before_s > _OFF_LATEST_S:
                clock.sleep(_VOID_S)
            self._pins.write(self._pin, False)
        except BaseException:  # Ctrl-C too: whatever lowers the line must not end a valid pulse
            clock.sleep(_VOID_S)
            raise
        at_most_s = clock.monotonic() - before_s
        if at_most_s < (_LONGEST_S if on else _OFF_UNDER_S):
            return Sent.RIGHT
        return Sent.UNSURE if on or void or at_most_s < _ON_OVER_S else Sent.MAYBE_ON
