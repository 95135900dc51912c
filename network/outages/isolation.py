"""What loses every path from a source when any set of vertices is taken out.

Notes
-----
The removed vertices cut off their own subtrees in the dominator tree. Together they may cut off more, but only
vertices that those subtrees feed. From each of these the search goes upstream. If it meets a vertex whose shortest
route from a source avoids the removed ones, there is still supply. If it runs out, all that it met is cut off, and
what that feeds is searched in turn. So the cost follows the size of the outage, and not that of the network.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from network.arrays import neighbours
from network.outages.dominators import dominator_tree
from network.outages.graph import SupplyGraph


class Isolation:
    """Answers for any number of outages of one supply graph. `stop` and `parent` are the graph's, as quicker lists."""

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
        """Find what is cut off with those vertices out, themselves included.

        Returns vertices in rising order, each of which stands for its whole subtree.
        """
        roots = self._topmost(removed)
        if len(roots) <= 1:
            return roots
        lost = set(roots)
        supplied: set[int] = set()
        unsettled = [head for root in roots for head in self.exits(root)]
        while unsettled:
            vertex = unsettled.pop()
            stranded = self._stranded_with(vertex, roots, lost, supplied)
            if stranded is None:
                supplied.add(vertex)
            else:
                lost |= stranded
                unsettled.extend(head for root in stranded for head in self.exits(root))
        return self._topmost(lost)

    def _stranded_with(self, start: int, roots: list[int], lost: set[int], supplied: set[int]) -> set[int] | None:
        """Search upstream from `start`. None if it has supply; otherwise the vertices newly shown to have none.

        `roots` are the removed vertices. `lost` and `supplied` are those that earlier searches have settled.
        """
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
        """Those of the vertices that none of the others dominates, in rising order."""
        roots: list[int] = []
        for vertex in sorted(vertices):
            if not roots or vertex >= self.stop[roots[-1]]:
                roots.append(vertex)
        return roots
