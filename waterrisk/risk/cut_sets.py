"""What can fail in a study, and whom each failure and each pair of failures cuts off."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from failure_models import RepairClasses
from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY, Outage, repairable, without
from network import NetworkError, Segments, find_segments
from network.arrays import Flags, Floats, Ints
from network.hydraulics.sweep import SweepOptions
from network.outages.areas import area_cuts
from network.outages.cuts import Cuts, PairCuts, single_cuts
from network.outages.graph import SupplyGraph, supply_graph
from network.outages.pairs import pair_cuts
from network.outages.storage import Drainage
from network.segments import with_closed
from network.valves.area_chances import AreaChances
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import counted, listed
from waterrisk.errors import InputError
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.closures import close_segments, hydraulic_model, pressures_of
from waterrisk.risk.components import FOREVER_HOURS, Components
from waterrisk.risk.pressure import PressureLoss, find_pressure_loss
from waterrisk.risk.valves import may_stick, missing_valves, reliability_warnings, spread_of, trial_count
from waterrisk.study.model import Equipment, Study

# Pairs take a time that grows with the square of the units: about a quarter of a minute at this size.
MOST_UNITS_FOR_PAIRS = 2000
_MOST_UNITS_IF_ASKED = 30_000
SomeCuts = TypeVar("SomeCuts", bound=Cuts)


@dataclass(frozen=True, eq=False)
class CutSets:
    """The rows of `singles` and `pairs` are ranges of `nodes`, which starts with those of `graph`.

    The `unit` of a row of `singles` is an area of `spread`, or after those a piece of equipment. Where every valve
    closes, that is the unit itself. `chances` has a row for each unit: the chance that its failure brings each about.
    Pairs take every valve as closing.

    An outage has a phase for each time at which emergency links open. Each phase has its own stretch of
    `nodes` and its own rows, which hold from `phase_starts` to `phase_stops` hours into the outage.
    """

    study: Study
    assets: pd.DataFrame
    equipment: list[Equipment]
    parts: Components
    segments: Segments
    drainages: list[Drainage]  # one for each phase
    spread: AreaChances
    chances: "csr_array[np.float64]"
    order: int
    nodes: Ints
    phase_starts: Floats
    phase_stops: Floats
    singles: Cuts
    pairs: PairCuts
    shortfall: PressureLoss | None
    warnings: list[str]

    @property
    def graph(self) -> SupplyGraph:
        return self.drainages[0].graph

    @cached_property
    def supplied(self) -> Flags:
        """Whether each node has water when nothing has failed."""
        return np.isin(np.arange(len(self.study.network.nodes)), self.graph.nodes)

    @property
    def demand(self) -> Floats:
        """That of each node, or 0 where it is not supplied."""
        return np.asarray(self.study.network.nodes["demand_m3_per_day"].to_numpy() * self.supplied)

    def begins(self, cuts: Cuts) -> Flags:
        """Whether the nodes of each row go dry within its phase. An outage is counted in that one."""
        return np.asarray((self.phase_starts[cuts.start] <= cuts.hours) & (cuts.hours < self.phase_stops[cuts.start]))

    def outage(self, cuts: Cuts, first: Ints, second: Ints | None = None) -> Outage:
        """Of each row with the given part, or pair of parts, at rates of 1."""

        def beyond(hours: Floats) -> Outage:
            if second is None:
                return self.parts.outage(first, np.maximum(cuts.hours, hours))
            assert isinstance(cuts, PairCuts)
            later = {name: np.maximum(getattr(cuts, name), hours) for name in ("hours", "unit_hours", "partner_hours")}
            return self.parts.extra_outage(replace(cuts, **later), first, second)

        starts, stops = self.phase_starts[cuts.start], self.phase_stops[cuts.start]
        outage = beyond(starts)
        if np.isinf(self.phase_stops).all():
            return outage
        left = without(outage, beyond(np.minimum(stops, FOREVER_HOURS))).unavailability
        return Outage(outage.rate_per_hour * self.begins(cuts), np.maximum(left, 0))


def in_phases(blocks: list[SomeCuts], drainages: list[Drainage]) -> SomeCuts:
    """The rows of each phase, moved to its stretch of an cut_sets's nodes."""
    before = np.cumsum([0, *(len(it.graph.nodes) for it in drainages[:-1])]).tolist()
    return type(blocks[0]).joined([cuts.shifted(places) for cuts, places in zip(blocks, before, strict=True)])


def find_cut_sets(study: Study, *, covered: bool = False, like: CutSets | None = None) -> CutSets:
    """Raises `InputError`.

    `covered` keeps the pairs that storage outlasts, which add no risk. `like` is the cut_sets of a study that
    this one was made from; its cut sets are used again if they still hold.
    """
    network = study.network
    assets, warnings = rated_assets(study)
    if like and (like.study.network is not network or _basis(like.study) != _basis(study)):
        like = None
    if like and study.order not in (like.order, like.study.order):
        like = None
    segments = like.segments if like else find_segments(network)
    equipment = sorted(study.equipment, key=lambda item: item.kind == "source")
    unit_count = segments.with_pipes + len(equipment)
    parts = Components(
        np.concatenate(
            [segments.of_link[_rows(network.links, assets["pipe"])], np.arange(segments.with_pipes, unit_count)]
        ),
        np.concatenate([assets["breaks_per_year"], [item.failures_per_year for item in equipment]]) / HOURS_PER_YEAR,
        np.concatenate([assets["repair_hours"], [item.repair_hours for item in equipment]]),
        _spreads(study, assets, equipment) if study.detention_rule == "distribution" else None,
    )
    longest = parts.longest_repairs(unit_count)
    if (
        like
        and like.shortfall
        and like.shortfall.closures.job.model.diameters_mm != hydraulic_model(study, assets).diameters_mm
    ):
        like = None
    if like and (like.order == 1 or np.all(longest <= like.parts.longest_repairs(unit_count))):
        return replace(like, study=study, assets=assets, parts=parts)

    order = study.order or (2 if unit_count <= MOST_UNITS_FOR_PAIRS else 1)
    if order == 2 and unit_count > _MOST_UNITS_IF_ASKED:
        raise InputError(
            f"pairs of failures are counted in up to {_MOST_UNITS_IF_ASKED:,} segments, which takes an hour, and this "
            f"network has {unit_count:,}. Give --order 1, or assess one district at a time."
        )
    switching = network.links["switching_hours"].where(network.links["closed"])
    starts = np.union1d([0.0], switching.dropna())
    graphs = [_graph(study, segments, equipment, (switching <= start).to_numpy()) for start in starts]
    drainages, spread = [Drainage(graph) for graph in graphs], spread_of(study, segments)
    chances = _chances(spread, segments, len(equipment))
    singles, pairs = [], []
    for drainage in drainages:
        alone = single_cuts(drainage)
        singles.append(_with_merged(drainage, alone, spread, segments.with_pipes))
        if order == 2:
            pairs.append(pair_cuts(drainage, alone, longest, covered=covered))
    sizes = [len(graph.nodes) for graph in graphs]
    shortfall = None
    if study.hydraulics:
        closures = close_segments(study, assets, segments, spread.areas, SweepOptions(jobs=study.jobs))
        shortfall = find_pressure_loss(closures, singles[0], graphs[0].nodes, chances)
        warnings += closures.warnings
    cut_sets = CutSets(
        study=study,
        assets=assets,
        equipment=equipment,
        parts=parts,
        segments=segments,
        drainages=drainages,
        spread=spread,
        chances=chances,
        order=order,
        nodes=np.concatenate([graph.nodes for graph in graphs]),
        phase_starts=np.repeat(starts, sizes),
        phase_stops=np.repeat(np.append(starts[1:], np.inf), sizes),
        singles=in_phases(singles, drainages),
        pairs=in_phases(pairs, drainages) if pairs else PairCuts.joined([]),
        shortfall=shortfall,
        warnings=warnings,
    )
    warnings += _warnings(cut_sets)
    return cut_sets


def _basis(study: Study) -> tuple[object, ...]:
    pressures = (pressures_of(study), study.at) if study.hydraulics else None
    valves = (study.valve_reliability, study.seed, trial_count(study)) if may_stick(study) else None
    return study.storage, study.equipment, study.detention_rule, pressures, valves


def _with_merged(drainage: Drainage, alone: Cuts, spread: AreaChances, with_pipes: int) -> Cuts:
    merged = np.arange(with_pipes, len(spread.areas))
    cuts, is_segment = area_cuts(drainage, spread.areas.take(merged)), alone.unit < with_pipes
    equipment = alone.where(~is_segment)
    return Cuts.joined(
        [
            alone.where(is_segment),
            replace(cuts, unit=cuts.unit + with_pipes),
            replace(equipment, unit=equipment.unit + len(merged)),
        ]
    )


def _chances(spread: AreaChances, segments: Segments, equipment_count: int) -> "csr_array[np.float64]":
    members = spread.areas.matrix(segments.count)[:, : segments.with_pipes]
    # A segment keeps its entry for itself alone, even where that has no chance.
    area, unit = (it.astype(np.intp) for it in members.tocoo().coords)
    equipment = np.arange(equipment_count)
    places: tuple[Ints, Ints] = (
        np.append(unit, segments.with_pipes + equipment),
        np.append(area, len(spread.areas) + equipment),
    )
    return csr_array((np.append(spread.chances[area], np.ones(equipment_count)), places))


def _graph(study: Study, segments: Segments, equipment: list[Equipment], opened: Flags) -> SupplyGraph:
    network = study.network
    if opened.any():
        network = with_closed(network, network.links["closed"].to_numpy() & ~opened)
    failing_links = _rows(network.links, [item.name for item in equipment if item.kind != "source"])
    failing_sources = _rows(network.nodes, [item.name for item in equipment if item.kind == "source"])
    try:
        return supply_graph(network, segments, study.storage, failing_links, failing_sources)
    except NetworkError as error:
        raise InputError(f"{next((path.name for path in study.files), study.name)}: {error}") from None


def _spreads(study: Study, assets: pd.DataFrame, equipment: list[Equipment]) -> Floats:
    of_assets = assets["repair_sd_hours"].to_numpy(dtype=np.float64)
    of_equipment = RepairClasses().spread(pd.DataFrame({"repair_hours": [item.repair_hours for item in equipment]}))
    return np.concatenate([np.where(np.isnan(of_assets), study.repair_model.spread(assets), of_assets), of_equipment])


def _rows(table: pd.DataFrame, names: "list[str] | pd.Series[str]") -> Ints:
    rows = table.index.get_indexer(pd.Index(names))
    if (rows < 0).any():
        raise InputError(f"the network has no {listed(np.asarray(names)[rows < 0])}. Load the study again.")
    return rows


def _warnings(cut_sets: CutSets) -> Iterator[str]:
    study, graph, parts = cut_sets.study, cut_sets.graph, cut_sets.parts
    nodes = study.network.nodes
    demand = nodes["demand_m3_per_day"]
    yield from missing_valves(study.network, cut_sets.segments)
    yield from reliability_warnings(study)
    if not demand[cut_sets.supplied].any():
        yield "No supplied node has any demand, so every risk is zero. Check the demands and their patterns."
    if len(dry := demand[~cut_sets.supplied]):
        yield (
            f"No water reaches {counted(len(dry), 'node')} even when nothing has failed, so {dry.sum():,.4g} m³/day "
            f"of demand is left out of the risk: {listed(dry.sort_values(ascending=False, kind='stable').index)}."
        )
    if len(graph.unrefilled_tanks):
        yield (
            f"No source can refill {counted(len(graph.unrefilled_tanks), 'tank')}, taken instead as a source that "
            f"never runs dry: {listed(nodes.index[graph.unrefilled_tanks])}."
        )
    tanks = nodes[nodes["kind"] == "tank"].drop(nodes.index[graph.unrefilled_tanks])
    empty = tanks.index[tanks["detention_hours"].isna() & ~(tanks["volume_m3"] > 0)]
    if len(empty) and study.storage == "volume":
        yield (
            f"No water is counted in {counted(len(empty), 'tank')} with no volume above the minimum level and no "
            f"detention time: {listed(empty)}."
        )
    if study.order is None and cut_sets.order == 1:
        yield (
            f"With over {MOST_UNITS_FOR_PAIRS:,} segments, two failures at once are not counted. A customer with two "
            "separate supplies then shows no risk. To count them, give --order 2, which takes minutes."
        )
    unavailability = repairable(parts.rate_per_hour, parts.repair_hours).unavailability
    often_out = np.bincount(parts.unit, weights=unavailability) > LARGEST_SAFE_UNAVAILABILITY
    if often_out.any():
        names = [f"segment {number + 1}" for number in range(cut_sets.segments.with_pipes)]
        names += [f"{item.kind} {item.name}" for item in cut_sets.equipment]
        yield (
            f"The method assumes that each part is rarely out, but some are out over "
            f"{LARGEST_SAFE_UNAVAILABILITY:.0%} of the time, so their risk is overstated: "
            f"{listed(np.array(names)[often_out])}."
        )
