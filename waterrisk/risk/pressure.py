"""The water that EPANET does not deliver during a repair, beyond what the suspension risk counts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, vstack

from network.arrays import Flags, Floats, Ints, ranges, totals_by
from network.hydraulics.closures import Outcome
from network.hydraulics.repair_times import RepairTimes
from network.outages.cuts import Cuts
from waterrisk.risk.closures import Closures
from waterrisk.risk.components import Components
from waterrisk.risk.function import RiskFunction

# A run and the register's own drainage agree if they differ by less than this share.
_AGREEMENT = 2e-3


class RunLosses(NamedTuple):
    """The losses from closures that were followed through time.

    A *case* is an `area` and one of the times for which it is shut: `repair_hours` on average, give or take
    `sd_hours`. `lost_hours` has a row for each: what each node then goes without, in hours of its mean demand.
    """

    area: Ints
    repair_hours: Floats
    sd_hours: Floats
    lost_hours: "csr_array[np.float64]"


@dataclass(frozen=True, eq=False)
class PressureLoss:
    """What each closure takes from customers, other than by cutting them off.

    Attributes
    ----------
    area, node, drop, newly_low
        Rows that each say: with `area` shut, `node` gets a share `drop` less of its demand throughout. A node that the
        register has as cut off by that area has no row. If the closure was followed, the drops are 0.
    runs
        The losses from the closures that were followed.
    chances
        A row for each unit: the chance that its failure shuts each area or, after those, each piece of equipment.
    """

    closures: Closures
    area: Ints
    node: Ints
    drop: Floats
    newly_low: Flags
    runs: RunLosses
    chances: "csr_array[np.float64]"

    def by_area(self, values: Floats | Flags) -> Floats:
        """For each area, the total of the values of its rows."""
        return totals_by(self.area, values, self.chances.shape[1])

    def by_component(self, components: Components, values: Floats | Flags) -> Floats:
        """For each component, the mean total of the values of the rows that its failure brings about."""
        return np.asarray(self.chances @ self.by_area(values))[components.unit]

    def holds_for(self, components: Components) -> bool:
        """Whether it serves for other repair times: none is longer, and each that needs a run has had one."""
        if not (repairs := self.closures.job.repairs):
            return True
        wanted = repair_times(components, self.chances)
        return all(
            set(new.rows) <= set(old.rows) if outcome.followed else new.horizon <= old.horizon
            for outcome, new, old in zip(self.closures.outcomes, wanted, repairs.times, strict=True)
        )


@dataclass(frozen=True, eq=False)
class PressureTerms:
    """Values a `PressureLoss`. A failure costs what the run through its own repair time lost, if there was one.

    Otherwise it costs the snapshot's drop for as long as its repair takes.
    """

    loss: PressureLoss
    components: Components
    kept: Floats | float = 1.0  # the share of each component's loss that no other term counts

    def beyond(self, shortfall: RiskFunction, demand: Floats) -> "PressureTerms":
        """EPANET shows a shortfall as a lack of pressure. This leaves the pressure only what it takes beyond that."""
        whole, counted = self.function(demand).alone, shortfall.alone
        return replace(self, kept=1 - np.divide(counted, whole, out=np.ones(len(whole)), where=whole > counted))

    @cached_property
    def _case_chances(self) -> "csr_array[np.float64]":
        """For each component, the chance that its failure brings about each case of the runs."""
        runs, shut = self.loss.runs, self.loss.chances[self.components.unit].tocoo()
        cases = pd.MultiIndex.from_arrays([runs.area, runs.repair_hours, runs.sd_hours])
        case = cases.get_indexer(pd.MultiIndex.from_arrays([shut.col, *_times(self.components)[:, shut.row]]))
        ran = case >= 0
        return csr_array((shut.data[ran], (shut.row[ran], case[ran])), shape=(shut.shape[0], len(cases)))

    def function(self, weights: Floats) -> RiskFunction:
        """The sum over the nodes of the loss times their weights."""
        loss, components = self.loss, self.components
        steady = loss.by_component(components, weights[loss.node] * loss.drop) * components.repair_hours
        followed = self._case_chances @ (loss.runs.lost_hours @ weights)
        return RiskFunction.linear(components, (steady + followed) * self.kept)

    def at_nodes(self, rates: Floats) -> Floats:
        """The loss at each node."""
        loss, components, rates = self.loss, self.components, rates * self.kept
        shut = totals_by(components.unit, rates * components.repair_hours, loss.chances.shape[0]) @ loss.chances
        steady = totals_by(loss.node, np.asarray(shut)[loss.area] * loss.drop, len(loss.closures.intact.delivered))
        return np.asarray(steady + (rates @ self._case_chances) @ loss.runs.lost_hours)


def _times(components: Components) -> Floats:
    """A row with each component's mean repair time, and one with the deviation that the detention rule counts."""
    hours = components.repair_hours
    return np.array([hours, 0 * hours if components.sd_hours is None else components.sd_hours])


def repair_times(components: Components, chances: "csr_array[np.float64]") -> list[RepairTimes]:
    """For each closure, the repair times of the components that may bring it about."""
    shut = chances[components.unit].tocoo()
    rows = np.unique(np.column_stack([shut.col, *_times(components)[:, shut.row]]), axis=0)
    parts = np.split(rows[:, 1:], rows[:, 0].searchsorted(np.arange(1, chances.shape[1])))
    distinct = {key: RepairTimes.of(*it.T) for key, it in {it.tobytes(): it for it in parts}.items()}
    return [distinct[it.tobytes()] for it in parts]


def find_pressure_loss(
    closures: Closures, singles: Cuts, nodes: Ints, chances: "csr_array[np.float64]"
) -> PressureLoss:
    """Take from each closure's losses what the register counts as a suspension.

    `singles` are the register's own cuts, in the order of their areas, and `nodes` is what they are ranges of.
    """
    count, demand = len(closures.intact.delivered), closures.mean_demand_m3_per_day
    first = np.searchsorted(singles.unit, np.arange(len(closures.outcomes) + 1))
    # A node that has no supply even when intact is out of the reckoning, like one that is dry at once.
    never_cut = np.zeros(count)
    never_cut[nodes] = np.inf
    blocks, cases, lost = [], [], [csr_array((0, count))]
    for outcome in closures.outcomes:
        cuts = singles.where(np.arange(first[outcome.unit], first[outcome.unit + 1]))
        places, row = ranges(cuts.start, cuts.stop - cuts.start)
        lasts = never_cut.copy()
        lasts[nodes[places]] = cuts.hours[row]
        node, drop, newly_low = _snapshot_rows(closures, outcome, np.isinf(lasts))
        if outcome.followed and closures.job.repairs:
            times = closures.job.repairs.times[outcome.unit]
            if np.isin(closures.tanks_apart, nodes[places]).any():
                lasts[nodes[places]] = 0
            lost_m3 = _beyond_suspension(outcome, times, lasts, demand)
            short = closures.left_short(outcome.unit)
            short = short[lasts[short] >= times.longest]
            if closures.job.pressures.by_demand:
                # Only the snapshot knows each node's own required pressure.
                lost_m3[:, node] = np.maximum(lost_m3[:, node], np.outer(times.hours / 24, drop * demand[node]))
                short = np.union1d(short, node[newly_low])
            lost.append(csr_array(np.divide(lost_m3 * 24, demand, out=np.zeros_like(lost_m3), where=demand > 0)))
            cases += [(outcome.unit, *it) for it in times.rows]
            node, drop, newly_low = short, np.zeros(len(short)), np.ones(len(short), dtype=bool)
        blocks.append([np.full(len(node), outcome.unit), node, drop, newly_low])
    area, node, drop, newly_low = map(np.concatenate, zip(*blocks, strict=True))
    case_area, case_hours, case_sd = np.reshape(cases, (-1, 3)).T
    runs = RunLosses(case_area.astype(np.intp), case_hours, case_sd, csr_array(vstack(lost)))
    return PressureLoss(closures, area, node, drop, newly_low, runs, chances)


def _snapshot_rows(closures: Closures, outcome: Outcome, is_connected: Flags) -> tuple[Ints, Floats, Flags]:
    """The connected nodes that a snapshot makes worse, with their drops and whether each is newly under pressure."""
    # A pump that is off at that hour can leave dry a node that the register takes as connected.
    intact, job, dry = closures.intact, closures.job, closures.cut_off(outcome.unit)
    had_pressure = intact.pressure_m[dry] >= job.pressures.required(job.state.demand_m3_per_day[dry])
    node = np.concatenate([outcome.nodes, dry])
    drop, newly_low = np.append(outcome.drops, intact.delivered[dry]), np.append(outcome.newly_low, had_pressure)
    kept = is_connected[node]
    return node[kept], drop[kept], newly_low[kept]


def _beyond_suspension(outcome: Outcome, times: RepairTimes, lasts: Floats, demand_m3_per_day: Floats) -> Floats:
    """The m³ that a run takes from each node beyond the register's own count, in a row for each repair time.

    `lasts` has the hours for which the register keeps each node in water. One that is dry at once has no more to lose.
    EPANET may share a tank's water out otherwise than the register does, so what some nodes gain is set against what
    the others lose.
    """
    assert outcome.followed
    extra = np.zeros((len(times.hours), len(lasts)))
    extra[:, outcome.followed.nodes] = outcome.followed.extra_m3
    is_open = (lasts > 0) & (demand_m3_per_day > 0)
    suspended = times.beyond(lasts) * demand_m3_per_day / 24 * is_open
    beyond = extra * is_open - suspended
    net, losses = beyond.sum(axis=1), np.maximum(beyond, 0)
    is_more = net > _AGREEMENT * suspended.sum(axis=1)
    return np.asarray(losses * np.divide(net, losses.sum(axis=1), out=np.zeros(len(net)), where=is_more)[:, None])
