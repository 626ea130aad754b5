"""From a picture to the places where the platform may be: right in size, shape and place."""

import math

import numpy as np
from numpy.typing import NDArray

from cyberpilot.config.contests.moving_platform import Platform
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.missions.platform.particles import Sighting
from cyberpilot.missions.platform.track import Track
from cyberpilot.vision.deck_marks import Mark, find_crosses, find_quadrilaterals, likelihood
from cyberpilot.vision.plan_view import plan_view

_LEAST_LIKELIHOOD = 0.1
_NEAREST_M = 0.1  # from the lens down to the deck
_REACH = 1.6  # heights to each side: past 58° the deck is a few pixels deep
_FARTHEST_SIDES = 9  # of the deck, which bounds the plan view's size
_CROSS_LINE_PX = 5.0  # a line that is thinner in the picture has no edges to speak of
_CELLS_ACROSS_SIDE, _CELLS_ACROSS_LINE = 28, 9
# A sighting's error: of the vehicle's place and the picture's time, and of the lens's attitude.
_PLACE_M, _POINTING_RAD = 0.05, 0.02


def spot(
    image: NDArray[np.uint8],
    lens: Camera,
    world_from_camera: Pose,
    platform: Platform,
    track: Track,
    expected_m: Array | None = None,
) -> list[Sighting]:
    """The cross is sought round `expected_m`, or else straight below."""
    *eye_m, z = world_from_camera.position_m
    side_m, line_m, height_m = platform.side_m, platform.line_m, z - platform.height_m
    if not height_m > _NEAREST_M:
        return []

    def believed(marks: list[Mark]) -> list[Sighting]:
        sightings = []
        for mark in marks:
            range_m2 = math.dist(mark.centre_m, eye_m) ** 2 + height_m**2
            sigma_m = _PLACE_M + _POINTING_RAD * range_m2 / height_m
            off_m = float(track.distances_m(mark.centre_m).min())
            on_track = likelihood(off_m, 0, math.hypot(track.width_m / 4, sigma_m))
            if mark.likelihood * on_track > _LEAST_LIKELIHOOD:
                sightings.append(Sighting(mark.centre_m, sigma_m))
        return sightings

    if lens.fx * line_m / height_m > _CROSS_LINE_PX:
        centre_m = np.array((*(eye_m if expected_m is None else expected_m), platform.height_m))
        cell_m = line_m / _CELLS_ACROSS_LINE
        view = plan_view(image, lens, world_from_camera, centre_m, 0.7 * side_m, cell_m)
        if crosses := believed(find_crosses(view, line_m)):
            return crosses
    below_m = np.array((*eye_m, platform.height_m))
    reach_m = min(_REACH * height_m + side_m, _FARTHEST_SIDES * side_m)
    view = plan_view(image, lens, world_from_camera, below_m, reach_m, side_m / _CELLS_ACROSS_SIDE)
    return believed(find_quadrilaterals(view, side_m, line_m))
