"""Values the cut sets of plant in parallel, by lambda-tau.

Notes
-----
A route is out for the sum of its components' times out, each shortened by the storage. All routes are out for the
product of those sums. That begins as often as any one route fails while all the others are out.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Floats, Ints, running_total, spread_over, totals_by
from network.outages.parallel import GroupCut
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import LossTerms, Products, RiskFunction
from waterrisk.risk.shared_cuts import SharedCut


@dataclass(frozen=True, eq=False)
class WithGroups:
    """A loss from single failures and pairs, with that from larger cut sets added.

    Each of the `products` falls on the nodes `start:stop` of `cut_sets.nodes`.
    """

    loss: LossTerms
    cut_sets: CutSets
    products: Products
    start: Ints
    stop: Ints
    cuts: list[GroupCut]  # the one that each product is of

    def function(self, weights: Floats) -> RiskFunction:
        before = running_total((weights * self.cut_sets.supplied)[self.cut_sets.nodes])
        weighted = replace(self.products, weights=self.products.weights * (before[self.stop] - before[self.start]))
        function = self.loss.function(weights)
        return replace(function, products=(*function.products, weighted))

    def at_nodes(self, rates: Floats) -> Floats:
        return self.loss.at_nodes(rates) + self.from_groups(rates)

    def from_groups(self, rates: Floats) -> Floats:
        """The loss at each node from the larger cut sets alone."""
        nodes, supplied = self.cut_sets.nodes, self.cut_sets.supplied
        by_place = spread_over(self.start, self.stop, self.products.values(rates), len(nodes))
        return np.asarray(np.maximum(totals_by(nodes, by_place, len(supplied)), 0) * supplied)


def with_groups(cut_sets: CutSets, time_dry: LossTerms, outages: LossTerms) -> tuple[WithGroups, WithGroups]:
    """Add the cut sets of `cut_sets.groups` to the time that nodes are dry, and to their outages."""
    components = cut_sets.components
    by_unit = np.argsort(components.unit, kind="stable")
    first = np.searchsorted(components.unit[by_unit], np.arange(cut_sets.graph.unit_count + 1))
    dry, begun = _Builder(), _Builder()
    for cut in cut_sets.groups:
        members = [np.concatenate([by_unit[first[it] : first[it + 1]] for it in route]) for route in cut.routes]
        start, stop = cut_sets.phase_starts[cut.start], cut_sets.phase_stops[cut.start]
        if cut.hours >= stop or isinstance(cut, SharedCut):
            continue
        # The time dry within a phase is that beyond its start, less that beyond its stop.
        for hours, sign in [(max(cut.hours, start), 1), *([(stop, -1)] if stop < np.inf else [])]:
            left = [components.outage(it, np.full(len(it), hours)) for it in members]
            dry.add(members, [it.unavailability for it in left], sign, cut)
            for last in left if hours == cut.hours else []:
                figures = [it.rate_per_hour if it is last else it.unavailability for it in left]
                begun.add(members, figures, 1, cut)
    return dry.over(time_dry, cut_sets), begun.over(outages, cut_sets)


class _Builder:
    """Gathers products one at a time."""

    def __init__(self) -> None:
        self._members: list[Ints] = [np.empty(0, dtype=np.intp)]
        self._figures: list[Floats] = [np.empty(0)]
        self._products: list[tuple[int, int, int, int]] = []
        self._cuts: list[GroupCut] = []

    def add(self, members: list[Ints], figures: list[Floats], sign: int, cut: GroupCut) -> None:
        """Add a product with one factor for each route, given that route's components and their figures."""
        self._members += members
        self._figures += figures
        self._products.append((len(members), sign, cut.start, cut.stop))
        self._cuts.append(cut)

    def over(self, loss: LossTerms, cut_sets: CutSets) -> WithGroups:
        sizes, signs, start, stop = np.array(self._products, dtype=np.intp).reshape(-1, 4).T
        factors = csr_array(
            (np.concatenate(self._figures), np.concatenate(self._members), np.cumsum(list(map(len, self._members)))),
            shape=(len(self._members) - 1, len(cut_sets.components.unit)),
        )
        return WithGroups(loss, cut_sets, Products(factors, sizes, signs.astype(np.float64)), start, stop, self._cuts)
