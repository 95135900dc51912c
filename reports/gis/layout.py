"""Where to draw each node: at its coordinates or, for want of them, in a schematic."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from network import Network
from network.arrays import Floats, Ints, components


def node_positions(network: Network) -> tuple[Floats, bool]:
    """Give an x and a y for each node, and say whether they are a schematic.

    If at least half of the nodes have coordinates, one that has none is drawn at the nearest, by links, that has.
    """
    points = network.nodes[["x", "y"]].to_numpy(dtype=np.float64, copy=True)
    placed = np.isfinite(points).all(axis=1)
    if placed.mean() < 0.5 or not np.ptp(points[placed], axis=0).any():
        return _schematic(network), True
    if placed.all():
        return points, False
    order, parents = _outwards(network, np.flatnonzero(placed))
    for node in order[~placed[order]].tolist():
        points[node] = points[parents[node]]
    return points, False


def _schematic(network: Network) -> Floats:
    """Lay the network out as a tree from left to right, by the number of links from a source.

    The tree is that of a breadth-first search. Each node gets a band as high as the number of leaves below it, and
    stands in the middle of it, so no two branches cross. A part with no source starts from its first node.
    """
    count = len(network.nodes)
    sources = np.flatnonzero(network.nodes["kind"] == "source")
    island = components(count, network.start, network.end)
    _, firsts = np.unique(island, return_index=True)
    order, parents = _outwards(network, np.union1d(sources, firsts[~np.isin(island[firsts], island[sources])]))
    nodes, above = order.tolist(), parents.tolist()
    leaves = [0] * (count + 1)
    for node in reversed(nodes):
        leaves[node] = leaves[node] or 1
        leaves[above[node]] += leaves[node]
    points = np.zeros((count + 1, 2))
    next_free = [0] * (count + 1)
    for node in nodes:
        next_free[node] = next_free[above[node]]
        next_free[above[node]] += leaves[node]
        points[node] = points[above[node], 0] + 1, -(next_free[node] + leaves[node] / 2)
    points = points[:-1]
    width, height = np.maximum(np.ptp(points, axis=0), 1)
    return np.asarray(points * [1 / width, min(0.6 / height, 1.2 / width)])


def _outwards(network: Network, roots: Ints) -> tuple[Ints, Ints]:
    """The nodes in breadth-first order from the roots, and the parent of each. A root's is one past the last."""
    top = len(network.nodes)
    tails, heads = np.concatenate([network.start, np.full(len(roots), top)]), np.concatenate([network.end, roots])
    matrix = csr_array((np.ones(len(tails)), (tails, heads)), shape=(top + 1, top + 1))
    order, parents = breadth_first_order(matrix, top, directed=False, return_predecessors=True)
    return order[1:].astype(np.intp), parents.astype(np.intp)
