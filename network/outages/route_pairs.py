"""Pairs of failures on routes in series, held by the route and not by the pair.

Notes
-----
Any unit of one route does the same as any other to all that lies beyond the route. On the route itself, the nodes that
go dry are a range, which starts just after the unit or stops just before it. So the m x n pairs of two routes are told
by a few ranges, each of whose start goes by the one unit and whose stop by the other.
"""

from typing import NamedTuple, Self

import numpy as np

from network.arrays import Flags, Floats, Ints, ranges
from network.outages.cuts import PairCuts
from network.outages.graph import SupplyGraph

# In place of a range's start: just after the unit that is out. In place of its stop: just before the partner.
AT_UNIT = -1
# Two routes are long if they have this many times as many pairs as units.
_PAIRS_PER_UNIT = 25


class RouteCut(NamedTuple):
    """With `units[i]` and `partners[j]` out, the nodes `starts[i]:stops[j]` are dry after `hours`.

    Neither unit leaves those nodes dry alone. `starts` and `stops` never fall. For the pairs within one route, `units`
    and `partners` are the same, and the range is empty unless i < j.
    """

    units: Ints
    partners: Ints
    starts: Ints
    stops: Ints
    hours: float

    def shifted(self, places: int) -> Self:
        """The same, for a list of nodes that has `places` more at its front."""
        return self._replace(starts=self.starts + places, stops=self.stops + places)

    def pairs(self, only: Ints | None = None) -> PairCuts:
        """A row for each pair; or for each in which both units are among `only`."""
        own, others = (np.flatnonzero(np.isin(it, it if only is None else only)) for it in (self.units, self.partners))
        first, second = np.repeat(own, len(others)), np.tile(others, len(own))
        hours = np.full(len(first), self.hours)
        return _table(self.units[first], self.partners[second], self.starts[first], self.stops[second], hours)


class RouteRows(NamedTuple):
    """Each row says: with any unit of `route` out and any of `other`, the vertices `start:stop` are dry after `hours`.

    A route is named by a unit: the middle one of a series, or one that is in none. For the ends, see `AT_UNIT`.
    """

    route: Ints
    other: Ints
    start: Ints
    stop: Ints
    hours: Floats

    def where(self, rows: Flags) -> "RouteRows":
        return RouteRows(self.route[rows], self.other[rows], self.start[rows], self.stop[rows], self.hours[rows])


class Routes:
    """The route of each unit that names one.

    Attributes
    ----------
    sizes
        How many units it has.
    low, high
        It is the vertices `low:high`, with all that hangs on it.
    """

    def __init__(self, graph: SupplyGraph, series: dict[int, list[int]]) -> None:
        self._graph = graph
        vertices = np.flatnonzero(graph.unit >= 0)
        own = np.zeros(graph.unit_count, dtype=np.intp)
        own[graph.unit[vertices]] = vertices
        self._vertices = np.append(own, np.array([it for members in series.values() for it in members], dtype=np.intp))
        self._first, self.sizes = np.arange(graph.unit_count), np.ones(graph.unit_count, dtype=np.intp)
        middles, sizes = graph.unit[list(series)], np.array(list(map(len, series.values())), dtype=np.intp)
        self._first[middles], self.sizes[middles] = graph.unit_count + np.cumsum(sizes) - sizes, sizes
        self.low, self.high = self._vertices[self._first], graph.stop[self._vertices[self._first + self.sizes - 1]]

    def vertices(self, route: int) -> Ints:
        """The vertices of a route's units, in rising order."""
        return self._vertices[self._first[route] : self._first[route] + self.sizes[route]]

    def are_long(self, route: Ints | int, other: Ints | int) -> Flags:
        """Whether the pairs of each two routes are too many to be worth a row each."""
        own, others = self.sizes[route], self.sizes[other]
        return np.asarray((own * others > _PAIRS_PER_UNIT * (own + others)) & (own > 1) & (others > 1))

    def within_series(self) -> RouteRows:
        """The pairs within each series. They leave what lies between them dry at once."""
        series = np.flatnonzero(self.sizes > 1)
        ends = np.full(len(series), AT_UNIT)
        return RouteRows(series, series, ends, ends, np.zeros(len(series)))

    def kept(self, rows: RouteRows) -> list[RouteCut]:
        """The rows, with their routes' units spelt out but not their pairs."""
        graph, cuts = self._graph, []
        for route, other, start, stop, hours in zip(*(column.tolist() for column in rows), strict=True):
            first, second = self.vertices(route), self.vertices(other)
            starts, stops = self._nodes(first, second, start, stop)
            if starts[0] < stops[-1]:
                cuts.append(RouteCut(graph.unit[first], graph.unit[second], starts, stops, hours))
        return cuts

    def pairs(self, rows: RouteRows) -> PairCuts:
        """The rows, with one for each pair."""
        first, of_first = ranges(self._first[rows.route], self.sizes[rows.route])
        second, of_second = ranges(self._first[rows.other[of_first]], self.sizes[rows.other[of_first]])
        row, first, second = of_first[of_second], self._vertices[first[of_second]], self._vertices[second]
        starts, stops = self._nodes(first, second, rows.start[row], rows.stop[row])
        return _table(self._graph.unit[first], self._graph.unit[second], starts, stops, rows.hours[row])

    def _nodes(self, first: Ints, second: Ints, start: Ints | int, stop: Ints | int) -> tuple[Ints, Ints]:
        """The ends of a range as places among the nodes, with those vertices out."""
        graph = self._graph
        return (
            graph.first_node[np.where(start == AT_UNIT, graph.stop[first], start)],
            graph.first_node[np.where(stop == AT_UNIT, second, stop)],
        )


def _table(units: Ints, partners: Ints, starts: Ints, stops: Ints, hours: Floats) -> PairCuts:
    """The rows that hold any node, of pairs neither of whose units leaves those dry alone."""
    never = np.full(len(units), np.inf)
    lower, higher = np.minimum(units, partners), np.maximum(units, partners)
    return PairCuts(lower, starts, stops, hours, higher, never, never).where(starts < stops)
