"""What can fail in a study, and whom each failure and each pair of failures cuts off."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from faulttree.lambda_tau import Outage, without
from network import Segments
from network.arrays import Flags, Floats, Ints, ranges
from network.outages.backups import backup_velocities
from network.outages.cuts import Cuts, PairCuts
from network.outages.graph import SupplyGraph
from network.outages.parallel import GroupCut
from network.outages.route_pairs import RouteCut
from network.outages.shortfall import Shortfalls
from network.outages.storage import Drainage
from network.outages.together import Row, Units
from network.valves.area_chances import AreaChances
from network.valves.sampling import trial_count
from waterrisk.risk.components import FOREVER_HOURS, Components
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.pressure import PressureLoss
from waterrisk.risk.shared_cuts import unit_rows
from waterrisk.study.customers import node_customers
from waterrisk.study.model import Equipment, Study


@dataclass(frozen=True, eq=False)
class CutSets:
    """What can fail in a study, and whom each failure and each pair of failures cuts off. Nothing is valued yet.

    An outage has a *phase* for each time at which emergency links open; most studies have one. Each phase has its own
    supply graph, its own stretch of `nodes` and its own rows of cuts.

    Attributes
    ----------
    assets, equipment, components
        What can fail: as tables, and as arrays with the assets first.
    drainages
        The supply graph of each phase, with its tanks.
    shut_areas
        The areas that a repair may shut off. Where every valve closes, those are the segments.
    chances
        A row for each unit: the chance that its failure shuts each area or, after those, each piece of equipment.
    nodes, phase_starts, phase_stops
        The supplied nodes of each phase in turn, and from when to when in an outage that phase holds.
    singles, pairs
        Ranges of `nodes` that go dry. The `unit` of a single is a column of `chances`. Pairs take every valve as
        closing.
    routes
        The pairs on long routes, which `pairs` does not hold.
    groups
        The cut sets of plant in parallel that `pairs` does not hold. They too take every valve as closing.
        After them come any `SharedCut`s; `has_all_shared` is false if the search for those was cut short.
    pressure
        What connected nodes lose, if hydraulics were run.
    shortfalls
        What connected nodes lose, if any source has a limit. Its rows are numbered as `singles` and `pairs` are.
    model_warnings
        What the break and repair models said of the assets.
    """

    study: Study
    assets: pd.DataFrame
    equipment: list[Equipment]
    components: Components
    segments: Segments
    drainages: list[Drainage]
    shut_areas: AreaChances
    chances: "csr_array[np.float64]"
    order: int
    nodes: Ints
    phase_starts: Floats
    phase_stops: Floats
    singles: Cuts
    pairs: PairCuts
    routes: list[RouteCut]
    groups: list[GroupCut]
    pressure: PressureLoss | None
    shortfalls: Shortfalls | None
    model_warnings: list[str]
    has_all_shared: bool = True

    @property
    def graph(self) -> SupplyGraph:
        return self.drainages[0].graph

    @cached_property
    def supplied(self) -> Flags:
        """Whether each node has water when nothing has failed."""
        return np.isin(np.arange(len(self.study.network.nodes)), self.graph.nodes)

    @cached_property
    def link_of_asset(self) -> Ints:
        """The row in the network's links of each asset's pipe."""
        return self.study.network.links.index.get_indexer(pd.Index(self.assets["pipe"]))

    @cached_property
    def settled(self) -> dict[str, Any]:
        """The values of the settings that a study may leave to be chosen by its size."""
        return {
            "order": self.order,
            "order_went_by_size": order_goes_by_size(self.study),
            "valve_trials": self.trial_count,
        }

    @property
    def trial_count(self) -> int:
        """How many trials of stuck valves are drawn, if any are."""
        return valve_trials(self.study)

    @cached_property
    def customers(self) -> Floats:
        """Each node's customers, or 0 where it is not supplied."""
        return np.asarray(node_customers(self.study) * self.supplied)

    @cached_property
    def demand(self) -> Floats:
        """Each node's demand in m³/day, or 0 where it is not supplied."""
        return np.asarray(self.study.network.nodes["demand_m3_per_day"].to_numpy() * self.supplied)

    @cached_property
    def backup_velocities(self) -> Floats:
        """For each segment with pipes, the velocity in m/s that its back-up would need; NaN unless that is too fast."""
        study, network, count = self.study, self.study.network, self.segments.with_pipes
        kinds = network.nodes["kind"].to_numpy()
        capacities = np.where(kinds == "source", network.nodes["capacity_m3_per_day"].fillna(np.inf), 0.0)
        capacities[kinds == "tank" if study.storage == "unlimited" else self.graph.unrefilled_tanks] = np.inf
        cuts = self.singles.where(np.isinf(self.phase_stops[self.singles.start]) & (self.singles.unit < count))

        def cut_off(segment: int) -> Ints:
            rows = slice(*np.searchsorted(cuts.unit, [segment, segment + 1]))
            return self.nodes[ranges(cuts.start[rows], cuts.stop[rows] - cuts.start[rows])[0]]

        narrowest = np.full(len(network.links), np.nan)
        np.fmin.at(narrowest, self.link_of_asset, self.assets["diameter_mm"].to_numpy(dtype=np.float64))
        longest = Grouping(self.components.unit, self.graph.unit_count).largest(self.components.repair_hours)
        return backup_velocities(
            network,
            self.segments,
            diameters_mm=narrowest,
            capacities=capacities,
            has_storage=study.storage == "volume",
            cut_off=cut_off,
            repair_hours=longest[:count],
        )

    @property
    def linked(self) -> Units:
        """The units that do not fail independently of each other."""
        plant = self.components.plant
        return frozenset(self.segments.with_pipes + it for event in plant.linking for it in plant.holders[event])

    def linked_rows(self) -> list[Row]:
        """The cut sets that bear on the `linked` units, with every valve closing, but for any `SharedCut`s."""
        first, areas = self.segments.with_pipes, len(self.shut_areas.areas)
        singles = self.singles.where((self.singles.unit < first) | (self.singles.unit >= areas))
        singles = replace(singles, unit=np.where(singles.unit < first, singles.unit, singles.unit - areas + first))
        return unit_rows(singles, self.pairs, self.groups, self.linked)

    def pairs_among(self, units: Ints) -> PairCuts:
        """The first phase's pairs of which both members are among the units, with rows for those on long routes too."""
        pairs = self.pairs.where(np.isin(self.pairs.unit, units) & np.isin(self.pairs.partner, units))
        if self.routes:
            longest = self.components.longest_repairs(self.graph.unit_count)
            pairs = PairCuts.joined([pairs, *(it.pairs(units).outlasted_by(longest) for it in self.routes)])
        return pairs.where(self.phase_starts[pairs.start] == 0).tidied()

    def begins(self, cuts: Cuts) -> Flags:
        """Whether the nodes of each row go dry within its phase. An outage is counted in that one."""
        return np.asarray((self.phase_starts[cuts.start] <= cuts.hours) & (cuts.hours < self.phase_stops[cuts.start]))

    def outage(self, cuts: Cuts, first: Ints, second: Ints | None = None) -> Outage:
        """The outage that each row's nodes have from its component, or its two components, at rates of 1."""

        def beyond(hours: Floats) -> Outage:
            if second is None:
                return self.components.outage(first, np.maximum(cuts.hours, hours))
            assert isinstance(cuts, PairCuts)
            later = {name: np.maximum(getattr(cuts, name), hours) for name in ("hours", "unit_hours", "partner_hours")}
            return self.components.extra_outage(replace(cuts, **later), first, second)

        starts, stops = self.phase_starts[cuts.start], self.phase_stops[cuts.start]
        outage = beyond(starts)
        if np.isinf(self.phase_stops).all():
            return outage
        left = without(outage, beyond(np.minimum(stops, FOREVER_HOURS))).unavailability
        return Outage(outage.rate_per_hour * self.begins(cuts), np.maximum(left, 0))


def order_goes_by_size(study: Study) -> bool:
    """Whether the user left the order unstated. Plant in parallel then counts even where other pairs do not."""
    return study.order is None or study.order_went_by_size


def valve_trials(study: Study) -> int:
    """How many trials of stuck valves to draw: as the study says, or else by its size."""
    return trial_count(study.network, study.valve_trials, with_pressure=study.hydraulics)
