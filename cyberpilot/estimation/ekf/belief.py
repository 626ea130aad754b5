"""The filter's state at one time, and the interface through which anything is measured."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.kernel import ATTITUDE, ERRORS, POSITION, TIME, VELOCITY
from cyberpilot.geometry.rotations import Array, Quat

_PLACES = range(kernel.FIRST_SLOT, kernel.TAG_ERRORS, 3)


@dataclass(slots=True)
class Belief:
    """`kernel` names the places in both arrays."""

    state: Array = field(default_factory=lambda: np.zeros(kernel.SIZE))
    covariance: Array = field(default_factory=lambda: np.zeros((ERRORS, ERRORS)))
    slots: dict[Hashable, int] = field(default_factory=dict)  # the most recently used is last
    notes: dict[str, Any] = field(default_factory=dict)  # observations' own; never changed in place

    def copy(self) -> "Belief":
        return Belief(
            self.state.copy(), self.covariance.copy(), self.slots.copy(), self.notes.copy()
        )

    def become(self, other: "Belief") -> None:
        self.state, self.covariance, self.slots = other.state, other.covariance, other.slots
        self.notes = other.notes

    def extend(self) -> None:
        """Makes room for the states of flying away from tags."""
        self.covariance = np.pad(self.covariance, (0, ERRORS - len(self.covariance)))

    @property
    def t_s(self) -> float:
        return float(self.state[TIME])

    @property
    def position_m(self) -> Array:
        return self.state[POSITION : POSITION + 3]

    @property
    def velocity_m_s(self) -> Array:
        return self.state[VELOCITY : VELOCITY + 3]

    @property
    def world_from_body(self) -> Quat:
        w, x, y, z = self.state[ATTITUDE : ATTITUDE + 4].tolist()
        return (w, x, y, z)

    def sigma(self, place: int) -> float:
        """The largest of three errors' standard deviations."""
        return float(self.covariance.diagonal()[place : place + 3].max() ** 0.5)

    def slot(self, key: Hashable, sigma: float = 0.0) -> int:
        """The place of three constants. New ones are zero, and push out the longest unused."""
        place = self.slots.pop(key, None)
        if place is None:
            if len(self.slots) == len(_PLACES):
                del self.slots[next(iter(self.slots))]
            place = next(free for free in _PLACES if free not in self.slots.values())
            self.forget(place, 3, sigma)
        self.slots[key] = place
        return place

    def forget(self, place: int, count: int, sigma: float) -> None:
        kernel.forget(self.state, self.covariance, place, count, sigma)

    def clone(self, source: int, place: int, count: int) -> None:
        """Copies some states, with their errors, so that a later measurement can refer to them."""
        old, new = slice(source, source + count), slice(place, place + count)
        self.state[new] = self.state[old]
        self.covariance[new] = self.covariance[old]
        self.covariance[:, new] = self.covariance[:, old]

    def derive(self, place: int, jacobian: Array) -> None:
        """Zeroes some states, and makes their errors these combinations of the others."""
        new = slice(place, place + len(jacobian))
        self.state[new] = 0.0
        self.covariance[new] = jacobian @ self.covariance
        self.covariance[:, new] = self.covariance @ jacobian.T

    def widen(self, place: int, sigma: float, count: int = 3) -> None:
        for i in range(place, place + count):
            self.covariance[i, i] += sigma * sigma

    def widen_together(self, places: list[int], sigmas: Array) -> None:
        """Adds one and the same error to the three states at each of these places."""
        for axis, sigma in enumerate(sigmas):
            rows = np.add(places, axis)
            self.covariance[np.ix_(rows, rows)] += sigma * sigma

    def surprise(self, jacobian: Array, residual: Array, sigma: Array) -> Array:
        """Each row's residual, in its own standard deviations."""
        spread = np.sqrt(kernel.variances(self.covariance, jacobian) + sigma * sigma)
        sigmas: Array = np.abs(residual) / spread
        return sigmas

    def chi_square(self, jacobian: Array, residual: Array, sigma: Array) -> float:
        """The rows' joint residual, squared, in its own standard deviations."""
        spread = jacobian @ self.covariance @ jacobian.T + np.diag(sigma * sigma)
        return float(residual @ np.linalg.solve(spread, residual))

    def correct(self, jacobian: Array, residual: Array, sigma: Array) -> Array:
        """Fuses rows of measured minus predicted, with independent noise. Returns the change."""
        return kernel.correct(self.state, self.covariance, jacobian, residual, sigma)


class Observation(Protocol):
    """One measurement of any sensor."""

    @property
    def t_s(self) -> float: ...

    def fuse(self, belief: Belief) -> bool:
        """Corrects the belief, or returns False, and then any change to it is thrown away.

        The belief is at `t_s`, or a few milliseconds short if the IMU has not yet got there.
        This is called again whenever an older measurement arrives, so it must keep no count.
        """


def rows_of(place: int, count: int = 3) -> Array:
    """The Jacobian of measuring some states directly."""
    return np.eye(count, ERRORS, place)
