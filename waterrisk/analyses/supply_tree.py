"""The fault tree of a node or a zone."""

from __future__ import annotations

from functools import cache
from typing import Unpack

import numpy as np
import pandas as pd

from faulttree import Event, FaultTree, Gate, Impact, any_of
from faulttree.model import Node
from network.arrays import Flags
from network.supply_tree import Names, supply_formula, tidy
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import counted, did_you_mean, listed
from waterrisk.analyses.assess.summary import STORAGE_MEANINGS
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.risk.cut_sets import CutSets, find_cut_sets
from waterrisk.risk.valves import sure_valves_warning, with_sure_valves
from waterrisk.study.customers import node_zones
from waterrisk.study.model import Study
from waterrisk.tables.ids import find_ids, unknown_id


def supply_tree(
    source: StudySource | Study, *, node: str | None = None, zone: str | None = None, **options: Unpack[Options]
) -> FaultTree:
    """The tree of "this node has no water", or of "some customer in this zone has no water".

    A node's tree evaluates to its row of the register. The source and the options are those of `assess`.
    Warnings stand in the tree's `description`. Raises `InputError` for any fault in the input.
    """
    if (node is None) == (zone is None):
        raise InputError("name one node or one zone, with --node or --zone.")
    study = as_study(source, options)
    kind, name, target = ("node", *_node(study, str(node))) if zone is None else ("zone", *_zone(study, str(zone)))
    cut_sets = find_cut_sets(with_sure_valves(study), covered=True)
    target = target & cut_sets.supplied
    if not target.any():
        raise InputError(f"no water reaches {kind} {name} even when nothing has failed, so it has no fault tree.")

    names = Names()
    failures = Failures(cut_sets, names)
    graph = cut_sets.graph
    places = target[cut_sets.nodes] & (cut_sets.phase_starts == 0)
    failure_of = cache(failures.of)
    formula = supply_formula(graph, cut_sets.singles, cut_sets.pairs, places, failure_of, names)
    whole = target.sum() == 1
    label = f"{kind.title()} {name} has no water" if whole else f"Some customer in zone {name} has no water"
    top = Gate(names.claim(f"{kind}_{name}"), formula, label=label)
    tops = [top]
    if shortfall := cut_sets.shortfall:
        units = np.unique(shortfall.area[shortfall.newly_low & target[shortfall.node]]).tolist()
        label = label.replace("has no water", "is connected, but under pressure")
        tops.append(Gate(names.claim(f"{kind}_{name}_pressure"), any_of(map(failure_of, units)), label=label))
    demand = study.network.nodes["demand_m3_per_day"][target].sum()
    lines = [
        f"Supply of {kind} {name} in {study.name}, with break rates for {study.year}.",
        f"Cut sets of {'one segment' if cut_sets.order == 1 else 'one and two segments'}.",
        STORAGE_MEANINGS[study.storage],
    ]
    if not whole:
        lines.append(
            f"The top is an outage at any of {counted(int(target.sum()), 'node')}, so it has no impact. "
            "The register gives the outages of the zone's average customer, which are fewer."
        )
    if cut_sets.phase_starts.any():
        lines.append("Warning: The tree takes emergency links as closed, so its outages last longer.")
    lines += [
        f"Warning: {warning}"
        for warning in [*sure_valves_warning(study, "The tree"), *study.warnings, *cut_sets.warnings]
    ]
    impacts = {top.name: Impact(tidy(demand), "m3/day")} if whole else {}
    return FaultTree(tops, impacts=impacts, description="\n".join(lines))


def _node(study: Study, name: str) -> tuple[str, Flags]:
    ids = study.network.nodes.index
    (row,), _ = find_ids(pd.Series([name]), ids)
    if row < 0:
        raise InputError(f"{unknown_id('node', name, ids)} Its nodes are {listed(ids)}.")
    return ids[row], np.arange(len(ids)) == row


def _zone(study: Study, name: str) -> tuple[str, Flags]:
    """A zone's customers are at its nodes with demand."""
    zones, _ = node_zones(study)
    known = pd.Index(sorted(set(zones) - {""}))
    (row,), _ = find_ids(pd.Series([name]), known)
    if row < 0:
        raise InputError(
            f"there is no zone '{name}'.{did_you_mean(name, known)} The zones are {listed(known, most=20)}."
        )
    target = ((zones == known[row]) & (study.network.nodes["demand_m3_per_day"] > 0)).to_numpy()
    if not target.any():
        raise InputError(f"zone {name} has no node with demand. Ask for one of its nodes with --node.")
    return known[row], target


class Failures:
    """The events of each unit. Pipes keep their IDs as names, so those are claimed first."""

    def __init__(self, cut_sets: CutSets, names: Names) -> None:
        self.cut_sets, self.names = cut_sets, names
        assets = cut_sets.assets
        shared = assets["pipe"].duplicated(keep=False)
        wanted = [*assets["pipe"].mask(shared, assets["pipe"] + "/" + assets["asset"])]
        wanted += [f"{item.kind}_{item.name}" for item in cut_sets.equipment]
        self.event_names = [names.claim(" ".join(name.splitlines())) for name in wanted]
        self.parts_of = pd.Series(cut_sets.parts.unit).groupby(cut_sets.parts.unit).indices
        self.sizes = assets[["length_m", "diameter_mm"]].to_numpy()
        self.rates = [*assets["breaks_per_year"], *(item.failures_per_year for item in cut_sets.equipment)]

    def of(self, unit: int) -> Node:
        events = [self._event(int(part)) for part in self.parts_of[unit]]
        if len(events) == 1:
            return events[0]
        return Gate(self.names.claim(f"segment_{unit + 1}"), any_of(events), label=f"Segment {unit + 1} is shut off")

    def _event(self, part: int) -> Event:
        label, spreads = "", self.cut_sets.parts.sd_hours
        if part < len(self.sizes) and np.isfinite(self.sizes[part]).all():
            label = "{:,.0f} m of {:.0f} mm".format(*self.sizes[part])
        return Event(
            self.event_names[part],
            rate_per_hour=tidy(self.rates[part]) / HOURS_PER_YEAR,
            repair_hours=tidy(self.cut_sets.parts.repair_hours[part]),
            repair_sd_hours=None if spreads is None else tidy(spreads[part]),
            label=label,
        )
