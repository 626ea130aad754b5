"""From connected sightings to the layout that fits them best."""

from dataclasses import dataclass, replace

import numpy as np

from cyberpilot.survey import model
from cyberpilot.survey.bundle import adjust, total_cost, with_measured_noise
from cyberpilot.survey.first_guess import guess_tags
from cyberpilot.survey.model import Layout, Lens
from cyberpilot.survey.resection import locate_cameras
from cyberpilot.survey.sightings import Sightings

# The first guess misses by many pixels, so the robust loss starts wide and closes in.
_EASING_NOISE_PX = (4.0, 1.0)
_EASING_STEPS = 10
_WIDE_SWEEP_RAD = 0.15  # lines of sight that scatter by more tell a tag from its mirror image
_POOR_FIT = 2.0  # times the usual error
_MIRROR_SHOTS = 30
_OTHER_POSE_RAD = 0.1
_CLEARLY_WORSE_CHI2 = 12.0


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    seen: Sightings  # with the noise that the fit found
    layout: Layout
    ambiguous: frozenset[int]  # tags whose mirrored pose fits nearly as well


def first_layout(seen: Sightings) -> Layout:
    cameras = np.tile(np.eye(4), (seen.shot.max() + 1, 1, 1))
    tags = guess_tags(seen, seen.tag.max() + 1)
    return locate_cameras(seen, Layout(tags, cameras, np.zeros(len(Lens))))


def fit(seen: Sightings) -> Fit:
    layout = first_layout(seen)
    for noise_px in _EASING_NOISE_PX:
        seen = replace(seen, noise_px=np.full(len(seen), noise_px))
        layout = adjust(seen, layout, _EASING_STEPS)
    for _ in range(3):
        seen = with_measured_noise(seen, layout)
        layout = adjust(seen, locate_cameras(seen, layout, keep_if_better=True))
        before = layout
        layout, ambiguous = _try_mirror_images(seen, layout)
        if layout is before:
            break
    seen = with_measured_noise(seen, layout)
    return Fit(seen, adjust(seen, layout), frozenset(ambiguous))


def _try_mirror_images(seen: Sightings, layout: Layout) -> tuple[Layout, set[int]]:
    """A descent cannot cross from one of a tag's poses to the other, so doubtful tags try both."""
    misfit = model.errors_px(seen, layout) / seen.noise_px
    usual, ambiguous = np.median(misfit), set()
    for tag in np.unique(seen.tag).tolist():
        rows = np.flatnonzero(seen.tag == tag)
        cameras, pose = layout.world_from_camera[seen.shot[rows]], layout.world_from_tag[tag]
        sights = cameras[:, :3, 3] - pose[:3, 3]
        sights /= np.linalg.norm(sights, axis=1, keepdims=True)
        swept = np.linalg.norm(sights.std(axis=0)) > _WIDE_SWEEP_RAD
        if swept and np.median(misfit[rows]) < _POOR_FIT * usual:
            continue
        typical = int((sights @ sights.mean(axis=0)).argmax())
        both = cameras[typical] @ seen.camera_from_tag[rows[typical]]
        turns_rad = model.turn_between_rad(both, pose)
        if turns_rad.max() < _OTHER_POSE_RAD:
            continue
        near = seen[np.isin(seen.shot, seen.shot[rows[:: -(-len(rows) // _MIRROR_SHOTS)]])]
        tags = layout.world_from_tag.copy()
        tags[tag] = both[turns_rad.argmax()]
        other = adjust(near, replace(layout, world_from_tag=tags), _EASING_STEPS, only=tag)
        if model.turn_between_rad(other.world_from_tag[tag], pose) < _OTHER_POSE_RAD:
            continue
        worse = total_cost(near, other) - total_cost(near, layout)
        if abs(worse) < _CLEARLY_WORSE_CHI2:
            ambiguous.add(tag)
        if worse < 0:
            layout = other
    return layout, ambiguous
