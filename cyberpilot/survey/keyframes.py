"""How fast each tag moves through the picture, and which frames of a video are worth fitting."""

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey.footage import Shot

FITTED_SIGHTINGS = 40_000  # past this, a view is kept only if it adds to a rare pair of tags
_LONGEST_STEP_S = 0.11  # over a longer one, the mean speed says little about a hand's
_NEW_VIEW_SHARE = 0.04  # of the picture's longer side. Views more alike repeat each other's errors.
# Photos that follow on this closely were cut from a video, and are given an even, nominal rate.
_FILM_SHARE, _FILM_PHOTOS, _FILM_STEP_S = 0.03, 20, 1 / 30
_VIEWS_OF_A_PAIR = 4


def shift_px(a: Shot, b: Shot) -> float:
    """How far the tags that both show have moved; infinite if they share none."""
    shared = [(i, b.ids.index(tag_id)) for i, tag_id in enumerate(a.ids) if tag_id in b.ids]
    if not shared:
        return np.inf
    in_a, in_b = map(list, zip(*shared, strict=True))
    return float(np.linalg.norm(a.corners_px[in_a] - b.corners_px[in_b], axis=2).mean())


def times_s(shots: Sequence[Shot], side_px: int) -> Array:
    """NaN for a photo that stands alone."""
    if len(shots) >= _FILM_PHOTOS and all(shot.t_s is None for shot in shots):
        shifts_px = sorted(itertools.starmap(shift_px, itertools.pairwise(shots)))
        if shifts_px[len(shifts_px) // 2] < _FILM_SHARE * side_px:
            return _FILM_STEP_S * np.arange(len(shots), dtype=float)
    return np.array([np.nan if shot.t_s is None else shot.t_s for shot in shots])


def flow_px_s(shots: Sequence[Shot], t_s: Array, index: int) -> Array:
    """The velocity of each corner of a shot, from the frames on either side. NaN if unknown."""
    shot = shots[index]
    total, counts = np.zeros_like(shot.corners_px), np.zeros(len(shot.ids))
    for other in (index - 1, index + 1):
        if not 0 <= other < len(shots):
            continue
        step_s = t_s[other] - t_s[index]
        if 0 < step_s * (other - index) < _LONGEST_STEP_S:
            places = {tag_id: place for place, tag_id in enumerate(shots[other].ids)}
            here = [i for i, tag_id in enumerate(shot.ids) if tag_id in places]
            there = [places[shot.ids[i]] for i in here]
            total[here] += (shots[other].corners_px[there] - shot.corners_px[here]) / step_s
            counts[here] += 1
    if not counts.any():
        return total * np.nan
    flow: Array = total / np.maximum(counts, 1)[:, None, None]
    flow[counts == 0] = flow[counts > 0].mean(axis=(0, 1))
    return flow


def choose(shots: Sequence[Shot], t_s: Array, side_px: int) -> list[int]:
    """From each run of like frames, the slowest, which is the sharpest, and any that adds a tag.

    A picture of one tag says nothing about where the others are.
    """
    runs: list[list[int]] = []
    for index, shot in enumerate(shots):
        if len(shot.ids) < 2:
            continue
        alike = runs and shift_px(shots[runs[-1][0]], shot) < _NEW_VIEW_SHARE * side_px
        if alike and np.isfinite(t_s[index]):
            runs[-1].append(index)
        else:
            runs.append([index])

    def merit(index: int) -> tuple[int, float]:
        speed_px_s = np.abs(flow_px_s(shots, t_s, index)).mean()
        return -len(shots[index].ids), float(np.nan_to_num(speed_px_s, nan=np.inf))

    chosen = []
    for run in runs:
        taken: list[set[int]] = []
        for index in sorted(run, key=merit):
            if not any(ids.issuperset(shots[index].ids) for ids in taken):
                taken.append(set(shots[index].ids))
                chosen.append(index)
    return _thinned(shots, sorted(chosen))


def _thinned(shots: Sequence[Shot], chosen: list[int]) -> list[int]:
    stride = -(-sum(len(shots[index].ids) for index in chosen) // FITTED_SIGHTINGS)
    if stride <= 1:
        return chosen
    kept = []
    views: Counter[tuple[int, int]] = Counter()
    for start in range(stride):
        for index in chosen[start::stride]:
            # A chain through a shot's tags links them all, without counting every pair.
            pairs = list(itertools.pairwise(sorted(shots[index].ids)))
            if start == 0 or min(views[pair] for pair in pairs) < _VIEWS_OF_A_PAIR:
                kept.append(index)
                views.update(pairs)
    return sorted(kept)
