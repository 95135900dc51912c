"""What cut sets take from the nodes, for any rates of the components. A `RiskModel` is a sum of such terms."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Floats, Ints, spread_over, totals_by
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import Products, RiskFunction
from waterrisk.risk.grouping import distinct_rows


class LossTerms(Protocol):
    """A part of one kind of loss, such as the time without water."""

    def function(self, weights: Floats) -> RiskFunction:
        """The sum over the nodes of the loss times their weights."""

    def at_nodes(self, rates: Floats) -> Floats:
        """The loss at each node."""


class Blame(NamedTuple):
    """Row i says that the `units[i]`, out together, put `loss[i]` on each of `CutSets.nodes[start[i]:stop[i]]`."""

    units: Ints
    start: Ints
    stop: Ints
    loss: Floats


@dataclass(frozen=True, eq=False)
class Terms:
    """The loss from cut sets of one size. Each term is a product, with a factor for each route of its cut set.

    Attributes
    ----------
    start, stop
        A term falls on each of the nodes `cut_sets.nodes[start:stop]`.
    units
        A row for each term, with the unit that stands for each of its routes.
    in_series
        Whether those units also stand for others in series with them.
    hours
        The storage that each term's members meet, unless they are shared events.
    """

    cut_sets: CutSets
    products: Products
    start: Ints
    stop: Ints
    units: Ints
    in_series: bool = False
    hours: Floats | None = None

    @property
    def size(self) -> int:
        """How many failures each term takes."""
        return len(self.products.factors)

    def values(self, rates: Floats) -> Floats:
        """What each term puts on any one of its nodes."""
        return self.products.values(self.cut_sets.components.by_group(rates))

    def within(self, values: Floats) -> Floats:
        """For each term, the total of the values at its nodes. `values` has one for each node of the network."""
        return self.cut_sets.totals_within(values, self.start, self.stop)

    def function(self, weights: Floats) -> RiskFunction:
        """The sum over the nodes of the loss times their weights. Singles and pairs are multiplied out, for speed."""
        components = self.cut_sets.components
        products = replace(self.products, weights=self.products.weights * self.within(weights))
        if self.size == 1:
            slopes = products.marginal(np.ones(len(components.examples)))
            return RiskFunction.linear(components, slopes[components.group])
        if self.size == 2 and not self.in_series:
            return replace(RiskFunction.linear(components), paired=products.between())
        return replace(RiskFunction.linear(components), products=(products,))

    def at_nodes(self, rates: Floats, *, roughly: bool = False) -> Floats:
        """The loss at each node. `roughly` is faster, but may lose a tiny figure beside a large one."""
        return self.on_nodes(self.values(rates), roughly=roughly)

    def on_nodes(self, values: Floats, *, roughly: bool = False) -> Floats:
        """The total at each node of one value for each term."""
        nodes, supplied = self.cut_sets.nodes, self.cut_sets.supplied
        if roughly:
            steps = totals_by(self.start, values, len(nodes) + 1) - totals_by(self.stop, values, len(nodes) + 1)
            by_place = np.cumsum(steps)[:-1]
        else:
            by_place = spread_over(self.start, self.stop, values, len(nodes))
        return totals_by(nodes, np.maximum(by_place, 0), len(supplied)) * supplied

    def per_failure(self, values: Floats) -> Floats:
        """For each component, the total of the values at the nodes on which one failure of it alone puts this loss."""
        return self.function(values).alone if self.size == 1 else np.zeros(len(self.cut_sets.components.unit))

    def blame(self, rates: Floats) -> Blame:
        """Which units cause the loss. That of an area which stuck valves merge goes to the segments that break."""
        if self.size > 1:
            return Blame(np.sort(self.units, axis=1), self.start, self.stop, self.values(rates))
        components, ((picks, parts),) = self.cut_sets.components, self.products.factors
        span, example = distinct_rows([self.stop, self.start])
        by_span = csr_array((self.products.weights, (span, np.arange(len(span)))), shape=(len(example), len(span)))
        found = (by_span @ picks @ parts).tocoo()
        rows, unit = example[found.row], components.unit[components.examples[found.col]]
        loss = found.data * components.by_group(rates)[found.col]
        return Blame(unit[:, None], self.start[rows], self.stop[rows], loss)
