"""Array types and the few index operations that the graph code shares."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Keys = NDArray[np.uint64]


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Labels `count` items by the groups that the pairs join."""
    _, labels = connected_components(_matrix(count, first, second), directed=False)
    return labels.astype(np.intp)


def hop_counts(count: int, tails: Ints, heads: Ints, root: int) -> Floats:
    """The fewest arcs from the root to each vertex."""
    return dijkstra(_matrix(count, tails, heads), indices=[root], unweighted=True, min_only=True)


def shortest_path_parents(count: int, tails: Ints, heads: Ints, root: int) -> Ints:
    """Each vertex's parent in a breadth-first tree. Negative for the root and the unreached."""
    _, parents = breadth_first_order(_matrix(count, tails, heads), root, return_predecessors=True)
    return parents.astype(np.intp)


def neighbours(count: int, tails: Ints, heads: Ints) -> list[list[int]]:
    """For each vertex, the heads of its arcs, without repeats."""
    matrix = _matrix(count, tails, heads)
    flat, bounds = matrix.indices.tolist(), matrix.indptr.tolist()
    return [flat[bounds[vertex] : bounds[vertex + 1]] for vertex in range(count)]


def running_total(values: Floats | Ints | Flags) -> Floats:
    """Totals such that `total[stop] - total[start]` is the sum over `start:stop`."""
    return np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])


def ranges(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Every index of several ranges, and which range each came from.

    >>> ranges(np.array([5, 0]), np.array([2, 1]))
    (array([5, 6, 0]), array([0, 0, 1]))
    """
    which = np.repeat(np.arange(len(counts)), counts)
    return starts[which] + np.arange(len(which)) - (np.cumsum(counts) - counts)[which], which


def totals_by(labels: Ints, values: Floats | Flags, count: int) -> Floats:
    """The sum of the values under each of `count` labels."""
    return np.bincount(labels, weights=values, minlength=count).astype(np.float64)


def spread_over(starts: Ints, stops: Ints, values: Floats, count: int) -> Floats:
    """For each of `count` places, the sum of the values whose range holds it.

    Ranges are split into aligned blocks and nothing is subtracted, so a tiny sum beside a large one is exact.

    >>> spread_over(np.array([0, 1]), np.array([2, 3]), np.array([1.0, 1e-30]), 4).tolist()
    [1.0, 1.0, 1e-30, 0.0]
    """
    total, places = np.zeros(count), np.arange(count)
    while (left := starts < stops).any():
        starts, stops, values = starts[left], stops[left], values[left]
        size = int(places[-1]) + 1
        blocks = totals_by(starts, values * (starts % 2), size) + totals_by(stops - 1, values * (stops % 2), size)
        total += blocks[places]
        starts, stops, places = (starts + 1) // 2, stops // 2, places // 2
    return total


def _matrix(count: int, tails: Ints, heads: Ints) -> "csr_array[np.float64]":
    return csr_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
