"""Dominator trees: for each vertex, the vertices that every path to it must pass.

If a vertex is taken out, exactly those that it dominates lose their supply. So one tree answers for every single
outage, where a search of the graph would be needed for each.

Notes
-----
The algorithm is the simple form of Lengauer and Tarjan's, with path compression. It takes O(m log n) time for m arcs
and n vertices, and uses no recursion.

`networkx.immediate_dominators` gives the same tree, but takes dozens of times as long on a street network
(`benchmarks/own_code.py`; see docs/speed.md).

References
----------
Lengauer, T. and Tarjan, R. E. (1979). A fast algorithm for finding dominators in a flowgraph. ACM Transactions on
Programming Languages and Systems 1(1), 121-141.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from network.arrays import Flags, Floats, Ints, running_total

_UNSEEN, _REMOVED = -1, -2


@dataclass(frozen=True, eq=False)
class DominatorTree:
    """A dominator tree, laid out so that each subtree is a range.

    The vertices that the roots reach are listed in preorder: each comes just before all that it dominates. A *place* is
    a position in that list. Place 0 is an added root above the given ones.

    Attributes
    ----------
    vertex
        The vertex at each place; -1 at place 0.
    parent
        For each place, the place of its immediate dominator, which is the nearest one.
    stop
        The vertex at place p dominates those at places `p:stop[p]`.
    place
        The place of each vertex; -1 if no root reaches it.
    """

    vertex: Ints
    parent: Ints
    stop: Ints
    place: Ints

    def dominated_total(self, weights: Floats | Flags) -> Floats:
        """For each vertex, the total weight of the vertices that it dominates, itself included."""
        total = running_total(np.append(weights, 0)[self.vertex])
        return np.where(self.place >= 0, total[self.stop[self.place]] - total[self.place], 0.0)

    def dominates(self, above: Ints, below: Ints | int) -> Flags:
        """Whether each vertex of `above` dominates its match in `below`; the two broadcast."""
        start, place = self.place[above], self.place[below]
        return np.asarray((start >= 0) & (start <= place) & (place < self.stop[start]))


def dominator_tree(
    successors: Sequence[Sequence[int]],
    predecessors: Sequence[Sequence[int]],
    roots: Iterable[int],
    removed: Collection[int] = (),
) -> DominatorTree:
    """Build the dominator tree of a directed graph whose vertices are numbered from 0.

    Parameters
    ----------
    successors, predecessors
        For each vertex, the vertices that its arcs lead to, and those whose arcs lead to it.
    roots
        The vertices at which paths may start.
    removed
        Vertices that no path may pass.

    Examples
    --------
    Vertex 3 can be reached by way of 1 or of 2, so neither dominates it.

    >>> tree = dominator_tree([[1, 2], [3], [3], []], [[], [0], [0], [1, 2]], roots=[0])
    >>> tree.dominated_total(np.ones(4)).tolist()
    [4.0, 1.0, 1.0, 1.0]
    """
    roots = list(roots)
    number = [_UNSEEN] * len(successors)
    for vertex in removed:
        number[vertex] = _REMOVED
    vertices, parents = _depth_first(successors, roots, number)
    dominator = _immediate_dominators(predecessors, set(roots), number, vertices, parents)

    count = len(vertices)
    size = [1] * count
    for child in range(count - 1, 0, -1):
        size[dominator[child]] += size[child]
    places, next_free = [0] * count, [1] * count
    for child in range(1, count):
        above = dominator[child]
        places[child] = here = next_free[above]
        next_free[above] = here + size[child]
        next_free[child] = here + 1

    place_of_number = np.array(places)
    by_place = np.argsort(place_of_number)
    vertex_at = np.array(vertices)[by_place]
    place = np.full(len(successors), -1)
    place[vertex_at[1:]] = np.arange(1, count)
    parent = place_of_number[np.array(dominator)[by_place]]
    return DominatorTree(vertex_at, parent, np.arange(count) + np.array(size)[by_place], place)


def _depth_first(
    successors: Sequence[Sequence[int]], roots: list[int], number: list[int]
) -> tuple[list[int], list[int]]:
    """Number the vertices from 1 in depth-first order, in `number`. Returns each number's vertex and parent number."""
    vertices, parents = [-1], [0]
    stack = [(0, iter(roots))]
    while stack:
        parent, remaining = stack[-1]
        for vertex in remaining:
            if number[vertex] == _UNSEEN:
                number[vertex] = count = len(vertices)
                vertices.append(vertex)
                parents.append(parent)
                stack.append((count, iter(successors[vertex])))
                break
        else:
            stack.pop()
    return vertices, parents


def _immediate_dominators(
    predecessors: Sequence[Sequence[int]], roots: set[int], number: list[int], vertices: list[int], parents: list[int]
) -> list[int]:
    """Find the immediate dominator of each vertex, with both given by their depth-first numbers.

    `semi` holds each vertex's semidominator: the lowest vertex with a path to it through higher vertices only. They
    are found from the highest vertex down, and the dominators follow from them. `ancestor` and `best` are the
    paper's forest and its labels, and `waiting` its buckets.
    """
    count = len(vertices)
    semi = list(range(count))
    best = semi.copy()
    ancestor = parents.copy()
    dominator = parents.copy()
    waiting: dict[int, list[int]] = {}

    def least_semi(start: int, linked_above: int) -> int:
        """The vertex of least semidominator on the finished path up from `start`."""
        path = []
        top = start
        while ancestor[top] > linked_above:
            path.append(top)
            top = ancestor[top]
        for below in reversed(path):
            if semi[best[top]] < semi[best[below]]:
                best[below] = best[top]
            ancestor[below] = ancestor[top]
            top = below
        return best[start]

    for current in range(count - 1, -1, -1):
        if current in waiting:
            for below in waiting.pop(current):
                least = least_semi(below, current)
                dominator[below] = least if semi[least] < current else current
        if not current:
            break
        lowest = 0 if vertices[current] in roots else parents[current]
        for vertex in predecessors[vertices[current]]:
            other = number[vertex]
            if other > current:
                other = semi[best[other] if ancestor[other] <= current else least_semi(other, current)]
            if 0 <= other < lowest:
                lowest = other
        semi[current] = lowest
        if lowest != parents[current]:
            waiting.setdefault(lowest, []).append(current)
    for current in range(1, count):
        if dominator[current] != semi[current]:
            dominator[current] = dominator[dominator[current]]
    return dominator
