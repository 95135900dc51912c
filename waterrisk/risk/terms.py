"""Values the cut sets by lambda-tau, on whole arrays and at rates of 1.

Notes
-----
Components of one unit with the same repair time differ only in rate, and every figure is linear in each rate. So such
components are valued together as a *group*, and any figure then follows for any rates at little cost.

References
----------
Choi, Kim, Kim and Koo (2014), whose Eqs. 3 to 5 are the OR, the AND and the detention of `faulttree.lambda_tau`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from faulttree.lambda_tau import Outage
from network.arrays import Floats, Ints, ranges, running_total, spread_over, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import RiskFunction
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.stages import Stages, find_stages

_MOST_ROWS_AT_ONCE = 500_000


class OutageTerms:
    """One row, or term, for each way in which one or two groups leave some nodes dry.

    A term says that groups `first` and `second` put `outage` on the nodes of one stage. The `second` of a single
    failure is `count`, a group whose rate is always 1. Single failures come first, and their `outage` includes the
    chance that the repair shuts that very area.
    """

    def __init__(self, cut_sets: CutSets) -> None:
        self._cut_sets = cut_sets
        self.nodes, self.node_count = cut_sets.nodes, len(cut_sets.study.network.nodes)
        self._form_groups()
        stages = find_stages(cut_sets.singles, cut_sets.phase_starts)
        blocks = [self._single_terms(stages)]
        # A span is a range of nodes, the stage that it belongs to, and the share of their demand that it takes.
        spans: list[list[Any]] = [[stages.cuts.start, stages.cuts.stop, stages.of_row, stages.cuts.shares]]
        self._stage_count = len(stages.examples.unit)
        for cuts, first, second, outage in self._pairs(cut_sets):
            kept = (outage.rate_per_hour > 0) | (outage.unavailability > 0)
            stage = self._stage_count + np.arange(kept.sum())
            blocks.append([stage, *(column[kept] for column in (first, second, *outage))])
            spans.append([cuts.start[kept], cuts.stop[kept], stage, cuts.shares[kept]])
            self._stage_count += len(stage)
        self._stage, self.first, self.second, *figures = map(np.concatenate, zip(*blocks, strict=True))
        self._start, self._stop, self._span_stage, self._share = map(np.concatenate, zip(*spans, strict=True))
        self.outage = Outage(*figures)
        self.is_single = self.second == self.count

    def _form_groups(self) -> None:
        """Number the groups in the order of their units, and pick one component to stand for each."""
        components = self._cut_sets.components
        keys: list[Floats | Ints] = [components.cause_numbers, components.repair_hours, components.unit]
        if components.sd_hours is not None:
            keys.insert(0, components.sd_hours)
        self.group_of_component, self._example = distinct_rows(keys)
        self.count = len(self._example)
        units = np.arange(self._cut_sets.graph.unit_count + 1)
        self._first_group = np.searchsorted(components.unit[self._example], units)
        self._per_unit = np.diff(self._first_group)

    def _single_terms(self, stages: Stages) -> list[Any]:
        """The columns of the terms of single failures. A *case* is a group, and an area that its failure may shut."""
        chances = self._cut_sets.chances.tocoo()
        self._case_group, which = self._groups_of(chances.row.astype(np.intp))
        self._case_area, self._case_chance = chances.col[which].astype(np.intp), chances.data[which]
        stage, self._case = stages.of(self._case_area)
        first = self._case_group[self._case]
        whole = self._cut_sets.outage(stages.examples.where(stage), self._example[first])
        self._happens = whole.rate_per_hour
        return [stage, first, np.full(len(first), self.count), *(it * self._case_chance[self._case] for it in whole)]

    def _groups_of(self, units: Ints) -> tuple[Ints, Ints]:
        """Every group of the units, and the place in `units` that each came from."""
        return ranges(self._first_group[units], self._per_unit[units])

    def _pairs(self, cut_sets: CutSets) -> Iterator[tuple[Cuts, Ints, Ints, Outage]]:
        """The terms of pairs, a batch at a time: each one's nodes, its two groups, and their outage."""
        pairs = cut_sets.pairs
        batch = np.cumsum(self._per_unit[pairs.unit] * self._per_unit[pairs.partner]) // _MOST_ROWS_AT_ONCE
        for rows in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
            first, of_first = self._groups_of(pairs.unit[rows])
            second, of_second = self._groups_of(pairs.partner[rows[of_first]])
            some, first = pairs.where(rows[of_first[of_second]]), first[of_second]
            yield some, first, second, cut_sets.outage(some, self._example[first], self._example[second])

    def within(self, values: Floats) -> Floats:
        """For each term, the total of the values at its nodes. `values` has one for each node of the network."""
        before = running_total((values * self._cut_sets.supplied)[self.nodes])
        by_span = (before[self._stop] - before[self._start]) * self._share
        by_stage = totals_by(self._span_stage, by_span, self._stage_count)
        return np.asarray(by_stage[self._stage])

    def by_range(self) -> tuple["csr_array[np.float64]", Ints, Ints]:
        """A matrix with a row for each term, which flags the ranges of `nodes` it leaves dry; and where those lie."""
        span, examples = distinct_rows([self._stop, self._start])
        by_stage = csr_array((self._share, (self._span_stage, span)), shape=(self._stage_count, len(examples)))
        return by_stage[self._stage], self._start[examples], self._stop[examples]

    def cut_chances(self) -> tuple[Floats, Floats]:
        """For each component, the chance that its failure takes water or pressure from anyone.

        Gives that twice: with the valves as they are, and if every valve closes.
        """
        cut_sets = self._cut_sets
        at_stake = self.within(cut_sets.demand)
        cuts = Grouping(self._case, len(self._case_area)).largest(self._happens * (at_stake[self.is_single] > 0))
        if pressure := cut_sets.pressure:
            cuts[pressure.by_area(pressure.newly_low)[self._case_area] > 0] = 1
        is_merged = (self._case_area >= cut_sets.segments.with_pipes) & (
            self._case_area < len(cut_sets.shut_areas.areas)
        )
        likely, closing = (totals_by(self._case_group, cuts * it, self.count) for it in (self._case_chance, ~is_merged))
        return likely[self.group_of_component], closing[self.group_of_component]

    def by_batch(self, weights: Floats, rates: Floats) -> Floats:
        """The weighted time dry from single breaks, as each batch of trials of the valves has it."""
        by_group = totals_by(self.group_of_component, rates, self.count)[self._case_group]
        by_case = totals_by(
            self._case, (self.within(weights) * self.outage.unavailability)[self.is_single], len(by_group)
        )
        whole = np.divide(by_case, self._case_chance, out=np.zeros(len(by_case)), where=self._case_chance > 0)
        spread = self._cut_sets.shut_areas
        return np.asarray(spread.by_batch @ totals_by(self._case_area, whole * by_group, 0)[: len(spread.areas)])

    def per_failure(self, values: Floats) -> Floats:
        """For each component, the mean total of the values at the nodes that one failure of it leaves dry."""
        return self._of_singles(self.within(values) * self.outage.rate_per_hour)

    def _of_singles(self, values: Floats) -> Floats:
        """For each component, the total of the values of the terms in which it fails alone."""
        return np.asarray(totals_by(self.first, values * self.is_single, self.count)[self.group_of_component])

    def function(self, values: Floats) -> RiskFunction:
        """The total of the terms' values, as a function of the components' rates."""
        pair = ~self.is_single
        half = csr_array((values[pair], (self.first[pair], self.second[pair])), shape=(self.count, self.count))
        return RiskFunction(self.group_of_component, self._of_singles(values), half + half.T)

    def unpaired(self, alone: Floats) -> RiskFunction:
        """A function of the rates to which only single failures add, by this much for each component."""
        return RiskFunction(self.group_of_component, alone, csr_array((self.count, self.count)))

    def at_nodes(self, values: Floats, rates: Floats, *, roughly: bool = False) -> Floats:
        """For each node, the total of the terms' values at these rates. `roughly` is fast but inexact."""
        by_group = np.append(totals_by(self.group_of_component, rates, self.count), 1)
        by_stage = totals_by(self._stage, values * by_group[self.first] * by_group[self.second], self._stage_count)
        values, count = by_stage[self._span_stage] * self._share, len(self.nodes)
        if roughly:
            steps = totals_by(self._start, values, count + 1) - totals_by(self._stop, values, count + 1)
            by_place = np.maximum(np.cumsum(steps)[:-1], 0)
        else:
            by_place = spread_over(self._start, self._stop, values, count)
        return totals_by(self.nodes, by_place, self.node_count) * self._cut_sets.supplied


@dataclass(frozen=True, eq=False)
class Suspension:
    """One figure of being cut off, such as the share of the time. `values` holds it for each term."""

    terms: OutageTerms
    values: Floats

    def function(self, weights: Floats) -> RiskFunction:
        return self.terms.function(self.terms.within(weights) * self.values)

    def at_nodes(self, rates: Floats) -> Floats:
        return self.terms.at_nodes(self.values, rates)
