"""A measure as a function of the failure rates.

Notes
-----
By lambda-tau a single failure contributes in proportion to its rate, and a pair in proportion to the product of its
two rates. So any total is `alone · r + ½ g · paired · g`, where `r` holds the components' rates and `g` their sums by
group. With that in hand, other years, replacements and draws of the rates need no new search of the graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Floats, Ints, totals_by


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
    """

    group_of_component: Ints
    alone: Floats
    paired: csr_array[np.float64]

    def __add__(self, other: RiskFunction) -> RiskFunction:
        paired = self.paired + other.paired if other.paired.nnz else self.paired
        return replace(self, alone=self.alone + other.alone, paired=paired)

    def marginal(self, rates: Floats, *, pair_share: float = 1.0) -> Floats:
        """For each component, what the total gains for each unit of its rate. None is paired within its own unit."""
        by_group = totals_by(self.group_of_component, rates, self.paired.shape[0])
        return np.asarray(self.alone + pair_share * np.asarray(self.paired @ by_group)[self.group_of_component])

    def shares(self, rates: Floats) -> Floats:
        """Each component's share of the total: its own failures, and half of each pair that it is in."""
        return rates * self.marginal(rates, pair_share=0.5)

    def total(self, rates: Floats) -> float:
        return float(self.shares(rates).sum())

    def from_pairs(self, rates: Floats) -> float:
        """The part of the total that takes two failures at once."""
        return replace(self, alone=np.zeros(len(rates))).total(rates)


class LossTerms(Protocol):
    """How one kind of loss follows from the components' rates."""

    def function(self, weights: Floats) -> RiskFunction:
        """The sum over the nodes of the loss times their weights."""

    def at_nodes(self, rates: Floats) -> Floats:
        """The loss at each node."""
