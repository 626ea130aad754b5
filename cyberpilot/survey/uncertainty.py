"""How well each tag is known: by the fit's covariance, and by pictures that it never saw."""

from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey import model
from cyberpilot.survey.bundle import NormalEquations, adjust, factorised
from cyberpilot.survey.footage import Indices
from cyberpilot.survey.links import split
from cyberpilot.survey.model import Layout
from cyberpilot.survey.resection import locate_cameras
from cyberpilot.survey.sightings import Sightings

_TAGS_AT_ONCE = 50  # the whole covariance of a thousand tags would take 290 MB
_PAIRS_TO_COMPARE = 30
# The fit absorbs most of a repeated error, so the errors that are left show only this fraction of
# its variance. From rendered rooms.
_SHOWN = 0.25
_LEAST_REPEATED = 0.02  # of the noise's variance
_FOLDS = 5
_ENOUGH_HELD_OUT = 60  # pictures


def tag_covariances(seen: Sightings, layout: Layout) -> Array:
    """6 × 6 for each tag in order, of its shift and turn against the map as a whole.

    Against one fixed tag, they would mostly show that tag's own attitude, times the distance.
    """
    equations = NormalEquations(seen, layout)
    solve = factorised(equations.reduced(0.0)[0]).solve
    count = len(equations.tags)
    own = np.empty((count, 6, 6))
    for first in range(0, count, _TAGS_AT_ONCE):
        some = min(_TAGS_AT_ONCE, count - first)
        columns = solve(np.eye(6 * count + 6, 6 * some, -6 * first))[6 * first :][: 6 * some]
        own[first : first + some] = np.einsum("aiaj->aij", columns.reshape(some, 6, some, 6))

    # Takes out the rigid motion that best explains the errors of all corners.
    places_m = layout.world_from_tag[equations.tags, :3, 3]
    rigid = np.tile(np.eye(6), (count, 1, 1))
    rigid[:, :3, 3:] = np.cross(np.eye(3), (places_m - places_m.mean(axis=0))[:, None]).swapaxes(
        1, 2
    )
    weight = np.tile(np.repeat((1.0, np.mean(seen.size_m) ** 2 / 3), 3), count)
    motions = rigid.reshape(-1, 6)
    best_motion = np.linalg.solve((motions.T * weight) @ motions, motions.T * weight)
    shared = solve(np.vstack((best_motion.T, np.zeros((6, 6)))))[:-6]
    cross = rigid @ shared.reshape(count, 6, 6).swapaxes(1, 2)
    common = rigid @ (best_motion @ shared) @ rigid.swapaxes(1, 2)
    return np.asarray(own - cross - cross.swapaxes(1, 2) + common)


def repeated_covariances(seen: Sightings, layout: Layout) -> Array:
    """What more pictures do not average away, for each tag, to add to `tag_covariances`.

    Blur, light and a tag's own pattern move its corners alike in every picture. That shifts and
    turns each tag, and as an error in apparent size it scales the whole map. Without this, rendered
    rooms are some five times worse than their covariance says.
    """
    tags, tag, pictures = np.unique(seen.tag, return_inverse=True, return_counts=True)
    shares = _repeated_part(seen, layout) * seen.noise_px / seen.side_px
    share2 = pictures / np.bincount(tag, shares**-2.0)  # the best pictures count for most
    size2_m2 = np.bincount(tag, seen.size_m**2) / pictures
    own = share2[:, None] * np.column_stack((*[size2_m2] * 3, *[np.ones(len(tags))] * 3))
    covariances = own[:, :, None] * np.eye(6)
    arms_m = layout.world_from_tag[tags, :3, 3]
    arms_m = arms_m - arms_m.mean(axis=0)
    covariances[:, :3, :3] += arms_m[:, :, None] * arms_m[:, None] / np.mean(shares**-2.0)
    return np.asarray(covariances)


def _repeated_part(seen: Sightings, layout: Layout) -> float:
    """As a share of the noise, from how alike a tag's errors are in one picture and the next."""
    order = np.lexsort((seen.shot, seen.tag))
    errors = model.slopes(seen, layout).errors_px[order] / seen.noise_px[order, None]
    same = np.flatnonzero(np.diff(seen.tag[order]) == 0)
    if len(same) < _PAIRS_TO_COMPARE:
        return 1.0
    alike = np.sum(errors[same] * errors[same + 1]) / np.sum(errors[same] ** 2)
    return float(np.sqrt(max(alike / _SHOWN, _LEAST_REPEATED)))


@dataclass(frozen=True, slots=True)
class HeldOut:
    """Distances of corners from where a map fitted without their picture puts them."""

    pictures: int
    rms_px: float
    median_px: float  # of the sightings' own RMS


def hold_out(fitted: Sightings, everything: Sightings, layout: Layout) -> HeldOut | None:
    """Leaves out a fifth of the pictures at a time, and fits only their cameras afterwards.

    They are judged with their outliers, which `everything` still has. None if no picture can be
    spared.
    """
    shots, errors_px, pictures = np.unique(everything.shot), [], 0
    for fold in range(_FOLDS):
        spare = _spare(fitted, shots[fold::_FOLDS])
        if len(spare) and pictures < _ENOUGH_HELD_OUT:
            without = adjust(fitted[~np.isin(fitted.shot, spare)], layout)
            unseen = everything[np.isin(everything.shot, spare)]
            errors_px.append(model.errors_px(unseen, locate_cameras(unseen, without)))
            pictures += len(spare)
    if not pictures:
        return None
    errors = np.concatenate(errors_px)
    return HeldOut(pictures, float(np.sqrt(np.mean(errors**2))), float(np.median(errors)))


def _spare(seen: Sightings, wanted: Indices) -> Indices:
    """Those of the shots whose tags stay in the map, and linked, without them all."""
    while len(wanted):
        left_out = np.isin(seen.shot, wanted)
        parts = split(seen[~left_out])
        part_of = -1 - np.arange(seen.tag.max() + 1)
        for number, part in enumerate(parts):
            part_of[part.tag] = number
        rows = np.flatnonzero(left_out)
        within = seen.shot[rows[1:]] == seen.shot[rows[:-1]]
        linking = within & (part_of[seen.tag[rows[1:]]] != part_of[seen.tag[rows[:-1]]])
        if not linking.any():
            break
        wanted = np.setdiff1d(wanted, seen.shot[rows[1:][linking]])
    return wanted
