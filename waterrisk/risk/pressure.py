"""The water that connected customers go without for lack of pressure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Flags, Floats, Ints, ranges, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.closures import Closures
from waterrisk.risk.components import Components
from waterrisk.risk.function import RiskFunction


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

    def by_area(self, values: Floats | Flags) -> Floats:
        """For each area, the total of the values of its rows."""
        return totals_by(self.area, values, self.chances.shape[1])

    def by_component(self, components: Components, values: Floats | Flags) -> Floats:
        """For each component, the mean total of the values of the rows that its failure brings about."""
        return np.asarray(self.chances @ self.by_area(values))[components.unit]


@dataclass(frozen=True, eq=False)
class PressureTerms:
    """Values a `PressureLoss`: each failure costs its drop for as long as its repair takes."""

    loss: PressureLoss
    components: Components
    unpaired: Callable[[Floats], RiskFunction]

    def function(self, weights: Floats) -> RiskFunction:
        loss, components = self.loss, self.components
        return self.unpaired(loss.by_component(components, weights[loss.node] * loss.drop) * components.repair_hours)

    def at_nodes(self, rates: Floats) -> Floats:
        loss, components = self.loss, self.components
        shut = totals_by(components.unit, rates * components.repair_hours, loss.chances.shape[0]) @ loss.chances
        return totals_by(loss.node, np.asarray(shut)[loss.area] * loss.drop, len(loss.closures.intact.delivered))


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
