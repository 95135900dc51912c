"""Values the cut sets by lambda-tau, on whole arrays.

Parts of one unit with the same repair time differ only in rate, and every figure is linear in each rate.
So such parts are valued together as a *group*, at a rate of 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faulttree.lambda_tau import Outage, detained, overlap, repairable, without
from network.arrays import Floats, Ints, ranges, running_total, totals_by
from network.outages.cuts import Cuts, PairCuts
from waterrisk.risk.exposure import Exposure, Parts

_MOST_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Losses:
    """Figures for each part, and then for each node of the network.

    What a part leaves dry is that of its failure alone; its risk includes its half of each pair.
    """

    demand_lost: Floats
    customers_out: Floats
    risk: Floats
    pair_risk: float
    node_rate_per_hour: Floats
    node_unavailability: Floats


class _Groups:
    def __init__(self, parts: Parts, unit_count: int) -> None:
        keys, self.of_part = np.unique(parts.unit + 1j * parts.repair_hours, return_inverse=True)
        self.count = len(keys)
        self.hours = keys.imag
        self.rate = totals_by(self.of_part, parts.rate_per_hour, self.count)
        self._first = np.searchsorted(keys.real, np.arange(unit_count + 1))
        self.per_unit = np.diff(self._first)

    def of(self, units: Ints) -> tuple[Ints, Ints]:
        """Every group of each unit, and which of `units` it came from."""
        return ranges(self._first[units], self.per_unit[units])


def find_losses(exposure: Exposure, customers: Floats) -> Losses:
    """`customers` is the count at each node of the network."""
    graph, parts = exposure.graph, exposure.parts
    groups = _Groups(parts, graph.unit_count)
    demand = exposure.study.network.nodes["demand_m3_per_day"].to_numpy()[graph.nodes]
    node_figures = np.zeros((2, len(customers)))

    def add_to_nodes(cuts: Cuts, outage: Outage, rate: Floats) -> None:
        for total, values in zip(node_figures, outage, strict=True):
            total[graph.nodes] += _spread(cuts, values * rate, len(graph.nodes))

    group, row = groups.of(exposure.singles.unit)
    cuts = exposure.singles.where(row)
    outage = detained(repairable(1.0, groups.hours[group]), cuts.hours)
    add_to_nodes(cuts, outage, groups.rate[group])
    at_stake = _within(cuts, demand)
    demand_lost = totals_by(group, at_stake * outage.rate_per_hour, groups.count)
    customers_out = totals_by(group, _within(cuts, customers[graph.nodes]) * outage.rate_per_hour, groups.count)
    alone = totals_by(group, at_stake * outage.unavailability, groups.count)

    paired = np.zeros(groups.count)
    for pairs, first, second in _pairs_of_groups(exposure.pairs, groups):
        outage = _extra_outage(pairs, groups.hours[first], groups.hours[second])
        add_to_nodes(pairs, outage, groups.rate[first] * groups.rate[second])
        half = _within(pairs, demand) * outage.unavailability / 2
        paired += totals_by(first, half * groups.rate[second], groups.count)
        paired += totals_by(second, half * groups.rate[first], groups.count)
    return Losses(
        demand_lost=demand_lost[groups.of_part],
        customers_out=customers_out[groups.of_part],
        risk=(alone + paired)[groups.of_part] * parts.rate_per_hour,
        pair_risk=float(paired @ groups.rate),
        node_rate_per_hour=node_figures[0],
        node_unavailability=node_figures[1],
    )


def _pairs_of_groups(pairs: PairCuts, groups: _Groups) -> Iterator[tuple[PairCuts, Ints, Ints]]:
    """Each row once for each group of its unit with each group of its partner, in batches."""
    batch = np.cumsum(groups.per_unit[pairs.unit] * groups.per_unit[pairs.partner]) // _MOST_ROWS_AT_ONCE
    for rows in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1):
        first, of_first = groups.of(pairs.unit[rows])
        second, of_second = groups.of(pairs.partner[rows[of_first]])
        yield pairs.where(rows[of_first[of_second]]), first[of_second], second


def _extra_outage(pairs: PairCuts, first_hours: Floats, second_hours: Floats) -> Outage:
    """What a pair adds beyond each of its members alone, by inclusion and exclusion, at rates of 1."""

    def once_acting(repair_hours: Floats, acts_after: Floats) -> Outage:
        return detained(repairable(1.0, repair_hours), np.minimum(acts_after - pairs.hours, repair_hours))

    def both(one: Outage, other: Outage) -> Outage:
        return detained(overlap(one, other), pairs.hours)

    first, second = repairable(1.0, first_hours), repairable(1.0, second_hours)
    first_acting = once_acting(first_hours, pairs.unit_hours)
    second_acting = once_acting(second_hours, pairs.partner_hours)
    extra = without(
        without(both(first, second), both(first_acting, second)),
        without(both(first, second_acting), both(first_acting, second_acting)),
    )
    return Outage(np.maximum(extra.rate_per_hour, 0), np.maximum(extra.unavailability, 0))


def _within(cuts: Cuts, values: Floats) -> Floats:
    """The total of the values at each row's nodes."""
    before = running_total(values)
    return before[cuts.stop] - before[cuts.start]


def _spread(cuts: Cuts, values: Floats, count: int) -> Floats:
    """For each node, the total of the values of the rows that hold it."""

    def total(weights: Floats) -> Floats:
        return np.cumsum(totals_by(cuts.start, weights, count + 1) - totals_by(cuts.stop, weights, count + 1))[:-1]

    # Counting the rows as well keeps a node that none holds at exactly zero.
    return np.where(total(np.sign(values)) > 0, np.maximum(total(values), 0), 0.0)
