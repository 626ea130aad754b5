"""An OpenGrab EPM v3 on gpiozero's mock pins, reading pulses by the rules of its firmware."""

import math

from gpiozero.pins.mock import MockFactory, MockPin

MAGNET_PIN, HALL_PINS = 32, (13, 15, 16, 18)
SWITCHING_S = {True: 0.75, False: 1.2}


class Epm:
    """`before_edge` and `after_edge` are given the new level, and may stall or raise."""

    def __init__(self, clock, on=False):
        self.clock, self.on = clock, on
        self.pulses_us, self.cycles = [], []
        self.before_edge = self.after_edge = lambda high: None
        self.broken = set()
        self.factory = None
        self._high, self._edge_s, self._fell_s = False, -math.inf, -math.inf
        self._mean_us, self._busy_until_s = 0, -math.inf

    def make_factory(self):
        epm = self

        class Pin(MockPin):
            def _position(self):
                if self.info.number in epm.broken:
                    raise OSError("GPIO busy")
                return self.info.number

            def _get_state(self):
                self._position()
                return super()._get_state()

            def _set_state(self, value):
                if self._position() == MAGNET_PIN:
                    epm.before_edge(bool(value))
                    epm.drive(bool(value))
                    epm.after_edge(bool(value))
                super()._set_state(value)

            def close(self):
                if self.info.number == MAGNET_PIN:
                    epm.drive(False)  # by its own pull-down
                super().close()

        self.factory = MockFactory(pin_class=Pin)
        return self.factory

    def sense(self, *steel, level="low"):
        for position, feels in zip(HALL_PINS, steel, strict=True):
            pin = self.factory.pin(f"BOARD{position}")
            (pin.drive_low if bool(feels) == (level == "low") else pin.drive_high)()

    def drive(self, high):
        if high == self._high:
            return
        now_s = self.clock.monotonic()
        width_us = (now_s - self._edge_s) * 1e6
        self._high, self._edge_s = high, now_s
        if high:
            return
        self.pulses_us.append(width_us)
        earlier_us = self._mean_us if now_s - self._fell_s <= 0.1 else 0
        self._fell_s = now_s
        self._mean_us = ((earlier_us or width_us) + width_us) / 2 if 500 <= width_us <= 2500 else 0
        command = self._mean_us and not 1250 <= self._mean_us <= 1750
        if command and now_s + 0.1 >= self._busy_until_s:
            self.on = self._mean_us > 1750
            self.cycles.append(self.on)
            self._busy_until_s = max(now_s, self._busy_until_s) + SWITCHING_S[self.on]
