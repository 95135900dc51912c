"""The total over all pairs on two routes, as a function of the rates, in time that is linear in the routes' length."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints, running_total, totals_by


class Side(NamedTuple):
    """The components of one route, a figure of each at a rate of 1, and the edge that the outage of each ends at."""

    components: Ints
    figures: Floats
    edges: Ints


@dataclass(frozen=True, eq=False)
class RouteSum:
    """Stretches of nodes in a row, each with its weight. Stretch s lies between edges s and s + 1.

    A component of `first` and one of `second` put the product of their figures on each stretch from the edge of the
    one up to that of the other.
    """

    first: Side
    second: Side
    weights: Floats

    def values(self, rates: Floats) -> Floats:
        """What all pairs put on each stretch, before its weight."""
        before, after = self._running_sums(rates)
        return before * after

    def add_marginal(self, rates: Floats, gains: Floats) -> None:
        """Add to each component's `gains` what the weighted total gains for each unit of its rate."""
        (before, after), first, second = self._running_sums(rates), self.first, self.second
        gains[first.components] += first.figures * running_total((self.weights * after)[::-1])[::-1][first.edges]
        gains[second.components] += second.figures * running_total(self.weights * before)[second.edges]

    def add_between(self, place: Ints, table: Floats) -> None:
        """Add the weighted total of each pair at rates of 1, at its components' `place` in a table; -1 for none."""
        first, second = (np.flatnonzero(place[it.components] >= 0) for it in (self.first, self.second))
        before = running_total(self.weights)
        reach = np.maximum(before[self.second.edges[second]] - before[self.first.edges[first], None], 0)
        cells = np.ix_(place[self.first.components[first]], place[self.second.components[second]])
        table[cells] += reach * np.outer(self.first.figures[first], self.second.figures[second])

    def _running_sums(self, rates: Floats) -> tuple[Floats, Floats]:
        """For each stretch, the sum over the `first` before it, and that over the `second` after it."""
        first, second = (
            totals_by(it.edges, it.figures * rates[it.components], len(self.weights) + 1)
            for it in (self.first, self.second)
        )
        return np.cumsum(first[:-1]), np.cumsum(second[:0:-1])[::-1]


@dataclass(frozen=True, eq=False)
class RouteSums:
    """The sum of several `RouteSum`s."""

    sums: list[RouteSum]

    def marginal(self, rates: Floats, *, shared: bool = False) -> Floats:
        """For each component, what the sum gains for each unit of its rate. See `RiskFunction.marginal`."""
        gains = np.zeros(len(rates))
        for it in self.sums:
            it.add_marginal(rates, gains)
        return gains / 2 if shared else gains

    def between(self, components: Ints, count: int) -> Floats:
        """For each two of some of the `count` components, what their overlapping failures add at rates of 1."""
        place, table = np.full(count, -1), np.zeros((len(components), len(components)))
        place[components] = np.arange(len(components))
        for it in self.sums:
            it.add_between(place, table)
        return table + table.T
