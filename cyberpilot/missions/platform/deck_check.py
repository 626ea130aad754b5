"""The two checks that allow the final descent (Bähnemann et al., section 5.4)."""

import numpy as np

from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array

VEHICLE_SIGMAS, BEAM_SIGMAS = 1.0, 1.5  # the paper's thresholds

# The filter's own spread is a few centimetres, less than any vehicle holds in a wind. So the deck's
# extent is added to it: at the thresholds, the feet and the beam's spot are still well on the deck.
_SIDE_SHARE = 0.22
_HEIGHT_SIGMA_M = 0.15  # of the estimated height, the range and the deck's own


def deck_problem(
    world_from_body: Pose, range_m: float, deck_m: Array, variances_m2: Array, side_m: float
) -> str | None:
    """`deck_m` is the centre as the filter has it, and the range is from the body's origin."""
    spread_m = np.append(np.sqrt(variances_m2 + (_SIDE_SHARE * side_m) ** 2), _HEIGHT_SIGMA_M)
    vehicle = (world_from_body.position_m - deck_m) / spread_m
    beam = (world_from_body.apply((0.0, 0.0, -range_m)) - deck_m) / spread_m
    if not np.linalg.norm(vehicle[:2]) < VEHICLE_SIGMAS:
        return "the vehicle is not above the deck"
    if not np.linalg.norm(beam) < BEAM_SIGMAS:
        return "the rangefinder does not find the deck"
    return None
