"""Finds the cut sets of a study, or uses again those of a study that it was made from."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from failure_models import RepairClasses
from network import NetworkError, Segments, find_segments
from network.arrays import Flags, Floats, Ints, totals_by
from network.hydraulics.job import Failing, Shutdowns
from network.hydraulics.sweep import SweepOptions
from network.outages.areas import area_cuts
from network.outages.cuts import Cuts, PairCuts, single_cuts
from network.outages.graph import SupplyGraph, supply_graph
from network.outages.node_pairs import node_pair_cuts
from network.outages.pairs import TooManyPairsError, pair_and_route_cuts, pair_cuts
from network.outages.parallel import GroupCut, parallel_cuts
from network.outages.route_pairs import RouteCut
from network.outages.shortfall import Shortfalls, find_shortfalls
from network.outages.storage import Drainage
from network.segments import with_closed
from network.valves.area_chances import AreaChances, single_segments
from network.valves.sampling import likely_areas
from riskbase.options import option
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import listed
from waterrisk.errors import InputError
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.closures import close_segments
from waterrisk.risk.components import Components
from waterrisk.risk.cut_sets import CutSets, order_goes_by_size, valve_trials
from waterrisk.risk.hydraulic_model import hydraulic_model
from waterrisk.risk.plant import Plant, find_plant
from waterrisk.risk.pressure import find_pressure_loss, repair_times
from waterrisk.risk.shared_cuts import shared_cuts
from waterrisk.study.declaration import settings_of
from waterrisk.study.model import Equipment, Study
from waterrisk.study.settings import Settings

# By default, pairs are counted up to this size, but in all but small networks only if they take few steps to find.
MOST_UNITS_FOR_PAIRS = 150_000
_SMALL_UNITS, _STEPS_ANYWAY, _STEPS_PER_UNIT = 2000, 3_000_000, 30
# If pairs are asked for, only a large network is held to a number of steps.
_LARGE_UNITS, _MOST_STEPS_IF_ASKED = 30_000, 200_000_000
SomeCuts = TypeVar("SomeCuts", bound=Cuts)


def in_phases(blocks: list[SomeCuts], drainages: list[Drainage]) -> SomeCuts:
    """The rows of each phase, moved to its stretch of `CutSets.nodes`."""
    before = np.cumsum([0, *(len(it.graph.nodes) for it in drainages[:-1])]).tolist()
    return type(blocks[0]).joined([cuts.shifted(places) for cuts, places in zip(blocks, before, strict=True)])


def find_cut_sets(
    study: Study,
    *,
    covered: bool = False,
    pipes_only: bool = False,
    like: CutSets | None = None,
    only_node: int | None = None,
) -> CutSets:
    """Find whom each failure, and each pair of failures, cuts off. Raises `InputError`.

    `covered` keeps the pairs that storage outlasts, which add no risk. With `pipes_only`, no equipment fails. `like`
    holds the cut sets of a study that this one was made from, which are used again if they still hold.
    With `only_node`, pairs and groups are sought just for the node in that row: no other node's figures hold.
    """
    assets, model_warnings = rated_assets(study)
    equipment = [] if pipes_only else sorted(study.failing_equipment, key=lambda item: item.kind == "source")
    if like and not (like.equipment == equipment and _has_same_basis(like, study)):
        like = None
    segments = like.segments if like else find_segments(study.network)
    is_alike = like and like.study.detention_rule == study.detention_rule
    plant = like.components.plant if like and is_alike else find_plant(study, equipment)
    components = _components(study, assets, equipment, segments, plant)
    if like and _still_hold(like, study, assets, components):
        return replace(like, study=study, assets=assets, components=components, model_warnings=model_warnings)

    switching = study.network.links["switching_hours"].where(study.network.links["closed"])
    starts = np.union1d([0.0], switching.dropna())
    drainages = [Drainage(_graph(study, segments, equipment, (switching <= start).to_numpy())) for start in starts]
    shut_areas = _shut_areas(study, segments)
    chances = _chances(shut_areas, segments, len(equipment))
    alone = [single_cuts(drainage) for drainage in drainages]
    singles = [_with_merged(*it, shut_areas, segments.with_pipes) for it in zip(drainages, alone, strict=True)]
    pairs = _pairs(study, drainages, alone, components, covered, only_node)
    order = 2 if pairs else 1
    pressure = None
    if study.hydraulics:
        shutdowns = Shutdowns(study.network, segments, shut_areas.areas, _failing(study, equipment))
        hours = None if study.storage == "unlimited" else repair_times(components, chances)
        closures = close_segments(study, assets, shutdowns, SweepOptions(jobs=study.jobs), hours)
        pressure = find_pressure_loss(closures, singles[0], drainages[0].graph.nodes, chances)
    sizes = [len(drainage.graph.nodes) for drainage in drainages]
    cut_sets = CutSets(
        study=study,
        assets=assets,
        equipment=equipment,
        components=components,
        segments=segments,
        drainages=drainages,
        shut_areas=shut_areas,
        chances=chances,
        order=order,
        nodes=np.concatenate([drainage.graph.nodes for drainage in drainages]),
        phase_starts=np.repeat(starts, sizes),
        phase_stops=np.repeat(np.append(starts[1:], np.inf), sizes),
        singles=in_phases(singles, drainages),
        pairs=in_phases([table for table, _ in pairs], drainages) if pairs else PairCuts.joined([]),
        routes=[it.shifted(sum(sizes[:phase])) for phase, (_, routes) in enumerate(pairs) for it in routes],
        groups=_groups(drainages, order, only_node) if order == 2 or order_goes_by_size(study) else [],
        pressure=pressure,
        shortfalls=_shortfalls(drainages, shut_areas, segments, components, order),
        model_warnings=model_warnings,
    )
    return _with_shared(cut_sets)


def _has_same_basis(like: CutSets, study: Study) -> bool:
    """Whether a study has the same network as `like`, and the same settings wherever cut sets depend on those."""
    if like.study.network is not study.network:
        return False
    names = [name for name, declared in settings_of(Settings).items() if declared.changes_cut_sets]
    differing = [name for name in names if getattr(study, name) != getattr(like.study, name)]
    return all(name in like.settled and getattr(study, name) == like.settled[name] for name in differing)


def _still_hold(like: CutSets, study: Study, assets: pd.DataFrame, components: Components) -> bool:
    """Whether new sizes and repair times leave the cut sets as they were.

    Pressures change with a diameter, and a longer repair may outlast the storage that ruled a pair out.
    """
    if like.pressure and like.pressure.closures.job.model.diameters_mm != hydraulic_model(study, assets).diameters_mm:
        return False
    if like.pressure and not like.pressure.holds_for(components):
        return False
    count = like.graph.unit_count
    return like.order == 1 or bool(np.all(components.longest_repairs(count) <= like.components.longest_repairs(count)))


def _components(
    study: Study, assets: pd.DataFrame, equipment: list[Equipment], segments: Segments, plant: Plant
) -> Components:
    """An asset's unit is its segment. Each piece of equipment is a unit of its own, numbered after those."""
    caused = {cause.equipment for cause in plant.causes}
    rows = [
        (place, it.failures_per_year / HOURS_PER_YEAR, it.repair_hours, 0)
        for place, it in enumerate(equipment)
        if place not in caused
    ]
    for number, cause in enumerate(plant.causes, 1):
        rate, unavailability = plant.whole(cause)
        rows.append((cause.equipment, rate, unavailability / rate, number))
    place, rates, hours, numbers = np.array(sorted(rows), dtype=np.float64).reshape(-1, 4).T
    of_assets = segments.of_link[_rows(study.network.links, assets["pipe"])]
    return Components(
        np.concatenate([of_assets, segments.with_pipes + place.astype(np.intp)]),
        np.concatenate([assets["breaks_per_year"] / HOURS_PER_YEAR, rates]),
        np.concatenate([assets["repair_hours"], hours]),
        _repair_deviations(study, assets, hours) if study.detention_rule == "distribution" else None,
        plant,
        np.concatenate([np.zeros(len(assets)), numbers]).astype(np.intp),
    )


def _with_shared(cut_sets: CutSets) -> CutSets:
    """Add the cut sets of the events that several attached trees share."""
    plant, first = cut_sets.components.plant, cut_sets.segments.with_pipes
    if not plant.shared:
        return cut_sets
    longest = cut_sets.components.longest_repairs(cut_sets.graph.unit_count)
    found, has_all = shared_cuts(cut_sets.drainages, cut_sets.linked_rows(), plant, longest, first, cut_sets.order)
    return replace(cut_sets, groups=[*cut_sets.groups, *found], has_all_shared=has_all)


def _pairs(
    study: Study, drainages: list[Drainage], alone: list[Cuts], components: Components, covered: bool, node: int | None
) -> list[tuple[PairCuts, list[RouteCut]]]:
    """The pairs of each phase: those that are listed, and those on long routes.

    Empty if the study counts none, or leaves that open and they would take too long.
    """
    count = drainages[0].graph.unit_count
    if study.order == 1 or (study.order is None and count > MOST_UNITS_FOR_PAIRS):
        return []
    phases, longest = list(zip(drainages, alone, strict=True)), components.longest_repairs(count)
    if node is not None:
        return [(node_pair_cuts(*phase, longest, node), []) for phase in phases]
    if study.order is None:
        most_steps = _STEPS_ANYWAY + _STEPS_PER_UNIT * count if count > _SMALL_UNITS else np.inf
    else:
        most_steps = _MOST_STEPS_IF_ASKED if count > _LARGE_UNITS else np.inf
    try:
        # A whole tree, and the search around shared events, go through the pairs one by one.
        if covered or components.plant.shared or components.plant.linking:
            return [(pair_cuts(*phase, longest, covered=covered, most_steps=most_steps), []) for phase in phases]
        return [pair_and_route_cuts(*phase, longest, most_steps=most_steps) for phase in phases]
    except TooManyPairsError:
        if study.order is None:
            return []
        raise InputError(
            f"this network of {count:,} segments has too many pairs of failures to count, as it has long mains "
            f"or large areas that tanks feed. Give {option('order', 1)}, or assess one district at a time."
        ) from None


def _groups(drainages: list[Drainage], order: int, only_node: int | None) -> list[GroupCut]:
    """The cut sets of each phase that have more routes than `order`, moved to its stretch of `CutSets.nodes`."""
    groups, before = [], 0
    for drainage in drainages:
        cuts = parallel_cuts(drainage, order + 1, only_node)
        groups += [it._replace(start=it.start + before, stop=it.stop + before) for it in cuts]
        before += len(drainage.graph.nodes)
    return groups


def _shut_areas(study: Study, segments: Segments) -> AreaChances:
    if not study.valves_may_stick:
        return single_segments(segments.with_pipes)
    return likely_areas(study.network, segments, study.usual_reliability, valve_trials(study), study.seed)


def _with_merged(drainage: Drainage, alone: Cuts, shut_areas: AreaChances, with_pipes: int) -> Cuts:
    """The cuts of single units, with those of the areas that stuck valves merge put in after the segments."""
    merged = np.arange(with_pipes, len(shut_areas.areas))
    cuts, is_segment = area_cuts(drainage, shut_areas.areas.take(merged)), alone.unit < with_pipes
    equipment = alone.where(~is_segment)
    return Cuts.joined(
        [
            alone.where(is_segment),
            replace(cuts, unit=cuts.unit + with_pipes),
            replace(equipment, unit=equipment.unit + len(merged)),
        ]
    )


def _shortfalls(
    drainages: list[Drainage], shut_areas: AreaChances, segments: Segments, components: Components, order: int
) -> Shortfalls | None:
    """The shortfalls of every phase, or None if no source has a limit."""
    graph = drainages[0].graph
    if np.isinf(graph.capacity_m3_per_day).all():
        return None
    time_out = totals_by(components.unit, components.rate_per_hour * components.repair_hours, graph.unit_count)
    pair_order = np.argsort(-time_out, kind="stable") if order == 2 else None
    found = [find_shortfalls(it.graph, shut_areas.areas, segments.with_pipes, pair_order) for it in drainages]
    return Shortfalls(
        in_phases([it.singles for it in found], drainages),
        in_phases([it.pairs for it in found], drainages),
        found[0].intact_m3_per_day,
        all(it.has_all_pairs for it in found),
    )


def _chances(shut_areas: AreaChances, segments: Segments, equipment_count: int) -> "csr_array[np.float64]":
    """See `CutSets.chances`."""
    members = shut_areas.areas.matrix(segments.count)[:, : segments.with_pipes]
    # A segment keeps its entry for itself alone, even where that has no chance.
    area, unit = (it.astype(np.intp) for it in members.tocoo().coords)
    equipment = np.arange(equipment_count)
    places: tuple[Ints, Ints] = (
        np.append(unit, segments.with_pipes + equipment),
        np.append(area, len(shut_areas.areas) + equipment),
    )
    return csr_array((np.append(shut_areas.chances[area], np.ones(equipment_count)), places))


def _failing(study: Study, equipment: list[Equipment]) -> Failing:
    """The rows of the equipment in the network."""
    return Failing(
        _rows(study.network.links, [item.name for item in equipment if item.kind != "source"]),
        _rows(study.network.nodes, [item.name for item in equipment if item.kind == "source"]),
    )


def _graph(study: Study, segments: Segments, equipment: list[Equipment], opened: Flags) -> SupplyGraph:
    """The supply graph of one phase, in which the flagged emergency links are open."""
    network = study.network
    if opened.any():
        network = with_closed(network, network.links["closed"].to_numpy() & ~opened)
    try:
        return supply_graph(network, segments, study.storage, *_failing(study, equipment))
    except NetworkError as error:
        raise InputError(f"{next((path.name for path in study.files), study.name)}: {error}") from None


def _repair_deviations(study: Study, assets: pd.DataFrame, equipment_hours: Floats) -> Floats:
    """The standard deviation of each component's repair time: as stated, or else from the repair model."""
    of_assets = assets["repair_sd_hours"].to_numpy(dtype=np.float64)
    of_equipment = RepairClasses().spread(pd.DataFrame({"repair_hours": equipment_hours}))
    return np.concatenate([np.where(np.isnan(of_assets), study.repair_model.spread(assets), of_assets), of_equipment])


def _rows(table: pd.DataFrame, names: "list[str] | pd.Series[str]") -> Ints:
    rows = table.index.get_indexer(pd.Index(names))
    if (rows < 0).any():
        raise InputError(f"the network has no {listed(np.asarray(names)[rows < 0])}. Load the study again.")
    return rows
