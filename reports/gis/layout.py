"""Where to draw a network: at its coordinates or, for want of them, as a schematic."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from network import Network
from network.arrays import Floats, Ints, components
from reports.gis.frame import Frame, frame_round
from reports.gis.shapes import Lines, link_lines

# A degree is 111 km, or less from west to east. No other unit of a map comes near that.
_METRES_IN_A_DEGREE = (30_000, 250_000)


class Layout(NamedTuple):
    """A network as a map shows it: the x and y of each node in `points`, and the `bends` of its links.

    `x_scale` is how long a unit of x is beside one of y.
    """

    network: Network
    points: Floats
    bends: Mapping[str, Sequence[Sequence[float]]]
    x_scale: float
    is_schematic: bool

    def frame(self, *others: Floats) -> Frame:
        """The page that holds the whole network, and any other points."""
        bends = (it for it in self.bends.values() if len(it))
        return frame_round(np.vstack([self.points, *others, *bends]), self.x_scale)

    def lines(self, moved: Callable[[Floats], Floats] = np.asarray) -> Lines:
        """The line of each link, with its points `moved`, as onto a page. Parallel links are bent apart."""
        return link_lines(self.network, moved(self.points), self.bends, bow=True, moved=moved)


def is_known_system(crs: str) -> bool:
    """Whether a code such as "EPSG:27700", or a text in WKT, stands for a coordinate system."""
    try:
        CRS(crs)
    except CRSError:
        return False
    return True


def map_layout(network: Network, crs: str | None) -> Layout:
    """Place a network on a map. It is a schematic unless at least half of the nodes have coordinates.

    Otherwise a node that has none is drawn at the nearest, by links, that has.
    """
    points = network.nodes[["x", "y"]].to_numpy(dtype=np.float64, copy=True)
    placed = np.isfinite(points).all(axis=1)
    if placed.mean() < 0.5 or not np.ptp(points[placed], axis=0).any():
        return Layout(network, _schematic(network), {}, 1.0, is_schematic=True)
    x_scale = _east_west_scale(network, points, crs)
    if not placed.all():
        order, parents = _outwards(network, np.flatnonzero(placed))
        for node in order[~placed[order]].tolist():
            points[node] = points[parents[node]]
    return Layout(network, points, network.bends, x_scale, is_schematic=False)


def _east_west_scale(network: Network, places: Floats, crs: str | None) -> float:
    """How long a unit of x is beside one of y: the cosine of the latitude if they are degrees, and otherwise 1.

    They are taken as degrees if `crs` is EPSG:4326, or if the links' lengths say so.
    """
    if (np.abs(places) > [360, 89]).any():
        return 1.0
    spans, lengths = np.hypot(*(places[network.start] - places[network.end]).T), network.links["length_m"].to_numpy()
    known, (least, most) = (spans > 0) & (lengths > 0), _METRES_IN_A_DEGREE
    if (crs or "").upper() == "EPSG:4326" or (known.any() and least < np.median(lengths[known] / spans[known]) < most):
        return float(np.cos(np.radians(np.nanmean(places[:, 1]))))
    return 1.0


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
