"""Checks of the sources, the tanks and what the method assumes of failures. Each takes the `CutSets`."""

import numpy as np
import pandas as pd

from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY, repairable
from network.outages.backups import TOO_FAST_M_PER_S
from riskbase.options import option
from riskbase.wording import SMALL_SHARE, counted, listed, routine
from waterrisk.risk import search
from waterrisk.risk.cut_sets import CutSets

# As a share of the demand. A model's inflows seldom match its demands more closely than this.
_LEAST_DEFICIT = 0.001


def no_demand(cut_sets: CutSets) -> str | None:
    if cut_sets.demand.any():
        return None
    return "No supplied node has any demand, so every risk is zero. Check the demands and their patterns."


def nodes_never_supplied(cut_sets: CutSets) -> str | None:
    dry = cut_sets.study.network.nodes["demand_m3_per_day"][~cut_sets.supplied]
    if dry.empty:
        return None
    left_out = f", so {dry.sum():,.4g} m³/day of demand is left out of the risk" if dry.any() else ", none with demand"
    has_critical = any(it.node in dry.index for it in cut_sets.study.critical_customers)
    return routine(
        f"No water reaches {counted(len(dry), 'node')} even when nothing has failed{left_out}: "
        f"{listed(dry.sort_values(ascending=False, kind='stable').index)}.",
        when=dry.sum() <= SMALL_SHARE * cut_sets.demand.sum()
        and len(dry) <= SMALL_SHARE * len(cut_sets.supplied)
        and not has_critical,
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
    most = search.MOST_UNITS_FOR_PAIRS
    why = f"With over {most:,} segments" if cut_sets.graph.unit_count > most else "As this network has very many pairs"
    return (
        f"{why}, two failures at once are counted only for plant in parallel. A customer on a loop of streets then "
        f"shows too little risk. To count them all, give {option('order', 2)}, which may take minutes."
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


def sources_too_small(cut_sets: CutSets) -> str | None:
    lacking = cut_sets.shortfalls.intact_m3_per_day if cut_sets.shortfalls else 0
    if lacking <= _LEAST_DEFICIT * cut_sets.demand.sum():
        return None
    return (
        f"Even when nothing has failed, the sources' limits leave {lacking:,.4g} m³/day of the demand unmet "
        f"({lacking / cut_sets.demand.sum():.1%}). Only a further shortfall is counted as risk. Check the capacities "
        "and inflows."
    )


def shortfall_pairs_cut_short(cut_sets: CutSets) -> str | None:
    if not cut_sets.shortfalls or cut_sets.shortfalls.has_all_pairs:
        return None
    return (
        "A shortfall from two failures at once was sought only for the parts that are most often out, since there "
        "are too many to try. Every single failure is counted."
    )


def backups_too_thin(cut_sets: CutSets) -> str | None:
    """This one is not in `CHECKS`, since it bears only on a result that goes by risk."""
    if cut_sets.study.hydraulics:
        return None
    pipes = cut_sets.assets["pipe"]
    velocities = pd.Series(cut_sets.backup_velocities[cut_sets.components.unit[: len(pipes)]], index=pipes).dropna()
    velocities = velocities[~velocities.index.duplicated()].sort_values(ascending=False, kind="stable")
    if velocities.empty:
        return None
    fix = f"To count the loss, give {option('hydraulics', True)}." if cut_sets.study.inp else "Check their sizes."
    return (
        f"The only back-up for {counted(len(velocities), 'pipe')} is too thin to carry the demand behind it, so the "
        f"risk shown is too low. It would need over {TOO_FAST_M_PER_S:g} m/s: "
        f"{listed(f'{pipe} ({velocity:,.1f})' for pipe, velocity in velocities.items())}. {fix}"
    )


def shortfall_ignored(cut_sets: CutSets, by: str) -> str | None:
    """For an analysis that counts only customers who are cut off. `by` names it, as the subject of a sentence."""
    if not cut_sets.shortfalls or not len(cut_sets.shortfalls.singles.unit) + len(cut_sets.shortfalls.pairs.unit):
        return None
    return (
        f"{by} takes every source as large enough, though some have a limit. The register counts what those leave "
        "undelivered, as shortfall risk."
    )


CHECKS = (
    sources_too_small,
    shortfall_pairs_cut_short,
    no_demand,
    nodes_never_supplied,
    tanks_never_refilled,
    tanks_with_no_water,
    pairs_not_counted,
    units_often_out,
)
