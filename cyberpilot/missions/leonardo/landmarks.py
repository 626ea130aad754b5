"""Bearings of coloured poles at known places, from the forward camera to the estimator."""

import math
from collections.abc import Sequence

import numpy as np

from cyberpilot.config.contests.leonardo_2020 import Pole
from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import vec3
from cyberpilot.messages import Bearing, Severity
from cyberpilot.missions.helm import Helm
from cyberpilot.missions.senses import View
from cyberpilot.vision.poles import Stripe, find_stripes

_EVERY_S = 0.4
_NEAREST_M = 1.0
_OFF_RAD, _OFF_M = math.radians(5), 0.6  # the most that the estimate is taken to be wrong
_LEAN_RAD = math.radians(4)
_WIDTH_SLACK_PX, _WIDTH_SLACK = 1.5, 0.25
_NOISE_PX = 0.7
_PLACE_M = 0.04  # σ of a pole that was stood by tape, or is a little hidden


class PoleWatch:
    def __init__(self, poles: Sequence[Pole]) -> None:
        self._poles, self._looked_s = poles, -math.inf
        self._warned = False

    def watch(self, helm: Helm) -> None:
        """At each step."""
        view = helm.views.get("forward")
        if not (self._poles and view and self._looked_s + _EVERY_S <= view.t_s <= helm.t_s):
            return
        self._looked_s = view.t_s
        if view.frame.image.ndim == 3:
            if helm.flying and helm.state.localised and view.t_s >= helm.states[0].t_s:
                helm.outbox += bearings(view, helm.world_from_body(view.t_s), self._poles)
        elif not self._warned:
            self._warned = True
            helm.say("The poles are not used: the forward camera is not colour", Severity.WARNING)


def bearings(view: View, world_from_body: Pose, poles: Sequence[Pole]) -> list[Bearing]:
    """Only of a pole that one stripe could be, where that stripe could be no other pole."""
    pairs = [
        (stripe, pole, bearing)
        for stripe in find_stripes(view.frame.image)
        for pole in poles
        if pole.colour == stripe.colour
        and (bearing := _bearing(view, world_from_body, stripe, pole))
    ]
    return [
        bearing
        for stripe, pole, bearing in pairs
        if sum(other[0] is stripe or other[1] is pole for other in pairs) == 1
    ]


def _bearing(view: View, world_from_body: Pose, stripe: Stripe, pole: Pole) -> Bearing | None:
    """None unless it is upright, crosses the horizon, and has that pole's direction and width."""
    camera, lens = world_from_body @ view.mount, view.lens
    (top_x, top_y), (bottom_x, bottom_y) = stripe.top_px, stripe.bottom_px
    # The middle row is the one that the frame's time is true of.
    row = min(max(lens.cy, top_y), bottom_y)
    middle_x = top_x + (bottom_x - top_x) * (row - top_y) / (bottom_y - top_y)
    edges = [(middle_x + side * stripe.width_px / 2, row) for side in (-1, 1)]
    pixels = np.array((stripe.top_px, stripe.bottom_px, (middle_x, row), *edges))
    rays = np.column_stack((lens.normalise(pixels), np.ones(len(pixels))))
    rays /= np.linalg.norm(rays, axis=1)[:, None]
    top, bottom, middle, left, right = rays @ rotations.to_matrix(camera.rotation).T
    normal = np.cross(top, bottom)
    lean_rad = abs(normal[2]) / np.linalg.norm(normal)
    x, y = np.subtract(pole.position_m, camera.position_m[:2]).tolist()
    if (range_m := math.hypot(x, y)) < _NEAREST_M or top[2] < 0:
        return None
    off_rad = rotations.wrap(math.atan2(y, x) - math.atan2(middle[1], middle[0]))
    width_rad, wanted_rad = float(np.linalg.norm(left - right)), pole.diameter_m / range_m
    slack_rad = _WIDTH_SLACK_PX / lens.fx + _WIDTH_SLACK * wanted_rad
    if (
        abs(off_rad) > _OFF_RAD + _OFF_M / range_m
        or abs(width_rad - wanted_rad) > slack_rad
        or lean_rad > _LEAN_RAD + 1 / (bottom_y - top_y)
    ):
        return None
    # What is missing of its width may be hidden, all on one side.
    sigma_rad = math.hypot(_NOISE_PX / lens.fx, _PLACE_M / range_m, (width_rad - wanted_rad) / 2)
    direction = rotations.rotate(view.mount.rotation, vec3(rays[2]))
    return Bearing(view.t_s, pole.position_m, view.mount.position_m, direction, sigma_rad)
