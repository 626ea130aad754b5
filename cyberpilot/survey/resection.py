"""Where each picture was taken from, given the tags."""

from dataclasses import replace

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey import model
from cyberpilot.survey.bundle import summed
from cyberpilot.survey.model import Layout
from cyberpilot.survey.sightings import Sightings

_GUIDES = 3  # the largest tags of a shot each suggest its pose: one of them may be wrong
_FIRST_STEPS, _LAST_STEPS = 3, 6
_WIDE_NOISE_PX = 5.0  # a pose from one tag misses the others by this much, and must not shun them


def locate_cameras(seen: Sightings, layout: Layout, keep_if_better: bool = False) -> Layout:
    """Tries both poses of several tags in each shot, and with `keep_if_better` the layout's too."""
    shots, first, counts = np.unique(seen.shot, return_index=True, return_counts=True)
    largest_first = np.lexsort((-seen.side_px, seen.shot))
    packed = replace(seen, shot=np.searchsorted(shots, seen.shot))
    wide = replace(packed, noise_px=np.maximum(packed.noise_px, _WIDE_NOISE_PX))
    tries = []
    for rank in range(min(_GUIDES, counts.max())):
        rows = largest_first[first + np.minimum(rank, counts - 1)]
        for mirrored in (0, 1):
            tag_from_camera = np.linalg.inv(seen.camera_from_tag[rows, mirrored])
            start = layout.world_from_tag[seen.tag[rows]] @ tag_from_camera
            tries.append(_refined(wide, layout, start, _FIRST_STEPS))
    poses = _refined(packed, layout, _best(wide, layout, tries), _LAST_STEPS)
    if keep_if_better:
        poses = _best(packed, layout, [layout.world_from_camera[shots], poses])
    cameras = layout.world_from_camera.copy()
    cameras[shots] = poses
    return replace(layout, world_from_camera=cameras)


def _best(seen: Sightings, layout: Layout, tries: list[Array]) -> Array:
    costs = []
    for poses in tries:
        error_px = model.errors_px(seen, replace(layout, world_from_camera=poses))
        costs.append(np.bincount(seen.shot, model.costs(seen, error_px)))
    return np.asarray(np.array(tries)[np.argmin(costs, axis=0), np.arange(len(tries[0]))])


def _refined(seen: Sightings, layout: Layout, poses: Array, steps: int) -> Array:
    for _ in range(steps):
        at = model.slopes(seen, replace(layout, world_from_camera=poses))
        weight = model.weights(seen, model.rms_px(at.errors_px))[:, None, None]
        weighted = (weight * at.by_camera).swapaxes(1, 2)
        information = summed(seen.shot, weighted @ at.by_camera, len(poses))
        gradient = summed(seen.shot, weighted @ at.errors_px[..., None], len(poses))
        damped = information * (1 + 1e-6 * np.eye(6)) + 1e-9 * np.eye(6)
        step = np.asarray(np.linalg.solve(damped, -gradient), dtype=float)
        poses = model.stepped(poses, step[..., 0])
    return poses
