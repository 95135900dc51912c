"""A measure as a function of the failure rates.

Notes
-----
By lambda-tau a single failure contributes in proportion to its rate, and a pair in proportion to the product of its
two rates. So any total is `alone · r + ½ g · paired · g`, where `r` holds the components' rates and `g` their sums by
group, and a few `Products` for plant in parallel. The pairs on long routes are `RouteSums`, and not in `paired`.
With that in hand, other years, replacements and draws of the rates need no new search of the graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Flags, Floats, Ints, totals_by
from waterrisk.risk.route_sums import RouteSums


@dataclass(frozen=True, eq=False)
class Products:
    """A sum of products, each of whose factors is linear in the components' rates.

    Attributes
    ----------
    factors
        A row for each factor, with its coefficient for each component. Those of one product stand together.
    sizes, weights
        For each product, how many factors it has, and what it is multiplied by.
    """

    factors: csr_array[np.float64]
    sizes: Ints
    weights: Floats

    def values(self, rates: Floats) -> Floats:
        """The value of each product."""
        return np.asarray(self.weights * self._table(rates).prod(axis=1))

    def marginal(self, rates: Floats, *, shared: bool = False) -> Floats:
        """For each component, what the sum gains for each unit of its rate. See `RiskFunction.marginal`."""
        table, others = self._table(rates), np.empty(self._is_factor.shape)
        for place in range(table.shape[1]):
            others[:, place] = np.delete(table, place, axis=1).prod(axis=1)
        weights = self.weights / self.sizes if shared else self.weights
        return np.asarray(self.factors.T @ (others * weights[:, None])[self._is_factor])

    @property
    def _is_factor(self) -> Flags:
        return np.asarray(np.arange(self.sizes.max(initial=0)) < self.sizes[:, None])

    def _table(self, rates: Floats) -> Floats:
        """A row of factors for each product, filled out with ones."""
        table = np.ones(self._is_factor.shape)
        table[self._is_factor] = np.asarray(self.factors @ rates)
        return table


@dataclass(frozen=True, eq=False)
class RiskFunction:
    """A total over the nodes, such as the risk, for any rates of the components.

    Attributes
    ----------
    group_of_component
        Components of one unit with the same repair time form a group, and pairs are held between groups.
    alone
        For each component, what its failures alone add to the total, at a rate of 1 an hour.
    paired
        For each two groups, what their overlapping failures add at rates of 1. It is symmetric.
    products
        What the cut sets of plant in parallel add, and the pairs on long routes.
    """

    group_of_component: Ints
    alone: Floats
    paired: csr_array[np.float64]
    products: tuple[Products | RouteSums, ...] = ()

    def __add__(self, other: RiskFunction) -> RiskFunction:
        paired = self.paired + other.paired if other.paired.nnz else self.paired
        return replace(self, alone=self.alone + other.alone, paired=paired, products=self.products + other.products)

    def marginal(self, rates: Floats, *, shared: bool = False) -> Floats:
        """For each component, what the total gains for each unit of its rate. None is paired within its own unit.

        With `shared`, the gain from each cut set is divided by the number of its members.
        """
        by_group = totals_by(self.group_of_component, rates, self.paired.shape[0])
        paired = np.asarray(self.paired @ by_group)[self.group_of_component]
        larger = sum(it.marginal(rates, shared=shared) for it in self.products)
        return np.asarray(self.alone + (paired / 2 if shared else paired) + larger)

    @property
    def has_pairs(self) -> bool:
        """Whether `between` can give anything but zeros."""
        return bool(self.paired.nnz) or any(isinstance(it, RouteSums) for it in self.products)

    def between(self, components: Ints) -> Floats:
        """For each two of the components, what their overlapping failures add at rates of 1, but in parallel plant."""
        groups = self.group_of_component[components]
        routes = (it.between(components, len(self.alone)) for it in self.products if isinstance(it, RouteSums))
        return np.asarray(sum(routes, self.paired[groups][:, groups].toarray()))

    def shares(self, rates: Floats) -> Floats:
        """Each component's share of the total: its own failures, and an equal part of each cut set that it is in."""
        return rates * self.marginal(rates, shared=True)

    def total(self, rates: Floats) -> float:
        return float(self.shares(rates).sum())

    def from_pairs(self, rates: Floats) -> float:
        """The part of the total that takes two or more failures at once."""
        return replace(self, alone=np.zeros(len(rates))).total(rates)


class LossTerms(Protocol):
    """How one kind of loss follows from the components' rates."""

    def function(self, weights: Floats) -> RiskFunction:
        """The sum over the nodes of the loss times their weights."""

    def at_nodes(self, rates: Floats) -> Floats:
        """The loss at each node."""
