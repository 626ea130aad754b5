"""An electro-permanent magnet, and the Hall sensors that feel steel on it."""

import math
from dataclasses import dataclass

from cyberpilot.config.gripper import GripperDevice
from cyberpilot.drivers.epm import Epm, Sent
from cyberpilot.drivers.gpio import Pins
from cyberpilot.drivers.interfaces import Clock, DeviceError
from cyberpilot.messages import Grip, Magnet

_MOST_TRIES = 3


@dataclass
class MagnetMemory:
    """Outlasts a reopening, which then finishes an order but never repeats one."""

    wanted: bool | None = None
    commanded: bool | None = None
    busy_until_s: float = -math.inf  # the magnet is deaf while it switches


class Gripper:
    def __init__(
        self, pins: Pins, settings: GripperDevice, memory: MagnetMemory, clock: Clock
    ) -> None:
        self._pins, self._settings, self._memory, self._clock = pins, settings, memory, clock
        self._magnet = Epm(pins, settings.magnet_pin, clock)
        for pin in settings.hall_pins:
            pins.claim_input(pin, active_low=settings.contact_level == "low")
        self.felt = self._feel()
        self._contact = sum(self.felt) >= settings.votes_needed
        self._differs_since_s: float | None = None
        self._tries = 0
        self.close = pins.close

    def take(self, order: Magnet) -> None:
        """`capture` carries it out. The same order again changes nothing."""
        self._memory.wanted = order.on

    def capture(self, timeout_s: float = 0.0) -> Grip:
        memory = self._memory
        idle = self._clock.monotonic() >= memory.busy_until_s
        if idle and memory.wanted is not None and memory.wanted != memory.commanded:
            self._switch(memory.wanted)
        now_s = self._clock.monotonic()
        self._vote(now_s)
        settled = now_s >= memory.busy_until_s and memory.wanted == memory.commanded
        return Grip(now_s, memory.commanded if settled else None, self._contact)

    def _switch(self, on: bool) -> None:
        memory, settings = self._memory, self._settings
        memory.commanded, sent = None, Sent.UNSURE
        try:
            sent = self._magnet.command(on)
        finally:
            wait_s = settings.switch_on_s if on else settings.switch_off_s
            if sent is Sent.MAYBE_ON:
                wait_s = max(wait_s, settings.switch_on_s)
            memory.busy_until_s = self._clock.monotonic() + wait_s
        self._tries += 1
        if sent is Sent.RIGHT:
            memory.commanded, self._tries = on, 0
        elif self._tries >= _MOST_TRIES:
            raise DeviceError(
                "the computer is too busy to time the magnet's pulses; stop other programs"
            )

    def _feel(self) -> tuple[bool, ...]:
        return tuple(map(self._pins.active, self._settings.hall_pins))

    def _vote(self, now_s: float) -> None:
        self.felt = self._feel()
        if (sum(self.felt) >= self._settings.votes_needed) == self._contact:
            self._differs_since_s = None
            return
        if self._differs_since_s is None:
            self._differs_since_s = now_s
        if now_s - self._differs_since_s >= self._settings.debounce_s:
            self._contact, self._differs_since_s = not self._contact, None
