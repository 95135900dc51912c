"""Areas, which are sets of segments that are shut off together, and the outages of thousands of them at once.

Notes
-----
Each vertex of the supply graph holds one long integer, with a bit for each area that says whether the area cuts the
vertex off. A vertex is cut off if it is in the area, or if all that feed it are cut off: an OR and an AND, for all
areas at once. The graph is swept until no bit changes, as in a compiler's iterative data-flow analysis. That suits
large areas, on which the search of `Isolation` is slow.

References
----------
Kildall, G. A. (1973). A unified approach to global program optimization. Proceedings of the First ACM Symposium on
Principles of Programming Languages, 194-206.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from network.arrays import Ints, hop_counts, ranges
from network.outages.cuts import Cuts
from network.outages.graph import SupplyGraph
from network.outages.singles import cuts_of_spans
from network.outages.storage import Drainage

_MOST_BITS, _MOST_AREAS_AT_ONCE = 2**29, 2**14


@dataclass(frozen=True, eq=False)
class Areas:
    """A list of areas, held in two arrays. Area a is `segments[first[a]:first[a + 1]]`. No area is empty.

    >>> areas = Areas(first=np.array([0, 2, 3]), segments=np.array([0, 1, 1]))
    >>> areas.sizes.tolist(), areas.totals(np.array([10, 5])).tolist()
    ([2, 1], [15, 5])
    """

    first: Ints
    segments: Ints

    @classmethod
    def singly(cls, count: int) -> Areas:
        """One area for each of the first `count` segments."""
        return cls(np.arange(count + 1), np.arange(count))

    @classmethod
    def labelled(cls, labels: Ints, segments: Ints) -> tuple[Areas, Ints]:
        """Group segments into an area for each label from 0 up. Also returns the order that they were put in."""
        order = np.argsort(labels, kind="stable")
        return cls(np.append(0, np.cumsum(np.bincount(labels))), segments[order]), order

    def __len__(self) -> int:
        return len(self.first) - 1

    def __add__(self, other: Areas) -> Areas:
        return Areas(np.append(self.first, other.first[1:] + self.first[-1]), np.append(self.segments, other.segments))

    @property
    def sizes(self) -> Ints:
        """The number of segments in each area."""
        return np.diff(self.first)

    def take(self, rows: Ints) -> Areas:
        """The areas with those numbers, in that order."""
        sizes = self.sizes[rows]
        return Areas(np.append(0, np.cumsum(sizes)), self.segments[ranges(self.first[rows], sizes)[0]])

    def totals(self, of_segments: NDArray[Any]) -> NDArray[Any]:
        """For each area, the sum over its segments."""
        return np.add.reduceat(of_segments[self.segments], self.first[:-1]) if len(self) else of_segments[:0]

    def matrix(self, segment_count: int) -> csr_array[np.float64]:
        """A row for each area, with 1 for its segments."""
        return csr_array(
            (np.ones(len(self.segments)), self.segments, self.first), shape=(len(self), segment_count), copy=True
        )


def area_cuts(drainage: Drainage, areas: Areas) -> Cuts:
    """Find each area's outage. The table is in the order of the areas, with the area's number as the `unit`."""
    graph = drainage.graph
    if not len(areas):
        return Cuts.of([])
    sweeps = _Sweeps(graph)
    # Areas that lie together leave most vertices with no bit set, which costs nothing.
    place = np.zeros(max(areas.segments.max(), graph.segment.max()) + 2, dtype=np.intp)
    place[graph.segment] = np.arange(graph.size)
    order = np.argsort(np.minimum.reduceat(place[areas.segments], areas.first[:-1]), kind="stable")
    step = max(min(_MOST_BITS // graph.size, _MOST_AREAS_AT_ONCE), 64)
    blocks = []
    for rows in np.split(order, np.arange(step, len(order), step)):
        area, start, stop, hours = _spans(drainage, sweeps, areas.take(rows))
        blocks.append([rows[area], start, stop, hours])
    return cuts_of_spans(graph, *map(np.concatenate, zip(*blocks, strict=True)))


class _Sweeps:
    """Spreads bits along the arcs, in sweeps that run away from the sources and back by turns."""

    def __init__(self, graph: SupplyGraph) -> None:
        self.graph = graph
        self.order: list[int] = np.argsort(hop_counts(graph.size, graph.tails, graph.heads, 0), kind="stable").tolist()

    def dry(self, removed: list[int]) -> list[int]:
        """For each vertex, the areas that leave it no path from a source. `removed` has the areas that hold it.

        It starts from the areas that block the vertex's shortest route, and clears those that another route gets round.
        """
        dry, parent = [0] * len(removed), self.graph.route_parent.tolist()
        for vertex in self.order[1:]:
            dry[vertex] = dry[parent[vertex]] | removed[vertex] if removed[vertex] else dry[parent[vertex]]
        predecessors, successors = self.graph.predecessors, self.graph.successors
        waiting = {vertex for vertex, bits in enumerate(dry) if bits}
        for vertex in self._in_turn(waiting):
            bits = dry[vertex]
            for tail in predecessors[vertex]:
                bits &= dry[tail]
            if removed[vertex]:
                bits |= removed[vertex]
            if bits != dry[vertex]:
                dry[vertex] = bits
                waiting.update(head for head in successors[vertex] if dry[head])
        return dry

    def reached(self, start: int, passable: Sequence[int]) -> list[int]:
        """For each vertex, the areas in which `start` reaches it. `passable` has those in which water may pass it."""
        reached, successors = [0] * len(passable), self.graph.successors
        reached[start], waiting = passable[start], {start}
        for vertex in self._in_turn(waiting):
            for head in successors[vertex]:
                if (bits := reached[head] | (reached[vertex] & passable[head])) != reached[head]:
                    reached[head] = bits
                    waiting.add(head)
        return reached

    def _in_turn(self, waiting: set[int]) -> Iterator[int]:
        """Take the vertices out of a set in the order of the sweeps, until it is empty. The caller may add to it
        meanwhile.
        """
        order = self.order
        while waiting:
            for vertex in order:
                if vertex in waiting:
                    waiting.remove(vertex)
                    yield vertex
            order = order[::-1]


def _spans(drainage: Drainage, sweeps: _Sweeps, areas: Areas) -> tuple[Ints, Ints, Ints, NDArray[np.float64]]:
    """Find the ranges of vertices that each area cuts off, as arrays of area, start, stop and hours until dry.

    An area that cuts off no tank is *plain*: its hours are 0. For the others, each tank's water is traced as well.
    """
    graph, width = drainage.graph, 8 * ceil(len(areas) / 64)
    present, row = np.unique(areas.segments, return_inverse=True)
    area = np.repeat(np.arange(len(areas)), areas.sizes)
    packed = np.zeros(len(present) * width, dtype=np.uint8)
    np.add.at(packed, row * width + area // 8, (1 << area % 8).astype(np.uint8))
    of_segment = dict(zip(present.tolist(), _integers(packed.reshape(-1, width)), strict=True))
    removed = [of_segment.get(segment, 0) for segment in graph.segment.tolist()]
    dry = sweeps.dry(removed)

    stored = 0
    for tank in graph.tanks:
        stored |= dry[tank.vertex] ^ removed[tank.vertex]
    area, vertex = _changes(dry, width)
    is_plain = np.unpackbits(np.frombuffer(stored.to_bytes(width, "little"), np.uint8), bitorder="little")[area] == 0
    plain = area[is_plain][::2], vertex[is_plain][::2], vertex[is_plain][1::2], np.zeros(is_plain.sum() // 2)
    if not stored:
        return plain
    passable = [(bits ^ gone) & stored for bits, gone in zip(dry, removed, strict=True)]
    layers = [(1, area[~is_plain], vertex[~is_plain])] + [
        (2 << number, *_changes(sweeps.reached(tank.vertex, passable), width))
        for number, tank in enumerate(graph.tanks)
        if passable[tank.vertex]
    ]
    rows = np.array(list(_drained(drainage, layers)), dtype=np.float64).T
    area, start, stop = (np.append(before, it.astype(np.intp)) for before, it in zip(plain[:3], rows, strict=False))
    return area, start, stop, np.append(plain[3], rows[3])


def _drained(drainage: Drainage, layers: list[tuple[int, Ints, Ints]]) -> Iterator[tuple[int, int, int, float]]:
    """Drain the tanks of each area, and give its spans as area, start, stop and hours.

    A layer is a bit, with the areas and vertices at which it flips. Bit 0 says that a vertex is cut off, and bit i + 1
    that tank i reaches it. A running exclusive or of the flips gives the state of each run of vertices.
    """
    size = drainage.graph.size + 1
    places = np.concatenate([area * size + vertex for _, area, vertex in layers])
    bits = np.repeat(np.array([bit for bit, _, _ in layers], dtype=object), [len(area) for _, area, _ in layers])
    order = np.argsort(places)
    last = np.flatnonzero(np.diff(places[order], append=-1))
    states = np.bitwise_xor.accumulate(bits[order])[last].tolist()
    area, vertex = np.divmod(places[order[last]], size)
    vertices = vertex.tolist()
    for first, stop in pairwise(np.flatnonzero(np.diff(area, prepend=-1, append=-1)).tolist()):
        runs = [(vertices[at], vertices[at + 1], states[at] >> 1) for at in range(first, stop - 1) if states[at]]
        number = int(area[first])
        yield from ((number, *span) for span in drainage.spans(runs))


def _changes(bits: list[int], width: int) -> tuple[Ints, Ints]:
    """Find each area and vertex at which the area's bit differs from that of the vertex before, sorted by area.

    So an area's entries are in turn the start and the stop of a range. `width` is the length of the integers in bytes.
    """
    changed = {vertex: a ^ b for vertex, (a, b) in enumerate(pairwise([0, *bits, 0])) if a != b}
    words = np.frombuffer(b"".join(it.to_bytes(width, "little") for it in changed.values()), dtype=np.uint64)
    (used,) = np.nonzero(words)
    (bit,) = np.nonzero(np.unpackbits(words[used].view(np.uint8), bitorder="little").view(np.bool_))
    row, area = np.divmod(used[bit // 64] * 64 + bit % 64, width * 8)
    order = np.argsort(area.astype(np.uint16), kind="stable")
    return area[order], np.array(list(changed), dtype=np.intp)[row[order]]


def _integers(rows: NDArray[np.uint8]) -> Iterable[int]:
    """Each row of bytes as one integer, with the lowest byte first."""
    return (int.from_bytes(row.tobytes(), "little") for row in rows)
