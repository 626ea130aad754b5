"""Sightings and tags that no one map can explain."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey import model
from cyberpilot.survey.fitting import Fit
from cyberpilot.survey.footage import Mask, Shot, listed

_OUTLIER_SIGMAS, _OUTLIER_PX = 6.0, 1.0  # an outlier is past both
_GROSS_PX = 2.5  # blur and glare seldom move a whole tag this far
# A tag is blamed when this many of its pictures, and this share of them, are grossly wrong.
_BLAME_PICTURES, _BLAME_SHARE = 3, 0.1
_TWIN_SHARE = 0.02  # of an id's pictures. Fewer with it twice are misreadings or reflections.
_SIZE_SHARE, _SIZE_SWEEP_RAD, _SIZE_PICTURES = 0.06, 0.12, 5


@dataclass(frozen=True, slots=True)
class LeftOut:
    """A tag that was seen, but is in no map."""

    id: int
    reason: str  # duplicated, moved, other size, unconnected or unreliable
    detail: str


def without_twins(shots: Sequence[Shot]) -> tuple[list[Shot], list[LeftOut], list[str]]:
    """Drops ids that a picture shows twice: from that picture, or from all if that is no fluke."""
    pictures: Counter[int] = Counter()
    twice: defaultdict[int, list[str]] = defaultdict(list)
    for shot in shots:
        for tag_id, count in Counter(shot.ids).items():
            pictures[tag_id] += 1
            if count > 1:
                twice[tag_id].append(shot.name)
    left_out, warnings = [], []
    for tag_id, names in sorted(twice.items()):
        where = f"is at two places in {listed(names, 3)}"
        if len(names) >= _BLAME_PICTURES or len(names) > _TWIN_SHARE * pictures[tag_id]:
            detail = f"It {where}. Take one down, or cover the mirror that shows it."
            left_out.append(LeftOut(tag_id, "duplicated", detail))
        else:
            warnings.append(f"Tag {tag_id} {where}, and is not used there. Look for a second one.")
    banned, kept = {tag.id for tag in left_out}, []
    for shot in shots:
        if not twice.keys().isdisjoint(shot.ids):
            rows = [n for n, i in enumerate(shot.ids) if i not in banned and shot.ids.count(i) == 1]
            ids = tuple(shot.ids[row] for row in rows)
            shot = replace(shot, ids=ids, corners_px=shot.corners_px[rows])
        kept.append(shot)
    return kept, left_out, warnings


def outliers(fit: Fit, error_px: Array) -> Mask:
    return np.asarray(error_px > np.maximum(_OUTLIER_SIGMAS * fit.seen.noise_px, _OUTLIER_PX))


def unsteady_tags(fit: Fit, ids: Sequence[int], shots: Sequence[Shot]) -> list[LeftOut]:
    """Tags that were moved, that hang at two places, or that have another size than was said."""
    seen, error_px = fit.seen, model.errors_px(fit.seen, fit.layout)
    resized = {tag: _other_size_m(fit, tag) for tag in np.unique(seen.tag).tolist()}
    found = [
        LeftOut(ids[tag], "other size", f"It looks {size_m:.2g} m wide. Give its size in --sizes.")
        for tag, size_m in resized.items()
        if size_m
    ]
    gross = outliers(fit, error_px) & (error_px > _GROSS_PX)
    # Of two tags that disagree, either may be the wrong one.
    agreeing = np.bincount(seen.shot, ~gross)[seen.shot]
    blamed = gross | ((agreeing < 2) & np.isin(seen.shot, seen.shot[gross]))
    blamed &= ~np.isin(seen.shot, seen.shot[np.isin(seen.tag, [t for t in resized if resized[t]])])
    pictures = np.maximum(np.bincount(seen.tag), 1)
    while blamed.any():
        counts = np.bincount(seen.tag, blamed)
        counts[(counts < _BLAME_PICTURES) | (counts < _BLAME_SHARE * pictures)] = 0
        if not counts.any():
            break
        tag = int((counts + counts / pictures).argmax())
        wrong = seen.shot[blamed & (seen.tag == tag)]
        detail = (
            f"{len(wrong)} of its {pictures[tag]} pictures put it somewhere else "
            f"({listed([shots[shot].name for shot in wrong], 3)}). It was moved, or two tags have "
            "this id, or its size is another."
        )
        found.append(LeftOut(ids[tag], "moved", detail))
        blamed &= ~np.isin(seen.shot, wrong)
    return found


def _other_size_m(fit: Fit, tag: int) -> float | None:
    """Where the rays to its corners cross, if that shows a clearly different size.

    A tag of another size looks just like one at another distance, until the camera moves.
    """
    rows = np.flatnonzero((fit.seen.tag == tag) & (fit.seen.company > 2))
    if len(rows) < _SIZE_PICTURES:
        return None
    cameras = fit.layout.world_from_camera[fit.seen.shot[rows]]
    rays = fit.seen.rays[rows] @ cameras[:, :3, :3].swapaxes(1, 2)
    if np.linalg.norm(rays[:, 0].std(axis=0)) < _SIZE_SWEEP_RAD:
        return None
    across = np.eye(3) - rays[..., None] * rays[..., None, :]
    from_m = cameras[:, None, :3, 3:]
    corners_m = np.linalg.solve(across.sum(axis=0), (across @ from_m).sum(axis=0))
    size_m = float(np.linalg.norm(corners_m - np.roll(corners_m, 1, axis=0), axis=1).mean())
    missed_m = np.sqrt(((across @ (corners_m - from_m)) ** 2).sum(axis=2).mean())
    given_m = fit.seen.size_m[rows[0]]
    clear = abs(size_m - given_m) > _SIZE_SHARE * given_m and missed_m < _SIZE_SHARE * size_m
    return size_m if clear else None
