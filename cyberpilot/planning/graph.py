"""Dijkstra over straight edges between places. Points and lengths are in cells."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import cKDTree

from cyberpilot.geometry.rotations import Array
from cyberpilot.planning.best_first import Wholes
from cyberpilot.planning.sight import Sight

_LINKS = 16  # the nearest nodes that an end tries to join
_NO_LENGTH = 1e-9  # a sparse matrix would drop an edge of length zero


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: Array  # (n, 3)
    edges: Wholes  # (m, 2), each pair once

    def checked(self, sight: Sight, radius: float) -> "Graph":
        """With only the edges that are clear now."""
        return Graph(self.nodes, self.edges[sight.clear_edges(self.nodes, self.edges, radius)])

    def route(self, start: Array, goal: Array, sight: Sight, radius: float) -> Array | None:
        graph = self._with(np.array([start, goal]), sight, radius)
        first = len(self.nodes)
        costs, parents = csgraph.dijkstra(graph._matrix(), False, first, return_predecessors=True)
        if np.isinf(costs[-1]):
            return None
        chain = [first + 1]
        while chain[-1] != first:
            chain.append(parents[chain[-1]])
        return graph.nodes[chain[::-1]]

    def costs(self, start: Array, goals: Array, sight: Sight, radius: float) -> Array:
        """The length of the way to each goal, or infinity."""
        graph = self._with(np.vstack((start, goals)), sight, radius)
        costs: Array = csgraph.dijkstra(graph._matrix(), False, len(self.nodes))
        return costs[len(self.nodes) + 1 :]

    def _with(self, ends: Array, sight: Sight, radius: float) -> "Graph":
        """Each end is joined to the nodes near it, and the first to the others, if in sight."""
        count = len(self.nodes)
        numbers = count + np.arange(len(ends))
        links = [np.column_stack((np.full(len(ends) - 1, count), numbers[1:]))]
        if tries := min(_LINKS, count):
            near = cKDTree(self.nodes, balanced_tree=False).query(ends, tries)[1]
            links.append(np.column_stack((near.reshape(-1), numbers.repeat(tries))))
        joined = Graph(np.vstack((self.nodes, ends)), np.vstack(links)).checked(sight, radius)
        return Graph(joined.nodes, np.vstack((self.edges, joined.edges)))

    def _matrix(self) -> csr_matrix:
        one, other = self.edges.T.astype(np.int32)
        legs = self.nodes.take(one, axis=0) - self.nodes.take(other, axis=0)
        spans = np.sqrt(np.einsum("ij,ij->i", legs, legs)) + _NO_LENGTH
        return csr_matrix((spans, (one, other)), shape=(len(self.nodes),) * 2)
