"""Checks of the sources, the tanks and what the method assumes of failures. Each takes the `CutSets`."""

import numpy as np

from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY, repairable
from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.risk import cut_sets as search
from waterrisk.risk.cut_sets import CutSets


def no_demand(cut_sets: CutSets) -> str | None:
    if cut_sets.demand.any():
        return None
    return "No supplied node has any demand, so every risk is zero. Check the demands and their patterns."


def nodes_never_supplied(cut_sets: CutSets) -> str | None:
    dry = cut_sets.study.network.nodes["demand_m3_per_day"][~cut_sets.supplied]
    if dry.empty:
        return None
    return (
        f"No water reaches {counted(len(dry), 'node')} even when nothing has failed, so {dry.sum():,.4g} m³/day "
        f"of demand is left out of the risk: {listed(dry.sort_values(ascending=False, kind='stable').index)}."
    )


def tanks_never_refilled(cut_sets: CutSets) -> str | None:
    tanks = cut_sets.study.network.nodes.index[cut_sets.graph.unrefilled_tanks]
    if tanks.empty:
        return None
    return (
        f"No source can refill {counted(len(tanks), 'tank')}, taken instead as a source that never runs dry: "
        f"{listed(tanks)}."
    )


def tanks_with_no_water(cut_sets: CutSets) -> str | None:
    nodes = cut_sets.study.network.nodes
    tanks = nodes[nodes["kind"] == "tank"].drop(nodes.index[cut_sets.graph.unrefilled_tanks])
    empty = tanks.index[tanks["detention_hours"].isna() & ~(tanks["volume_m3"] > 0)]
    if empty.empty or cut_sets.study.storage != "volume":
        return None
    return (
        f"No water is counted in {counted(len(empty), 'tank')} with no volume above the minimum level and no "
        f"detention time: {listed(empty)}."
    )


def pairs_not_counted(cut_sets: CutSets) -> str | None:
    if cut_sets.study.order is not None or cut_sets.order == 2:
        return None
    return (
        f"With over {search.MOST_UNITS_FOR_PAIRS:,} segments, two failures at once are not counted. A customer with "
        f"two separate supplies then shows no risk. To count them, give {option('order', 2)}, which takes minutes."
    )


def units_often_out(cut_sets: CutSets) -> str | None:
    components = cut_sets.components
    unavailability = repairable(components.rate_per_hour, components.repair_hours).unavailability
    often_out = np.bincount(components.unit, weights=unavailability) > LARGEST_SAFE_UNAVAILABILITY
    if not often_out.any():
        return None
    names = [f"segment {number + 1}" for number in range(cut_sets.segments.with_pipes)]
    names += [f"{item.kind} {item.name}" for item in cut_sets.equipment]
    return (
        f"The method assumes that each part is rarely out, but some are out over {LARGEST_SAFE_UNAVAILABILITY:.0%} "
        f"of the time, so their risk is overstated: {listed(np.array(names)[often_out])}."
    )


CHECKS = (
    no_demand,
    nodes_never_supplied,
    tanks_never_refilled,
    tanks_with_no_water,
    pairs_not_counted,
    units_often_out,
)
