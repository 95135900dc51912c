"""The water that connected customers go without for lack of pressure."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Flags, Floats, Ints, ranges, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.hydraulics import Closures
from waterrisk.risk.parts import Parts


@dataclass(frozen=True, eq=False)
class Shortfall:
    """Rows that each say: with `unit` shut, `node` gets a share `drop` less of its demand.

    A node that the register has as cut off by that unit has no row, so nothing is counted twice.
    """

    closures: Closures
    unit: Ints
    node: Ints
    drop: Floats
    newly_low: Flags

    def per_rate(self, parts: Parts, weights: Floats) -> Floats:
        """For each part at a rate of 1: repair time × the weighted drop."""
        return np.asarray(self.by_unit(parts, weights[self.node] * self.drop) * parts.repair_hours)

    def by_unit(self, parts: Parts, values: Floats | Flags) -> Floats:
        """For each part, the total of the values of its unit's rows."""
        return np.asarray(totals_by(self.unit, values, parts.unit.max() + 1)[parts.unit])

    def at_nodes(self, parts: Parts, rates: Floats, node_count: int) -> Floats:
        """The share of each node's demand that is lost."""
        down = np.bincount(parts.unit, rates * parts.repair_hours)
        return totals_by(self.node, down[self.unit] * self.drop, node_count)


def find_shortfall(closures: Closures, singles: Cuts, nodes: Ints) -> Shortfall:
    """`singles` are the register's own cuts, in the order of their units, and `nodes` is what they are ranges of."""
    intact, required = closures.intact, closures.job.pressures.required(closures.job.state.demand_m3_per_day)
    first = np.searchsorted(singles.unit, np.arange(len(closures.outcomes) + 1))
    place = np.full(len(required), -1)
    place[nodes] = np.arange(len(nodes))
    blocks = []
    for outcome in closures.outcomes:
        # A pump that is off at that hour can leave dry a node that the register takes as connected.
        dry = closures.cut_off(outcome.unit)
        node = np.concatenate([outcome.nodes, dry])
        drop = np.concatenate([outcome.drops, intact.delivered[dry]])
        newly_low = np.concatenate([outcome.newly_low, intact.pressure_m[dry] >= required[dry]])
        rows = slice(first[outcome.unit], first[outcome.unit + 1])
        counted = ranges(singles.start[rows], singles.stop[rows] - singles.start[rows])[0]
        kept = (place[node] >= 0) & ~np.isin(place[node], counted)
        blocks.append([column[kept] for column in (np.full(len(node), outcome.unit), node, drop, newly_low)])
    return Shortfall(closures, *map(np.concatenate, zip(*blocks, strict=True)))
