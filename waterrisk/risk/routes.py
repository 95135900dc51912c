"""Values the pairs on long routes by lambda-tau, without listing them.

Notes
-----
A node is dry while some unit before it and some unit after it are both out. So its time dry is the product of two
sums, one over each side. From one node to the next along a route, those are running sums.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from network.arrays import Floats, Ints, ranges, running_total, spread_over, totals_by
from network.outages.route_pairs import RouteCut
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import LossTerms, RiskFunction
from waterrisk.risk.route_sums import RouteSum, RouteSums, Side


@dataclass(frozen=True, eq=False)
class RouteTerm:
    """What the pairs of one cut add to each stretch of `CutSets.nodes` between two of the `edges`."""

    cut: RouteCut
    edges: Ints
    sums: list[RouteSum]

    def values(self, rates: Floats) -> Floats:
        """The loss at any node of each stretch."""
        return np.asarray(np.maximum(np.sum([it.values(rates) for it in self.sums], axis=0), 0))


@dataclass(frozen=True, eq=False)
class WithRoutes:
    """A loss from single failures and listed pairs, with that from the pairs on long routes added."""

    loss: LossTerms
    cut_sets: CutSets
    terms: list[RouteTerm]

    def function(self, weights: Floats) -> RiskFunction:
        before = running_total((weights * self.cut_sets.supplied)[self.cut_sets.nodes])
        sums = [replace(it, weights=np.diff(before[term.edges])) for term in self.terms for it in term.sums]
        function = self.loss.function(weights)
        return replace(function, products=(*function.products, RouteSums(sums)))

    def at_nodes(self, rates: Floats) -> Floats:
        return self.loss.at_nodes(rates) + self.from_routes(rates)

    def from_routes(self, rates: Floats) -> Floats:
        """The loss at each node from the pairs on long routes alone."""
        nodes, supplied = self.cut_sets.nodes, self.cut_sets.supplied
        if not self.terms:
            return np.zeros(len(supplied))
        stretches = [(it.edges[:-1], it.edges[1:], it.values(rates)) for it in self.terms]
        starts, stops, values = map(np.concatenate, zip(*stretches, strict=True))
        return np.asarray(totals_by(nodes, spread_over(starts, stops, values, len(nodes)), len(supplied)) * supplied)


def with_routes(cut_sets: CutSets, time_dry: LossTerms, outages: LossTerms) -> tuple[WithRoutes, WithRoutes]:
    """Add the pairs of `cut_sets.routes` to the time that nodes are dry, and to their outages."""
    components = cut_sets.components
    by_unit = np.argsort(components.unit, kind="stable")
    first = np.searchsorted(components.unit[by_unit], np.arange(cut_sets.graph.unit_count + 1))

    def sides(units: Ints, edges: Ints, hours: float) -> Iterator[Side]:
        """The components of a route after that much storage: with their outages' rates, and with their time out."""
        places, which = ranges(first[units], first[units + 1] - first[units])
        for figures in components.outage(by_unit[places], np.full(len(places), hours)):
            yield Side(by_unit[places], figures, edges[which])

    dry, begun = [], []
    for cut in cut_sets.routes:
        start, stop = cut_sets.phase_starts[cut.starts[0]], cut_sets.phase_stops[cut.starts[0]]
        if cut.hours >= stop:
            continue
        edges = np.union1d(cut.starts, cut.stops)
        opens, closes = np.searchsorted(edges, cut.starts), np.searchsorted(edges, cut.stops)
        sums, ones = [], np.ones(len(edges) - 1)
        # The time dry within a phase is that beyond its start, less that beyond its stop.
        for hours, sign in [(max(cut.hours, start), 1), *([(stop, -1)] if stop < np.inf else [])]:
            (fails, out), (other_fails, other_out) = sides(cut.units, opens, hours), sides(cut.partners, closes, hours)
            sums.append(RouteSum(out._replace(figures=sign * out.figures), other_out, ones))
            if hours == cut.hours:
                begun.append(
                    RouteTerm(cut, edges, [RouteSum(fails, other_out, ones), RouteSum(out, other_fails, ones)])
                )
        dry.append(RouteTerm(cut, edges, sums))
    return WithRoutes(time_dry, cut_sets, dry), WithRoutes(outages, cut_sets, begun)
