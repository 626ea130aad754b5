"""A first pose for every tag, although one view of one tag has two poses that fit.

The right pose of one tag from another is the same in every picture, while the mirrored ones swing
with the line of sight. So each pair's pictures vote, and then all pairs are averaged together,
which closes loops and outvotes the pairs that are still wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from cyberpilot.geometry.rotations import Array
from cyberpilot.survey.bundle import factorised
from cyberpilot.survey.footage import Indices
from cyberpilot.survey.model import turn_between_rad
from cyberpilot.survey.sightings import Sightings

_NEIGHBOURS = 12  # of a tag, whose pairs with it are used
_VOTERS = 16  # pictures, for each pair
_AGREE_RAD = 0.1  # a lone tag's attitude scatters by some degrees
_MOST_DISSENT = 9.0  # χ² that one picture can hold against a pose
_ROUNDS = 25


@dataclass(frozen=True, slots=True, eq=False)
class _Pairs:
    a: Indices
    b: Indices
    a_from_b: Array
    weight: Array


def guess_tags(seen: Sightings, tag_count: int) -> Array:
    """`world_from_tag` for connected sightings, with the identity for tags that they lack."""
    tags = np.unique(seen.tag)
    rows_of = {tag: np.flatnonzero(seen.tag == tag) for tag in tags.tolist()}
    a, b = _neighbours(seen)
    votes = [_vote(seen, rows_of[i], rows_of[j]) for i, j in zip(a, b, strict=True)]
    poses, weight = map(np.array, zip(*votes, strict=True))
    pairs = _Pairs(np.searchsorted(tags, a), np.searchsorted(tags, b), poses, weight)
    world_from_tag = np.tile(np.eye(4), (tag_count, 1, 1))
    turns, trust = _average_turns(pairs, len(tags))
    world_from_tag[tags, :3, :3] = turns
    world_from_tag[tags, :3, 3] = _average_places(pairs, turns, trust)
    return world_from_tag


def _neighbours(seen: Sightings) -> tuple[list[int], list[int]]:
    shared = seen.shared_shots().toarray()
    np.fill_diagonal(shared, 0)
    wanted = minimum_spanning_tree(-shared).toarray() != 0
    np.put_along_axis(wanted, np.argsort(-shared, axis=1)[:, :_NEIGHBOURS], True, axis=1)
    a, b = np.nonzero(np.triu((wanted | wanted.T) & (shared > 0)))
    return a.tolist(), b.tolist()


def _vote(seen: Sightings, rows_a: Indices, rows_b: Indices) -> tuple[Array, float]:
    """`a_from_b`, and how far to trust it."""
    _, in_a, in_b = np.intersect1d(seen.shot[rows_a], seen.shot[rows_b], return_indices=True)
    spread = np.linspace(0, len(in_a) - 1, min(len(in_a), _VOTERS)).round().astype(int)
    rows_a, rows_b = rows_a[in_a[spread]], rows_b[in_b[spread]]
    from_a, from_b = seen.camera_from_tag[rows_a], seen.camera_from_tag[rows_b]
    poses = (np.linalg.inv(from_a)[:, :, None] @ from_b[:, None]).reshape(-1, 4, 4)
    errors_a, errors_b = seen.alone_error_px[rows_a], seen.alone_error_px[rows_b]
    noise_px = max(float(np.median([errors_a[:, 0], errors_b[:, 0]])), 0.1)
    misfit = (errors_a[:, :, None] ** 2 + errors_b[:, None] ** 2).reshape(-1, 4) / noise_px**2
    misfit -= misfit.min(axis=1, keepdims=True)

    places_m = poses[:, :3, 3]
    reach_m = np.median(np.linalg.norm(places_m, axis=1)) + seen.size_m[rows_a[0]]
    apart = (np.linalg.norm(places_m[:, None] - places_m, axis=2) / reach_m) ** 2
    apart = (apart + turn_between_rad(poses[:, None], poses) ** 2) / _AGREE_RAD**2
    dissent = apart.reshape(len(poses), -1, 4) + misfit
    against = np.minimum(dissent.min(axis=2), _MOST_DISSENT).sum(axis=1)
    best = int(against.argmin())
    agreeing = dissent[best].min(axis=1) < _MOST_DISSENT
    mean = poses[(4 * np.arange(len(misfit)) + dissent[best].argmin(axis=1))[agreeing]].mean(axis=0)
    mean[:3, :3] = _nearest_turns(mean[:3, :3])
    margin = against[apart[best] > _MOST_DISSENT].min(initial=np.inf) - against[best]
    return mean, float(np.sqrt(agreeing.sum()) * np.clip(margin / _MOST_DISSENT, 0.1, 1))


def _nearest_turns(matrices: Array) -> Array:
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.linalg.det(left @ right)[..., None]
    return np.asarray(left @ right)


def _softened(misses: Array, round_: int) -> Array:
    """Weights for least absolute misses, which have one minimum, and at last for Cauchy's loss."""
    return np.asarray((1 + misses**2) ** (-0.5 if round_ < _ROUNDS - 5 else -1.0))


def _solve_pinned(equations: sparse.csr_matrix, weight: Array, wanted: Array, pin: Array) -> Array:
    """Weighted least squares, with the first rows of the answer given."""
    free = equations[:, len(pin) :]
    weighted = free.T @ sparse.diags(weight)
    rest = wanted - equations[:, : len(pin)] @ pin
    return np.vstack((pin, factorised((weighted @ free).tocsc()).solve(weighted @ rest)))


def _average_turns(pairs: _Pairs, count: int) -> tuple[Array, Array]:
    """Solves `b_from_world = b_from_a @ a_from_world` as if any matrices would do."""
    edges = len(pairs.a)
    b_from_a, shape = pairs.a_from_b[:, :3, :3].swapaxes(1, 2), (3 * edges, 3 * count)
    equations = (
        sparse.bsr_matrix((b_from_a.copy(), pairs.a, np.arange(edges + 1)), shape)
        - sparse.bsr_matrix(
            (np.tile(np.eye(3), (edges, 1, 1)), pairs.b, np.arange(edges + 1)), shape
        )
    ).tocsr()
    trust = np.ones(edges)
    for round_ in range(_ROUNDS):
        weight = np.repeat(pairs.weight * trust, 3)
        solved = _solve_pinned(equations, weight, np.zeros((3 * edges, 3)), np.eye(3))
        turns = _nearest_turns(solved.reshape(-1, 3, 3)).swapaxes(1, 2)
        missed_rad = turn_between_rad(turns[pairs.a] @ pairs.a_from_b[:, :3, :3], turns[pairs.b])
        trust = _softened(missed_rad / (_AGREE_RAD / 2), round_)
    return turns, trust


def _average_places(pairs: _Pairs, turns: Array, turn_trust: Array) -> Array:
    offsets_m = np.einsum("nij,nj->ni", turns[pairs.a], pairs.a_from_b[:, :3, 3])
    lengths_m = np.linalg.norm(offsets_m, axis=1)
    slack_m = _AGREE_RAD / 4 * (lengths_m + np.median(lengths_m)) + 1e-3
    each = sparse.identity(len(turns), format="csr")
    equations, trust = each[pairs.b] - each[pairs.a], np.ones(len(slack_m))
    for round_ in range(_ROUNDS):
        weight = pairs.weight * turn_trust * trust / slack_m**2
        places_m = _solve_pinned(equations, weight, offsets_m, np.zeros((1, 3)))
        missed_m = np.linalg.norm(equations @ places_m - offsets_m, axis=1)
        trust = _softened(missed_m / slack_m, round_)
    return places_m
