"""Where a tag is in the map, from the last sight of it."""

import math
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry import rotations
from cyberpilot.geometry.marker_map import tag_corners_m
from cyberpilot.geometry.pose import Pose
from cyberpilot.missions.helm import Doing, Helm, MissionError
from cyberpilot.vision.tag_pose import tag_pose

_NEARLY_RAD = math.radians(12)  # a tag this near to level or upright is taken to be so
_PAPER_SHARE = 1.3  # the detector needs the white border too
_LOOK_S = 2.0


@dataclass(frozen=True, slots=True)
class Sighting:
    t_s: float
    world_from_tag: Pose


def size_of(helm: Helm, tag_id: int, size_m: float | None) -> float:
    if size_m is None and tag_id not in helm.header.markers.tags:
        raise MissionError(f"tag {tag_id} is not in the marker map; give its size")
    return size_m or helm.header.markers.tags[tag_id].size_m


def sighting(helm: Helm, tag_id: int, size_m: float, after_s: float) -> Sighting | None:
    """The newest one that was captured after `after_s`."""
    for seen in reversed(helm.detections):
        if seen.t_s <= after_s:
            break
        markers = [marker for marker in seen.markers if marker.id == tag_id]
        if len(markers) == 1 and (fits := tag_pose(markers[0], helm.header.camera, size_m)):
            camera = helm.world_from_body(seen.t_s) @ helm.body_from_camera
            candidates = (fits.best, fits.other) if fits.ambiguous else (fits.best,)
            poses = [camera @ fit.camera_from_tag for fit in candidates if fit]
            return Sighting(seen.t_s, _squared(min(poses, key=lambda pose: abs(_lean_rad(pose)))))
    return None


def find_tag(helm: Helm, tag_id: int, size_m: float | None) -> Doing[Pose]:
    """From the marker map, or else as it is seen now."""
    if mapped := helm.header.markers.tags.get(tag_id):
        return mapped.world_from_tag
    size_m, began_s = size_of(helm, tag_id, size_m), helm.t_s
    while (seen := sighting(helm, tag_id, size_m, helm.t_s - 0.5)) is None:
        if helm.t_s - began_s > _LOOK_S:
            raise MissionError(f"tag {tag_id} is neither in the marker map nor in view")
        yield
    return seen.world_from_tag


def in_view(helm: Helm, world_from_tag: Pose, size_m: float, lower_m: float = 0.0) -> bool:
    """Whether all of it would be in the picture, from that much lower."""
    body = Pose((0.0, 0.0, -lower_m)) @ Pose(helm.state.position_m, helm.state.world_from_body)
    camera_from_tag = (body @ helm.body_from_camera).inverse() @ world_from_tag
    corners_m = camera_from_tag.apply_all(tag_corners_m(_PAPER_SHARE * size_m))
    # Far off the axis a lens model folds back into the picture.
    if (2 * corners_m[:, 2] < np.hypot(corners_m[:, 0], corners_m[:, 1])).any():
        return False
    camera = helm.header.camera
    pixels = camera.project(corners_m)
    return bool((pixels >= 0).all() and (pixels < (camera.width, camera.height)).all())


def _lean_rad(world_from_tag: Pose) -> float:
    """From the nearest of lying, upright and overhead."""
    return math.remainder(rotations.tilt_of(world_from_tag.rotation), math.pi / 2)


def _squared(world_from_tag: Pose) -> Pose:
    lean_rad = _lean_rad(world_from_tag)
    x, y, _ = rotations.rotate(world_from_tag.rotation, (0.0, 0.0, 1.0))
    if abs(lean_rad) > _NEARLY_RAD or not (across := math.hypot(x, y)):
        return world_from_tag
    back = rotations.from_rotation_vector((lean_rad * y / across, -lean_rad * x / across, 0.0))
    return Pose(world_from_tag.position_m, rotations.multiply(back, world_from_tag.rotation))
