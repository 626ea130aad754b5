"""An electro-permanent magnet on a sliding shaft, with a contact sensor that sometimes lies."""

import math

import numpy as np

from cyberpilot.geometry.rotations import Vec3
from cyberpilot.messages import Grip, Magnet
from cyberpilot.sim.props.discs import RADIUS_M, DiscField, Puck
from cyberpilot.sim.vehicle import Vehicle

MAGNET_M = (0.0, 0.0, -0.45)

_SWITCHING_S = {True: 0.75, False: 1.2}
_HOLDS_WITHIN_M = RADIUS_M - 0.015  # farther out, too little of the magnet is on the steel
_LIFTED_M = 0.02
_LIE_S = 1.5  # on average
_STUCK_SHARE = 0.3  # of the failed grips, after which it reports contact until it is switched off


class Gripper:
    """The shaft gives way without force. A disc adds its mass, but does not swing."""

    period_s = 0.05

    def __init__(
        self,
        field: DiscField,
        vehicle: Vehicle,
        rng: np.random.Generator,
        failing_share: float,
        lying_share: float,
    ) -> None:
        self.touches = self.grips = 0
        self.held: Puck | None = None
        self._field, self._vehicle, self._rng = field, vehicle, rng
        self._failing_share, self._lying_share = failing_share, lying_share
        self._on: bool | None = None
        self._order: Magnet | None = None  # while it is being carried out
        self._turns_share = 1.0  # of the switching time, after which the field has changed
        self._touched: Puck | None = None
        self._last_m = vehicle.pose.apply(MAGNET_M)
        self._tried = self._stuck = self._lying = False
        self._from_magnet_m: Vec3 = (0.0, 0.0, 0.0)
        self._rests_m = 0.0  # the height of the held disc's top on its support

    def take(self, order: Magnet) -> None:
        if self._order is None or self._order.on != order.on:
            self._order = Magnet(self._vehicle.t_s, order.on)
            self._turns_share = self._rng.uniform(0.3, 1.0)

    def read(self, t_s: float) -> tuple[float, Grip]:
        if order := self._order:
            done_share = (t_s - order.t_s) / _SWITCHING_S[order.on]
            self._on = order.on if done_share >= self._turns_share else self._on
            self._order = order if done_share < 1 else None
        magnet_m = self._vehicle.pose.apply(MAGNET_M)
        self._stuck &= bool(self._on)
        if self.held:
            self._carry(self.held, t_s)
        else:
            self._feel(t_s, magnet_m)
        self._last_m = magnet_m
        share = 1 - self._lying_share if self._lying else self._lying_share
        self._lying ^= self._rng.random() < share * self.period_s / _LIE_S
        contact = bool(self._on and (self.held or self._touched))
        return t_s, Grip(
            t_s, None if self._order else self._on, self._stuck or contact != self._lying
        )

    def follow(self) -> None:
        """Moves the held disc with the magnet."""
        if self.held:
            x, y, z = self._vehicle.pose.apply(MAGNET_M)
            dx, dy, _ = self._from_magnet_m
            self.held.loose_m = (x + dx, y + dy, max(z, self._rests_m))

    def _feel(self, t_s: float, magnet_m: Vec3) -> None:
        """Only a magnet that comes from above lies on a disc."""
        if self._touched is None and magnet_m[2] < self._last_m[2] and magnet_m[2] < 1.0:
            for puck in self._field.pucks:
                top_m = puck.top_m(t_s)
                met = magnet_m[2] <= top_m[2] < self._last_m[2]
                if met and not puck.held and math.dist(top_m[:2], magnet_m[:2]) < RADIUS_M:
                    self._touched, self._tried = puck, False
                    self.touches += 1
        if (touched := self._touched) is None:
            return
        top_m = touched.top_m(t_s)
        aside_m = math.dist(top_m[:2], magnet_m[:2])
        if magnet_m[2] > top_m[2] or aside_m > RADIUS_M:
            self._touched = None
        elif self._on and aside_m < _HOLDS_WITHIN_M and not self._tried:
            self._tried = True
            if self._rng.random() < self._failing_share:
                self._stuck |= self._rng.random() < _STUCK_SHARE
            else:
                self._grip(touched, top_m, magnet_m)

    def _grip(self, puck: Puck, top_m: Vec3, magnet_m: Vec3) -> None:
        self.held, self._touched, puck.held, puck.delivered_s = puck, None, True, None
        self._from_magnet_m = (top_m[0] - magnet_m[0], top_m[1] - magnet_m[1], 0.0)
        self._rests_m = top_m[2]
        self.grips += 1
        self._vehicle.hang(puck.mass_kg, top_m[2] - MAGNET_M[2])

    def _carry(self, puck: Puck, t_s: float) -> None:
        if self._vehicle.pose.apply(MAGNET_M)[2] > self._rests_m + _LIFTED_M:
            self._rests_m = _LIFTED_M  # on the ground, from now on
            self._vehicle.hang(puck.mass_kg, self._rests_m - MAGNET_M[2])
        self.follow()
        if not self._on:
            self.held = None
            self._vehicle.hang(0.0)
            self._field.let_fall(puck, t_s, self._vehicle.velocity_m_s)
