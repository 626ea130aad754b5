"""How the IMU's own frame lies in the map: the slow part of attitude, which the tags supply."""

import math

import numpy as np

from cyberpilot.estimation.corners import HEADINGS_RAD, Fix, Sighting, heading_costs
from cyberpilot.geometry import rotations
from cyberpilot.geometry.rotations import IDENTITY, Array, Quat

# Tags that disagree with the prediction for this many frames in a row are believed after all.
REJECTIONS_TO_RESTART = 8

_SEARCH_FRAMES = 4  # one frame of one distant tag can favour its mirror pose
_FITS_RAD = 0.003
_FIRST_SIGMA_RAD = math.radians(3.0)
# An accelerometer's bias and the camera's mounting leave the tilt this uncertain.
_TILT_SIGMA_RAD = math.radians(2.0)


class HeadingSearch:
    """Finds the heading by trying every one over a few frames.

    If the heading was `known` it is kept while it fits, for a search is rougher than an average.
    """

    def __init__(self, known: bool = False) -> None:
        self._known = known
        self._costs: Array = np.zeros_like(HEADINGS_RAD)
        self._frames = 0

    def add(self, sighting: Sighting, level_from_camera: Quat) -> float | None:
        """The map's heading of the level frame's x axis, once enough frames have been added."""
        self._costs += heading_costs(sighting, level_from_camera)
        self._frames += 1
        if self._frames < _SEARCH_FRAMES:
            return None
        unturned = self._costs[np.abs(HEADINGS_RAD).argmin()] - self._costs.min()
        if self._known and unturned < self._frames * _FITS_RAD**2:
            return 0.0
        return float(HEADINGS_RAD[self._costs.argmin()])


class Alignment:
    """`world_from_inertial`, refined by each fix in a Kalman filter.

    With `blend_s` the tags correct all three angles, and the filter settles into DART's
    complementary filter with that time constant. Without it they correct the heading alone, which
    wanders by `drift_rad` per root second.
    """

    def __init__(self, drift_rad: float, blend_s: float | None = None) -> None:
        self.world_from_inertial: Quat = IDENTITY
        self._drift_rad = drift_rad
        self._blend_s = blend_s
        self._covariance: Array = np.eye(3) * _FIRST_SIGMA_RAD**2

    def turn(self, yaw_rad: float) -> None:
        """Starts again from a heading that a search found."""
        turn = rotations.from_yaw(yaw_rad)
        self.world_from_inertial = rotations.multiply(turn, self.world_from_inertial)
        self._covariance = np.eye(3) * _FIRST_SIGMA_RAD**2

    def correct(self, fix: Fix, elapsed_s: float) -> None:
        prior = self._covariance + np.eye(3) * self._drift_rad**2 * elapsed_s
        if self._blend_s is None:
            prior = np.diag((_TILT_SIGMA_RAD**2, _TILT_SIGMA_RAD**2, prior[2, 2]))
        else:
            fading = 1 + min(elapsed_s / self._blend_s, 1.0)
            prior *= min(fading, max(1.0, 3 * _FIRST_SIGMA_RAD**2 / np.trace(prior)))
        self._covariance = np.linalg.inv(np.linalg.inv(prior) + fix.turn_information)
        x, y, z = (self._covariance @ fix.turn_evidence).tolist()
        turn = rotations.from_rotation_vector((0, 0, z) if self._blend_s is None else (x, y, z))
        self.world_from_inertial = rotations.multiply(turn, self.world_from_inertial)
