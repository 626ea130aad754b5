"""The last second of the filter, so that a late measurement is fused at its own time."""

import bisect
import math

import numpy as np

from cyberpilot.estimation.ekf import kernel
from cyberpilot.estimation.ekf.belief import Belief, Observation
from cyberpilot.geometry.rotations import Array, Quat, Vec3
from cyberpilot.messages import ImuSample

MEMORY_S = 1.2  # a later measurement is of no use
_AHEAD_S = 0.02  # a sensor may be read just before the IMU sample that spans it
_TAPE_ROWS = 4096  # half of it holds the memory at 1.3 kHz
_TIDY_S = 0.25


class History:
    """The IMU's tape, and the belief after each observation."""

    def __init__(self, walks: kernel.Walks, mount: Array) -> None:
        self.newest_s = -math.inf
        self._walks, self._mount = walks, mount
        self._tape = np.zeros((_TAPE_ROWS, kernel.COLUMNS))
        self._rows = 0
        self._tidied_s = -math.inf
        self._times_s, self._beliefs = [math.inf], [Belief()]  # it spans nothing until a restart
        self._observations: list[Observation] = []  # each leads to the belief after its index
        self._present: tuple[Array, Array] | None = None

    def restart(self, belief: Belief) -> None:
        """Drops all that was believed before this, and fuses anything later again."""
        later = [each for each in self._observations if each.t_s > belief.t_s]
        self._times_s, self._beliefs = [belief.t_s], [belief]
        self._observations = []
        self._replay(later)

    def record(self, sample: ImuSample, noise: tuple[float, float]) -> None:
        """`noise` is the density of this sample's, for the gyro and the accelerometer."""
        if self._rows == _TAPE_ROWS:
            self._rows //= 2
            self._tape[: self._rows] = self._tape[self._rows :]
        self._tape[self._rows] = (sample.t_s, *sample.gyro_rad_s, *sample.accel_m_s2, *noise)
        self._rows += 1
        self.newest_s = sample.t_s
        if sample.t_s - self._tidied_s > _TIDY_S:
            self._tidy()

    def present(self) -> tuple[Vec3, Vec3, Vec3, Quat, Vec3, Quat, Vec3, Vec3]:
        """What `kernel.advance` says of the newest sample."""
        if self._present is None:
            last, moving = self._beliefs[-1], slice(kernel.MOVING)
            self._present = (last.state.copy(), last.covariance[moving, moving].copy())
        return kernel.advance(*self._present, self._walks, self._tape, self._rows, self._mount)

    @property
    def speed_sigma_m_s(self) -> float:
        """Along the worst axis, when `present` was last asked."""
        covariance = self._present[1] if self._present else self.latest.covariance
        worst = max(covariance[i, i] for i in range(kernel.VELOCITY, kernel.VELOCITY + 3))
        return math.sqrt(max(worst, 0.0))

    def spans(self, t_s: float) -> bool:
        return max(self._times_s[0], self.newest_s - MEMORY_S) <= t_s <= self.newest_s + _AHEAD_S

    @property
    def latest(self) -> Belief:
        """After the newest observation. Not to be changed."""
        return self._beliefs[-1]

    def at(self, t_s: float) -> Belief:
        """A copy of the belief at a time that it spans, from the observations up to then."""
        t_s = min(t_s, self.newest_s)
        belief = self._beliefs[max(bisect.bisect_right(self._times_s, t_s) - 1, 0)].copy()
        kernel.predict(belief.state, belief.covariance, self._walks, self._tape, self._rows, t_s)
        return belief

    def mean_gyro(self, start_s: float, end_s: float) -> Vec3:
        """Of the raw samples that overlap this time."""
        first, last = self._tape[: self._rows - 1, kernel.T_S].searchsorted((start_s, end_s))
        rows = self._tape[first : last + 1, kernel.GYRO : kernel.GYRO + 3].tolist()
        x, y, z = (sum(column) / len(rows) for column in zip(*rows, strict=True))
        return (x, y, z)

    def fuse(self, observation: Observation) -> bool:
        """False, with nothing changed, if it is too old or is not believed."""
        if not self.spans(observation.t_s):
            return False
        belief = self.at(observation.t_s)
        if not (observation.fuse(belief) and math.isfinite(belief.state.sum())):
            return False
        index = bisect.bisect_right(self._times_s, belief.t_s)
        later = self._observations[index - 1 :]
        self._times_s[index:], self._beliefs[index:] = [belief.t_s], [belief]
        self._observations[index - 1 :] = [observation]
        self._replay(later)
        return True

    def _replay(self, observations: list[Observation]) -> None:
        self._present = None
        for observation in observations:
            self.fuse(observation)

    def _tidy(self) -> None:
        self._tidied_s = self.newest_s
        oldest_s = self.newest_s - MEMORY_S
        if old := bisect.bisect_right(self._times_s, oldest_s):
            self._beliefs[:old], self._times_s[:old] = [self.at(oldest_s)], [oldest_s]
            del self._observations[: old - 1]
