"""Values the cut sets by lambda-tau, on whole arrays.

Parts of one unit with the same repair time differ only in rate, and every figure is linear in each rate.
So such parts are valued together as a *group*, at a rate of 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faulttree.lambda_tau import Outage
from network.arrays import Floats, Ints, ranges, running_total, spread_over, totals_by
from network.outages.cuts import Cuts, PairCuts
from waterrisk.risk.exposure import Exposure
from waterrisk.risk.parts import Parts

_MOST_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Losses:
    """Figures for each part, and then for each node of the network.

    What a part leaves dry is that of its failure alone; its risk includes its half of each pair.
    """

    cut_chance: Floats  # that its failure leaves any demand dry
    demand_lost: Floats
    customers_out: Floats
    risk: Floats
    pair_risk: float
    node_rate_per_hour: Floats
    node_unavailability: Floats


class _Groups:
    def __init__(self, parts: Parts, unit_count: int) -> None:
        keys = np.column_stack(
            [parts.unit, parts.repair_hours, parts.repair_hours if parts.sd_hours is None else parts.sd_hours]
        )
        _, self.example, self.of_part = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.count = len(self.example)
        self.rate = totals_by(self.of_part, parts.rate_per_hour, self.count)
        self._first = np.searchsorted(parts.unit[self.example], np.arange(unit_count + 1))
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
            total[graph.nodes] += spread_over(cuts.start, cuts.stop, values * rate, len(graph.nodes))

    group, row = groups.of(exposure.singles.unit)
    cuts = exposure.singles.where(row)
    outage = parts.outage(groups.example[group], cuts.hours)
    add_to_nodes(cuts, outage, groups.rate[group])
    at_stake = _within(cuts, demand)
    demand_lost = totals_by(group, at_stake * outage.rate_per_hour, groups.count)
    customers_out = totals_by(group, _within(cuts, customers[graph.nodes]) * outage.rate_per_hour, groups.count)
    cut_chance = np.zeros(groups.count)
    np.maximum.at(cut_chance, group, outage.rate_per_hour * (at_stake > 0))
    alone = totals_by(group, at_stake * outage.unavailability, groups.count)

    paired = np.zeros(groups.count)
    for pairs, first, second in _pairs_of_groups(exposure.pairs, groups):
        outage = parts.extra_outage(pairs, groups.example[first], groups.example[second])
        add_to_nodes(pairs, outage, groups.rate[first] * groups.rate[second])
        half = _within(pairs, demand) * outage.unavailability / 2
        paired += totals_by(first, half * groups.rate[second], groups.count)
        paired += totals_by(second, half * groups.rate[first], groups.count)
    return Losses(
        cut_chance=cut_chance[groups.of_part],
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


def _within(cuts: Cuts, values: Floats) -> Floats:
    """The total of the values at each row's nodes."""
    before = running_total(values)
    return before[cuts.stop] - before[cuts.start]
