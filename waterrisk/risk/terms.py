"""Values the cut sets by lambda-tau, on whole arrays and at rates of 1.

Parts of one unit with the same repair time differ only in rate, and every figure is linear in each rate. So
such parts are valued together as a *group*, and any figure then follows for any rates at little cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from faulttree.lambda_tau import Outage
from network.arrays import Floats, Ints, ranges, running_total, spread_over, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.exposure import Exposure

_MOST_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Form:
    """A weighted total of the nodes' unavailability, such as the risk, as a function of the parts' rates."""

    group_of_part: Ints
    alone: Floats  # for each part
    paired: "csr_array[np.float64]"  # symmetric, between groups

    def marginal(self, rates: Floats, *, pair_share: float = 1.0) -> Floats:
        """For each part, what the total gains for each unit of its rate. No part is paired within its unit."""
        by_group = totals_by(self.group_of_part, rates, self.paired.shape[0])
        return np.asarray(self.alone + pair_share * np.asarray(self.paired @ by_group)[self.group_of_part])

    def shares(self, rates: Floats) -> Floats:
        """Each part's share of the total: its own failures, and half of each pair."""
        return rates * self.marginal(rates, pair_share=0.5)

    def total(self, rates: Floats) -> float:
        return float(self.shares(rates).sum())


class Terms:
    """Rows that each say: groups `first` and `second` put `outage` on the places `start:stop` of `nodes`.

    The `second` of a single failure is `count`, a group whose rate is always 1.
    """

    def __init__(self, exposure: Exposure) -> None:
        parts = exposure.parts
        self.nodes, self.node_count = exposure.nodes, len(exposure.study.network.nodes)
        self._supplied = exposure.supplied
        times = [parts.repair_hours] if parts.sd_hours is None else [parts.sd_hours, parts.repair_hours]
        order = np.lexsort([*times, parts.unit])
        starts_group = np.any([np.diff(key[order], prepend=-1) != 0 for key in (*times, parts.unit)], axis=0)
        self._example = order[starts_group]
        self.count = len(self._example)
        self.group_of_part = (np.cumsum(starts_group) - 1)[np.argsort(order)]
        self._first_group = np.searchsorted(parts.unit[self._example], np.arange(exposure.graph.unit_count + 1))
        self._per_unit = np.diff(self._first_group)

        blocks = []
        for cuts, first, second, outage in self._valued(exposure):
            kept = (outage.rate_per_hour > 0) | (outage.unavailability > 0)
            blocks.append([column[kept] for column in (cuts.start, cuts.stop, first, second, *outage)])
        self.start, self.stop, self.first, self.second, *figures = map(np.concatenate, zip(*blocks, strict=True))
        self.outage = Outage(*figures)
        self.is_single = self.second == self.count

    def _groups_of(self, units: Ints) -> tuple[Ints, Ints]:
        return ranges(self._first_group[units], self._per_unit[units])

    def _valued(self, exposure: Exposure) -> Iterator[tuple[Cuts, Ints, Ints, Outage]]:
        group, row = self._groups_of(exposure.singles.unit)
        cuts = exposure.singles.where(row)
        yield cuts, group, np.full(len(group), self.count), exposure.outage(cuts, self._example[group])
        pairs = exposure.pairs
        batch = np.cumsum(self._per_unit[pairs.unit] * self._per_unit[pairs.partner]) // _MOST_ROWS_AT_ONCE
        for rows in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
            first, of_first = self._groups_of(pairs.unit[rows])
            second, of_second = self._groups_of(pairs.partner[rows[of_first]])
            some, first = pairs.where(rows[of_first[of_second]]), first[of_second]
            yield some, first, second, exposure.outage(some, self._example[first], self._example[second])

    def within(self, values: Floats) -> Floats:
        """For each row, the total of the values at its nodes. `values` has one for each node of the network."""
        before = running_total((values * self._supplied)[self.nodes])
        return np.asarray(before[self.stop] - before[self.start])

    def of_singles(self, values: Floats) -> Floats:
        """For each part, the total of the values of the rows in which it fails alone."""
        return np.asarray(totals_by(self.first, values * self.is_single, self.count)[self.group_of_part])

    def form(self, weights: Floats) -> Form:
        values, pair = self.within(weights) * self.outage.unavailability, ~self.is_single
        half = csr_array((values[pair], (self.first[pair], self.second[pair])), shape=(self.count, self.count))
        return Form(self.group_of_part, self.of_singles(values), half + half.T)

    def at_nodes(self, values: Floats, rates: Floats, *, roughly: bool = False) -> Floats:
        """For each node, the total of the rows' values at the parts' rates. `roughly` is fast but inexact."""
        by_group = np.append(totals_by(self.group_of_part, rates, self.count), 1)
        values, count = values * by_group[self.first] * by_group[self.second], len(self.nodes)
        if roughly:
            steps = totals_by(self.start, values, count + 1) - totals_by(self.stop, values, count + 1)
            by_place = np.maximum(np.cumsum(steps)[:-1], 0)
        else:
            by_place = spread_over(self.start, self.stop, values, count)
        return totals_by(self.nodes, by_place, self.node_count) * self._supplied
