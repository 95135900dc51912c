"""What loses every path from a source when any set of vertices is taken out.

The answer is a list of vertices, each standing for all that it dominates. The search starts at the
removed vertices and stops as soon as it meets a route that they are not on, so its cost follows the
size of the change and not that of the network.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from network.arrays import neighbours
from network.outages.dominators import dominator_tree
from network.outages.graph import SupplyGraph


class Isolation:
    def __init__(self, graph: SupplyGraph) -> None:
        self.graph = graph
        self.stop: list[int] = graph.stop.tolist()
        self.parent: list[int] = graph.parent.tolist()
        tails, heads = graph.tails, graph.heads
        upward = graph.parent[tails] == heads
        self._feeds_parent = set(tails[upward].tolist())
        across = np.flatnonzero(~upward & (graph.parent[heads] != tails))
        across = across[np.argsort(tails[across])]
        self._across = heads[across]
        self._first_across = np.searchsorted(tails[across], np.arange(graph.size + 1)).tolist()
        self._exits: dict[int, list[int]] = {}

    def exits(self, vertex: int) -> list[int]:
        """The vertices outside a vertex's subtree that an arc from inside it leads to."""
        if vertex not in self._exits:
            stop = self.stop[vertex]
            heads = self._across[self._first_across[vertex] : self._first_across[stop]]
            outside = heads[(heads < vertex) | (heads >= stop)].tolist() if len(heads) else []
            self._exits[vertex] = outside + ([self.parent[vertex]] if vertex in self._feeds_parent else [])
        return self._exits[vertex]

    def cut_off(self, removed: Sequence[int]) -> list[int]:
        """The roots, in rising order, of the subtrees that are cut off, the removed vertices included."""
        roots = self._topmost(removed)
        if len(roots) <= 1:
            return roots
        lost = set(roots)
        supplied: set[int] = set()
        doubtful = [head for root in roots for head in self.exits(root)]
        while doubtful:
            vertex = doubtful.pop()
            stranded = self._stranded_with(vertex, roots, lost, supplied)
            if stranded is None:
                supplied.add(vertex)
            else:
                lost |= stranded
                doubtful.extend(head for root in stranded for head in self.exits(root))
        return self._topmost(lost)

    def _stranded_with(self, start: int, roots: list[int], lost: set[int], supplied: set[int]) -> set[int] | None:
        """Searches upstream. None if a source is found; otherwise the vertices newly shown to have none."""
        place, stop = self._routes
        queue, seen = [start], {start}
        stranded = set()
        for vertex in queue:
            if vertex in lost or any(root <= vertex < self.stop[root] for root in roots):
                continue
            if vertex in supplied or not any(place[root] <= place[vertex] < stop[root] for root in roots):
                return None
            stranded.add(vertex)
            for tail in self.graph.predecessors[vertex]:
                if tail not in seen and not vertex < tail < self.stop[vertex]:
                    seen.add(tail)
                    queue.append(tail)
        return stranded

    @cached_property
    def _routes(self) -> tuple[list[int], list[int]]:
        """Ranges such that a vertex's shortest route passes v if its place is in `place[v]:stop[v]`."""
        size = self.graph.size
        tails, heads = self.graph.route_parent[1:], np.arange(1, size)
        tree = dominator_tree(neighbours(size, tails, heads), neighbours(size, heads, tails), [0])
        return tree.place.tolist(), tree.stop[tree.place].tolist()

    def _topmost(self, vertices: Iterable[int]) -> list[int]:
        roots: list[int] = []
        for vertex in sorted(vertices):
            if not roots or vertex >= self.stop[roots[-1]]:
                roots.append(vertex)
        return roots
