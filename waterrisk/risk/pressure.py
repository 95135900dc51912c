"""The water that connected customers go without for lack of pressure."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Flags, Floats, Ints, ranges, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.closures import Closures
from waterrisk.risk.components import Components


@dataclass(frozen=True, eq=False)
class PressureLoss:
    """Rows that each say: with `area` shut, `node` gets a share `drop` less of its demand.

    A node that the register has as cut off by that area has no row, so nothing is counted twice. `chances` has a
    row for each unit: the chance that its failure shuts each area.
    """

    closures: Closures
    area: Ints
    node: Ints
    drop: Floats
    newly_low: Flags
    chances: "csr_array[np.float64]"

    def per_rate(self, parts: Components, weights: Floats) -> Floats:
        """For each part at a rate of 1: repair time × the weighted drop."""
        return np.asarray(self.by_unit(parts, weights[self.node] * self.drop) * parts.repair_hours)

    def by_area(self, values: Floats | Flags) -> Floats:
        return totals_by(self.area, values, self.chances.shape[1])

    def by_unit(self, parts: Components, values: Floats | Flags) -> Floats:
        """For each part, the mean total of the values of the rows that its failure brings about."""
        return np.asarray(self.chances @ self.by_area(values))[parts.unit]

    def at_nodes(self, parts: Components, rates: Floats, node_count: int) -> Floats:
        """The share of each node's demand that is lost."""
        down = np.asarray(totals_by(parts.unit, rates * parts.repair_hours, self.chances.shape[0]) @ self.chances)
        return totals_by(self.node, down[self.area] * self.drop, node_count)


def find_pressure_loss(
    closures: Closures, singles: Cuts, nodes: Ints, chances: "csr_array[np.float64]"
) -> PressureLoss:
    """`singles` are the register's own cuts, in the order of their areas, and `nodes` is what they are ranges of."""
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
    area, node, drop, newly_low = map(np.concatenate, zip(*blocks, strict=True))
    return PressureLoss(closures, area, node, drop, newly_low, chances)
