"""Which tags are tied to which, by pictures that show them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from cyberpilot.survey.footage import Shot
from cyberpilot.survey.sightings import Sightings


@dataclass(frozen=True, slots=True)
class Gap:
    """Where the footage passes from one group of tags to another. Groups count from 1."""

    groups: tuple[int, int]
    pictures: tuple[str, str]
    tags: tuple[tuple[int, ...], tuple[int, ...]]


def split(seen: Sightings) -> list[Sightings]:
    """Groups that share no shot."""
    if not len(seen) or not len(seen := seen.linking()):
        return []
    labels = connected_components(seen.shared_shots(), directed=False)[1][seen.tag]
    return [seen[labels == label] for label in np.unique(labels)]


def sole_links(seen: Sightings) -> list[int]:
    """The shots without any one of which the group would fall into smaller groups."""
    tree = minimum_spanning_tree(-seen.shared_shots()).tocoo()
    once = tree.data == -1
    doubtful = {
        int(np.intersect1d(seen.shot[seen.tag == a], seen.shot[seen.tag == b])[0])
        for a, b in zip(tree.row[once], tree.col[once], strict=True)
    }
    return [shot for shot in sorted(doubtful) if len(split(seen[seen.shot != shot])) > 1]


def gaps(shots: Sequence[Shot], group_of: Mapping[int, int]) -> list[Gap]:
    """The first passage between each two groups, which is likely where they are nearest."""
    found: dict[frozenset[int], Gap] = {}
    last: tuple[int, str, tuple[int, ...]] | None = None
    for shot in shots:
        for group in sorted({group_of[i] for i in shot.ids if i in group_of}):
            ids = tuple(i for i in shot.ids if group_of.get(i) == group)
            if last and last[0] != group:
                gap = Gap((last[0], group), (last[1], shot.name), (last[2], ids))
                found.setdefault(frozenset(gap.groups), gap)
            last = (group, shot.name, ids)
    return list(found.values())
