"""The fault tree of a node or a zone."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from faulttree import FaultTree, Gate, Impact, any_of
from network.arrays import Flags
from network.supply_tree import Names, supply_formula, tidy
from riskbase.options import option
from riskbase.wording import counted, did_you_mean, listed
from waterrisk.analyses.checks import cut_set_warnings, input_warnings, run_checks
from waterrisk.analyses.checks.supply import shortfall_ignored
from waterrisk.analyses.checks.valves import reliability_ignored
from waterrisk.analyses.unit_failures import Failures
from waterrisk.errors import InputError
from waterrisk.inputs.load import as_study
from waterrisk.inputs.sources import StudySource
from waterrisk.risk.cut_sets import CutSets, find_cut_sets
from waterrisk.study.customers import node_zones
from waterrisk.study.ids import id_text
from waterrisk.study.model import Study
from waterrisk.study.settings import STORAGE_MEANINGS
from waterrisk.tables.ids import find_ids, unknown_id


def supply_tree(source: StudySource, *, node: Any = None, zone: str | None = None, **options: Any) -> FaultTree:
    """Generate the fault tree of "this node has no water", or of "some customer in this zone has no water".

    Parameters
    ----------
    source
        Anything that `assess` takes.
    node, zone
        The ID of a node, or the name of a zone. Give one of the two.
    **options
        Those of `load_study`.

    Returns
    -------
    faulttree.FaultTree
        A node's tree evaluates to its row of the register. Any warnings stand in its `description`.

    Raises
    ------
    InputError
        For any fault in the input.

    Examples
    --------
    >>> import tempfile, faulttree, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tree = supply_tree(waterrisk.copy_example("w-district", folder), zone="D")
    >>> round(faulttree.analyse(tree)["zone_D"].risk, 2)
    29.87
    """
    if (node is None) == (zone is None):
        raise InputError(f"name one node or one zone, with {option('node')} or {option('zone')}.")
    study = as_study(source, options)
    kind, name, target = ("node", *_node(study, id_text(node))) if zone is None else ("zone", *_zone(study, str(zone)))
    cut_sets = find_cut_sets(study.with_sure_valves(), covered=True)
    target = target & cut_sets.supplied
    if not target.any():
        raise InputError(f"no water reaches {kind} {name} even when nothing has failed, so it has no fault tree.")
    tops, node_count = _tops(cut_sets, kind, name, target), int(target.sum())
    impacts = {tops[0].name: Impact(tidy(cut_sets.demand[target].sum()), "m3/day")} if node_count == 1 else {}
    return FaultTree(tops, impacts=impacts, description=_description(study, cut_sets, f"{kind} {name}", node_count))


def _tops(cut_sets: CutSets, kind: str, name: str, target: Flags) -> list[Gate]:
    """The top of having no water and, where hydraulics were run, that of being under pressure."""
    names = Names()
    failure_of = cache(Failures(cut_sets, names).of)
    places = target[cut_sets.nodes] & (cut_sets.phase_starts == 0)
    formula = supply_formula(cut_sets.graph, cut_sets.singles, cut_sets.pairs, places, failure_of, names)
    who = f"{kind.title()} {name}" if target.sum() == 1 else f"Some customer in zone {name}"
    tops = [Gate(names.claim(f"{kind}_{name}"), formula, label=f"{who} has no water")]
    if pressure := cut_sets.pressure:
        units = np.unique(pressure.area[pressure.newly_low & target[pressure.node]]).tolist()
        label = f"{who} is connected, but under pressure"
        tops.append(Gate(names.claim(f"{kind}_{name}_pressure"), any_of(map(failure_of, units)), label=label))
    return tops


def _description(study: Study, cut_sets: CutSets, subject: str, node_count: int) -> str:
    """The header of the tree: what it is of, what it assumes, and any warnings."""
    lines = [
        f"Supply of {subject} in {study.name}, with break rates for {study.year}.",
        f"Cut sets of {'one segment' if cut_sets.order == 1 else 'one and two segments'}.",
        STORAGE_MEANINGS[study.storage],
    ]
    if node_count > 1:
        lines.append(
            f"The top is an outage at any of {counted(node_count, 'node')}, so it has no impact. "
            "The register gives the outages of the zone's average customer, which are fewer."
        )
    warnings = [
        *run_checks([emergency_links_ignored], cut_sets),
        *run_checks([reliability_ignored], study, "The tree"),
        *run_checks([shortfall_ignored], cut_sets, "The tree"),
        *input_warnings(study),
        *cut_set_warnings(cut_sets),
    ]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])


def emergency_links_ignored(cut_sets: CutSets) -> str | None:
    if not cut_sets.phase_starts.any():
        return None
    return "The tree takes emergency links as closed, so its outages last longer."


def _node(study: Study, name: str) -> tuple[str, Flags]:
    """A node's ID as the network spells it, and a flag at its row."""
    ids = study.network.nodes.index
    (row,), _ = find_ids(pd.Series([name]), ids)
    if row < 0:
        raise InputError(f"{unknown_id('node', name, ids)} Its nodes are {listed(ids)}.")
    return ids[row], np.arange(len(ids)) == row


def _zone(study: Study, name: str) -> tuple[str, Flags]:
    """A zone's name as the study spells it, and a flag at each of its nodes with demand."""
    zones = node_zones(study)
    known = pd.Index(sorted(set(zones) - {""}))
    (row,), _ = find_ids(pd.Series([name]), known)
    if row < 0:
        raise InputError(
            f"there is no zone '{name}'.{did_you_mean(name, known)} The zones are {listed(known, most=20)}."
        )
    target = ((zones == known[row]) & (study.network.nodes["demand_m3_per_day"] > 0)).to_numpy()
    if not target.any():
        raise InputError(f"zone {name} has no node with demand. Ask for one of its nodes with {option('node')}.")
    return known[row], target
