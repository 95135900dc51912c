"""The network while it is being built: stretches of line between numbered nodes."""

import numpy as np

from network.arrays import Floats, Ints, components
from network.geometry.lines import TOUCH_M, Lines, least_in_each


class Pieces:
    """The lines, cut at their nodes. Cutting them again renumbers the pieces, but never the nodes.

    Attributes
    ----------
    joins : numpy.ndarray
        The pairs of places from which it was made.
    places : numpy.ndarray
        For each piece, in order along the lines, the places at which it starts and stops.
    nodes : numpy.ndarray
        For each piece, the nodes at those places.
    xy : numpy.ndarray
        The coordinates of each node.

    Notes
    -----
    An *arm* is one end of a piece. Those of piece i are 2i and 2i + 1, and so index the flattened arrays.
    So `arm // 2` is an arm's piece, `arm % 2` its side, and `arm ^ 1` the other end of that piece.
    """

    def __init__(self, lines: Lines, joins: Floats) -> None:
        """Cut the lines where they are joined. Each row of `joins` holds a place, and the place that it joins."""
        self.lines, self.joins = lines, joins
        places, which = np.unique(np.concatenate([lines.ends, joins.ravel()]), return_inverse=True)
        # Places that differ by rounding are one stop, but the two ends of a line never are.
        line = lines.line_at(places)
        is_last = places >= lines.last[line]
        is_new = np.concatenate([[True], np.diff(places) > TOUCH_M])
        is_new |= is_last & (np.maximum.accumulate(np.where(is_new, places, 0)) <= lines.first[line])
        stop = np.cumsum(is_new) - 1
        stops, line = places[is_new], line[is_new]
        stops[stop[is_last]] = places[is_last]

        mover, target = stop[which[len(lines.ends) :]].reshape(-1, 2).T
        node = components(len(stops), mover, target)
        is_end = (stops <= lines.first[line]) | (stops >= lines.last[line])
        moves = np.bincount(mover, minlength=len(stops))
        self.xy: Floats = lines.xy_at(stops[least_in_each(node, is_end, moves)])
        before = np.flatnonzero(np.diff(line) == 0)
        self.places: Floats = np.column_stack([stops[before], stops[before + 1]])
        self.nodes: Ints = np.column_stack([node[before], node[before + 1]])

    @property
    def line(self) -> Ints:
        """The line of each piece."""
        return self.lines.line_at(self.places[:, 0])

    @property
    def length(self) -> Floats:
        """The length of each piece."""
        return self.places[:, 1] - self.places[:, 0]

    @property
    def degree(self) -> Ints:
        """How many arms meet at each node."""
        return np.bincount(self.nodes.ravel(), minlength=len(self.xy))

    @property
    def loose_ends(self) -> Floats:
        """The places at which a piece ends and meets no other."""
        return np.asarray(self.places.ravel()[self.degree[self.nodes.ravel()] == 1])

    def piece_at(self, places: Floats) -> Ints:
        """The piece that holds each place; at a cut, the one that starts there."""
        return np.searchsorted(self.places[:, 0], places + 1e-6) - 1

    def arm_at(self, places: Floats) -> Ints:
        """The nearer end of the piece that holds each place."""
        piece = self.piece_at(places)
        return np.asarray(2 * piece + (places > self.places[piece].mean(axis=1)))

    def node_at(self, places: Floats) -> Ints:
        """The node at the nearer end of the piece that holds each place."""
        return self.nodes.ravel()[self.arm_at(places)]

    def add_nodes(self, xy: Floats) -> Ints:
        """Add nodes, and give their numbers."""
        self.xy = np.concatenate([self.xy, xy])
        return np.arange(len(self.xy) - len(xy), len(self.xy))

    def cut(self, places: Floats) -> None:
        """Put a node at each place that has none."""
        places = np.unique(places)
        places = places[np.diff(places, prepend=-np.inf) > TOUCH_M]
        places = places[np.abs(self.places.ravel()[self.arm_at(places)] - places) > TOUCH_M]
        nodes = self.add_nodes(self.lines.xy_at(places))
        before = np.repeat(2 * self.piece_at(places) + 1, 2)
        self.places = np.insert(self.places.ravel(), before, np.repeat(places, 2)).reshape(-1, 2)
        self.nodes = np.insert(self.nodes.ravel(), before, np.repeat(nodes, 2)).reshape(-1, 2)

    def arms_from(self, places: Floats, sides: Ints) -> Ints:
        """The arm that starts (side 0) or stops (side 1) at each place. Unlike its number, those outlast a cut."""
        piece = np.where(sides == 0, self.piece_at(places), np.searchsorted(self.places[:, 1], places - 1e-6))
        return np.asarray(2 * piece + sides)

    def detach(self, arms: Ints) -> tuple[Ints, Ints]:
        """Give each arm a node of its own, to make room for a pump or a closed valve. Returns the old and the new."""
        distinct, which = np.unique(arms, return_inverse=True)
        old = self.nodes.ravel()[distinct]
        new = self.add_nodes(self.lines.xy_at(self.places.ravel()[distinct]))
        self.nodes[distinct // 2, distinct % 2] = new
        return old[which], new[which]
