"""Where to meet something whose path is predicted (Bähnemann et al., section 5.3).

The graph's vertices are the start and the moments of the prediction. Its edges are the feasible
primitives from the start to each moment, and from each moment to one a leg later.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from cyberpilot.geometry.rotations import Array
from cyberpilot.planning.primitives import Envelope, Primitives

# Over the cost of as long on the path. The paper weighs an approach by its length cubed, but on a
# loop the far side keeps coming nearer, and the meeting is then put off at every step.
_APPROACH_WEIGHT = 10.0
_LEG_S = 1.5  # long enough to round off the step in acceleration where a bend begins
_STAY_S = 3.0  # a meeting is of use only if the path can be followed for this long after it


@dataclass(frozen=True, slots=True)
class Meeting:
    after_s: float
    _approaches: Primitives
    _index: int

    def state(self, t_s: float) -> Array:
        """On the way there."""
        return self._approaches.state(self._index, min(t_s, self.after_s))


def meet(start: Array, path: Array, after_s: Array, envelope: Envelope) -> Meeting | None:
    """`path` is (n, 3, 3) states at rising times from now. None if it cannot be caught."""
    approaches = Primitives(start, path, after_s)
    following = np.searchsorted(after_s, after_s + _LEG_S)
    following = following[following < len(path)]
    legs_s = after_s[following] - after_s[: len(following)]
    onward = Primitives(path[: len(following)], path[following], legs_s).feasible(envelope)
    costs = _APPROACH_WEIGHT * after_s
    frontier = [(costs[i], int(i), int(i)) for i in np.flatnonzero(approaches.feasible(envelope))]
    heapq.heapify(frontier)
    settled = set()
    while frontier:  # Dijkstra's search; each entry remembers where it joined the path
        cost, vertex, joined = heapq.heappop(frontier)
        if vertex in settled:
            continue
        settled.add(vertex)
        if vertex >= len(following) or after_s[vertex] - after_s[joined] >= _STAY_S:
            return Meeting(float(after_s[joined]), approaches, joined)
        if onward[vertex]:
            heapq.heappush(frontier, (cost + legs_s[vertex], int(following[vertex]), joined))
    return None
