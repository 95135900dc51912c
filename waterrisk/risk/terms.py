"""Values the cut sets by lambda-tau, on whole arrays and at rates of 1.

Components of one unit with the same repair time differ only in rate, and every figure is linear in each rate. So
such parts are valued together as a *group*, and any figure then follows for any rates at little cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from faulttree.lambda_tau import Outage
from network.arrays import Floats, Ints, ranges, running_total, spread_over, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.stages import find_stages

_MOST_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class RiskFunction:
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


class OutageTerms:
    """Rows that each say: groups `first` and `second` put `outage` on the nodes of one level.

    The `second` of a single failure is `count`, a group whose rate is always 1. Single failures come first, and their
    `outage` includes the chance that the repair shuts that very area.
    """

    def __init__(self, cut_sets: CutSets) -> None:
        parts = cut_sets.parts
        self.nodes, self.node_count = cut_sets.nodes, len(cut_sets.study.network.nodes)
        self._supplied = cut_sets.supplied
        times = [parts.repair_hours] if parts.sd_hours is None else [parts.sd_hours, parts.repair_hours]
        order = np.lexsort([*times, parts.unit])
        starts_group = np.any([np.diff(key[order], prepend=-1) != 0 for key in (*times, parts.unit)], axis=0)
        self._example = order[starts_group]
        self.count = len(self._example)
        self.group_of_part = (np.cumsum(starts_group) - 1)[np.argsort(order)]
        self._first_group = np.searchsorted(parts.unit[self._example], np.arange(cut_sets.graph.unit_count + 1))
        self._per_unit = np.diff(self._first_group)

        levels = find_stages(cut_sets.singles, cut_sets.phase_starts)
        # A case is a group, and an area that its failure may shut.
        chances = cut_sets.chances.tocoo()
        self._case_group, which = self._groups_of(chances.row.astype(np.intp))
        self._case_area, self._case_chance = chances.col[which].astype(np.intp), chances.data[which]
        level, self._case = levels.of(self._case_area)
        first = self._case_group[self._case]
        whole = cut_sets.outage(levels.examples.where(level), self._example[first])
        self._happens = whole.rate_per_hour
        blocks = [
            [level, first, np.full(len(first), self.count), *(it * self._case_chance[self._case] for it in whole)]
        ]
        spans, self._level_count = [[levels.cuts.start, levels.cuts.stop, levels.of_row]], len(levels.examples.unit)
        for cuts, first, second, outage in self._pairs(cut_sets):
            kept = (outage.rate_per_hour > 0) | (outage.unavailability > 0)
            level = self._level_count + np.arange(kept.sum())
            blocks.append([level, *(column[kept] for column in (first, second, *outage))])
            spans.append([cuts.start[kept], cuts.stop[kept], level])
            self._level_count += len(level)
        self._level, self.first, self.second, *figures = map(np.concatenate, zip(*blocks, strict=True))
        self._start, self._stop, self._span_level = map(np.concatenate, zip(*spans, strict=True))
        self.outage = Outage(*figures)
        self.is_single = self.second == self.count
        self._cut_sets = cut_sets

    def _groups_of(self, units: Ints) -> tuple[Ints, Ints]:
        return ranges(self._first_group[units], self._per_unit[units])

    def _pairs(self, cut_sets: CutSets) -> Iterator[tuple[Cuts, Ints, Ints, Outage]]:
        pairs = cut_sets.pairs
        batch = np.cumsum(self._per_unit[pairs.unit] * self._per_unit[pairs.partner]) // _MOST_ROWS_AT_ONCE
        for rows in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
            first, of_first = self._groups_of(pairs.unit[rows])
            second, of_second = self._groups_of(pairs.partner[rows[of_first]])
            some, first = pairs.where(rows[of_first[of_second]]), first[of_second]
            yield some, first, second, cut_sets.outage(some, self._example[first], self._example[second])

    def within(self, values: Floats) -> Floats:
        """For each row, the total of the values at its nodes. `values` has one for each node of the network."""
        before = running_total((values * self._supplied)[self.nodes])
        by_level = totals_by(self._span_level, before[self._stop] - before[self._start], self._level_count)
        return np.asarray(by_level[self._level])

    def cut_chances(self, at_stake: Floats) -> tuple[Floats, Floats]:
        """For each part, the chance that its failure takes water or pressure from anyone; and that if all valves close.

        `at_stake` is the demand of each row.
        """
        cut_sets = self._cut_sets
        cuts = Grouping(self._case, len(self._case_area)).largest(self._happens * (at_stake[self.is_single] > 0))
        if shortfall := cut_sets.shortfall:
            cuts[shortfall.by_area(shortfall.newly_low)[self._case_area] > 0] = 1
        is_merged = (self._case_area >= cut_sets.segments.with_pipes) & (self._case_area < len(cut_sets.spread.areas))
        likely, closing = (totals_by(self._case_group, cuts * it, self.count) for it in (self._case_chance, ~is_merged))
        return likely[self.group_of_part], closing[self.group_of_part]

    def by_batch(self, weights: Floats, rates: Floats) -> Floats:
        """The weighted unavailability from single breaks, as each batch of trials has it."""
        by_group = totals_by(self.group_of_part, rates, self.count)[self._case_group]
        by_case = totals_by(
            self._case, (self.within(weights) * self.outage.unavailability)[self.is_single], len(by_group)
        )
        whole = np.divide(by_case, self._case_chance, out=np.zeros(len(by_case)), where=self._case_chance > 0)
        spread = self._cut_sets.spread
        return np.asarray(spread.by_batch @ totals_by(self._case_area, whole * by_group, 0)[: len(spread.areas)])

    def of_singles(self, values: Floats) -> Floats:
        """For each part, the total of the values of the rows in which it fails alone."""
        return np.asarray(totals_by(self.first, values * self.is_single, self.count)[self.group_of_part])

    def form(self, weights: Floats) -> RiskFunction:
        values, pair = self.within(weights) * self.outage.unavailability, ~self.is_single
        half = csr_array((values[pair], (self.first[pair], self.second[pair])), shape=(self.count, self.count))
        return RiskFunction(self.group_of_part, self.of_singles(values), half + half.T)

    def at_nodes(self, values: Floats, rates: Floats, *, roughly: bool = False) -> Floats:
        """For each node, the total of the rows' values at the parts' rates. `roughly` is fast but inexact."""
        by_group = np.append(totals_by(self.group_of_part, rates, self.count), 1)
        by_level = totals_by(self._level, values * by_group[self.first] * by_group[self.second], self._level_count)
        values, count = by_level[self._span_level], len(self.nodes)
        if roughly:
            steps = totals_by(self._start, values, count + 1) - totals_by(self._stop, values, count + 1)
            by_place = np.maximum(np.cumsum(steps)[:-1], 0)
        else:
            by_place = spread_over(self._start, self._stop, values, count)
        return totals_by(self.nodes, by_place, self.node_count) * self._supplied
