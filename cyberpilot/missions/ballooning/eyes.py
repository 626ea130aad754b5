"""From the forward camera and the rangefinder to places in the map."""

import math

import numpy as np

from cyberpilot.config.colour import ColourRange
from cyberpilot.geometry import rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.geometry.rotations import Array
from cyberpilot.messages import Image, Severity
from cyberpilot.missions.ballooning.daylight import Daylight
from cyberpilot.missions.ballooning.reliability import Sighting
from cyberpilot.missions.helm import Helm, MissionError
from cyberpilot.missions.senses import View
from cyberpilot.vision.blobs import LEAST_ACROSS_PX, ball_centre_m, find_blobs
from cyberpilot.vision.colour import mask_of

_SIZE_SHARE, _EDGE_PX = 0.03, 0.2  # σ of a balloon's size, and of its radius in the picture
_SURE_ACROSS_PX = LEAST_ACROSS_PX + 2  # a mask loses a balloon's rim
_FARTHEST_M = 35.0
_SILENT_S = 2.0
_HORIZON = 0.06  # the sine of the angle from it, within which a pixel may be sky or ground
_SAMPLES = (16, 12)
_SLOPE_M_S = 0.3  # the ground rises no faster, so a pole or a box below is passed over


def forward_view(helm: Helm) -> View | None:
    """The newest picture, from the pilot's own camera if that faces forward."""
    if helm.settings.camera.facing != "forward":
        return helm.views.get("forward")
    if helm.frame is None:
        return None
    return View("forward", helm.frame, helm.header.camera, helm.body_from_camera)


def sightings_in(
    t_s: float, mask: Image, lens: Camera, world_from_camera: Pose, balloon_m: float
) -> list[Sighting]:
    """The camera's whole attitude is used, which corrects for pitch and for roll."""
    found = []
    for blob in find_blobs(mask):
        centre_m = ball_centre_m(blob, lens, balloon_m)
        sigma_m = math.hypot(*centre_m) * (_SIZE_SHARE + _EDGE_PX / blob.radius_px)
        place_m = np.array(world_from_camera.apply(rotations.vec3(centre_m)))
        found.append(Sighting(t_s, np.array(world_from_camera.position_m), place_m, sigma_m))
    return found


class Eyes:
    def __init__(self, view: View, colour: ColourRange, balloon_m: float, helm: Helm) -> None:
        """`view` is in the light that the colour is for."""
        lens = view.lens
        self.reach_m = min(lens.fx * balloon_m / _SURE_ACROSS_PX, _FARTHEST_M)
        sides = lens.normalise(np.array(((0.0, lens.cy), (lens.width - 1.0, lens.cy))))
        self.field_rad = 2 * math.atan(np.abs(sides[:, 0]).min())
        self.ground_m = helm.ground_m  # z of the ground below, as the estimate's z wanders
        self._colour, self._balloon_m = colour, balloon_m
        self._seen_s = self._ranged_s = self._asked_s = helm.t_s
        grid = (np.indices(_SAMPLES).reshape(2, -1).T + 0.5) / _SAMPLES * (lens.width, lens.height)
        self._samples_px = grid.astype(int)
        rays = np.column_stack((lens.normalise(grid), np.ones(len(grid))))
        self._rays: Array = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        pose = helm.world_from_body(view.t_s) @ view.mount
        self.light = Daylight()
        self.light.watch(view.t_s, *self._sky_and_ground(view, pose))

    def look(self, helm: Helm) -> list[Sighting] | None:
        """At each step. None if there is no new picture. It fails if a sensor has gone silent."""
        if helm.t_s - self._asked_s > _SILENT_S / 2:  # after a pause
            self._seen_s = self._ranged_s = helm.t_s
        self._asked_s = helm.t_s
        helm.frames_wanted_until_s, helm.every_frame = helm.t_s + 0.5, True
        self._feel_the_ground(helm)
        view = forward_view(helm)
        if view is None or not self._seen_s < view.t_s <= helm.t_s:
            if helm.t_s - self._seen_s > _SILENT_S:
                raise MissionError("the forward camera gives no pictures")
            return None
        self._seen_s, pose = view.t_s, helm.world_from_body(view.t_s) @ view.mount
        if self.light.watch(view.t_s, *self._sky_and_ground(view, pose)):
            helm.say("The light has changed: correcting the colours for it", Severity.WARNING)
        if self.light.too_dark:
            raise MissionError("it has become too dark to tell colours")
        mask = mask_of(self.light.undo(view.frame.image), self._colour)
        return sightings_in(view.t_s, mask, view.lens, pose, self._balloon_m)

    def _sky_and_ground(self, view: View, world_from_camera: Pose) -> tuple[Image, Image]:
        up = self._rays @ rotations.to_matrix(world_from_camera.rotation)[2]
        samples = view.frame.image[self._samples_px[:, 1], self._samples_px[:, 0]]
        return samples[up > _HORIZON], samples[up < -_HORIZON]

    def _feel_the_ground(self, helm: Helm) -> None:
        if not helm.ranges or (sample := helm.ranges[-1]).t_s <= self._ranged_s:
            if helm.t_s - self._ranged_s > _SILENT_S:
                raise MissionError("the rangefinder gives no heights")
            return
        below_m = sample.range_m + helm.settings.localisation.rangefinder_below_m
        ground_m = helm.world_from_body(sample.t_s).apply((0.0, 0.0, -below_m))[2]
        most_m = _SLOPE_M_S * (sample.t_s - self._ranged_s)
        self.ground_m += min(max((ground_m - self.ground_m) / 3, -most_m), most_m)
        self._ranged_s = sample.t_s
