"""The fault tree of each zone, cut down to its largest causes so that many are drawn quickly."""

from dataclasses import replace

import numpy as np
import pandas as pd

from faulttree import FaultTree, Impact
from network.arrays import totals_by
from network.supply_tree import tidy
from reports.register.content import ZoneTree
from waterrisk.analyses.tree_builder import RISK_IN_TREES, TreeBuilder
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.measures import SUSPENSION_RISK
from waterrisk.risk.model import RiskModel
from waterrisk.risk.search import find_cut_sets
from waterrisk.study.customers import node_zones

# The zones share the segments, and the pipes within those, but none gets fewer than the least segments.
_MOST_ZONES, _MOST_SEGMENTS, _MOST_PIPES, _LEAST_SEGMENTS = 100, 400, 1000, 20


def zone_trees(model: RiskModel) -> list[ZoneTree]:
    """Build the trees of the zones that have any risk, highest first. They take every valve as closing."""
    if model.study.valves_may_stick:
        model = RiskModel(find_cut_sets(replace(model.study.with_sure_valves(), hydraulics=False)))
    cut_sets, zones = model.cut_sets, node_zones(model.study).to_numpy()
    units, demand = cut_sets.components.unit, cut_sets.demand
    numbers, names = pd.factorize(zones, sort=True)
    risks = pd.Series(model.by_nodes(RISK_IN_TREES, Grouping(numbers, len(names))), index=names)
    builder = TreeBuilder(cut_sets)

    trees, sizes = [], np.bincount(units, minlength=cut_sets.graph.unit_count)
    risks = risks[(risks > 0) & (risks.index != "")].nlargest(_MOST_ZONES)
    for zone, risk in risks.items():
        most = max(_MOST_SEGMENTS // len(risks), _LEAST_SEGMENTS)
        target = (zones == zone) & (demand > 0)
        function = model.function(RISK_IN_TREES, zones == zone)
        by_unit = totals_by(units, function.shares(model.rates), cut_sets.graph.unit_count)
        largest = np.argsort(-by_unit, kind="stable")[: min(most, int(np.sum(by_unit > 0)))]
        fitting = int(np.sum(np.cumsum(sizes[largest]) <= _MOST_PIPES // len(risks)))
        largest = largest[: max(fitting, _LEAST_SEGMENTS)]
        shown_rates = model.rates * np.isin(units, largest)
        name = builder.names.claim(" ".join(f"Zone {zone}".splitlines()))
        story = builder.story(target, builder.names.renumbered())
        dry = builder.top(name, f"Some customer in zone {zone}", story, target, largest)
        short = builder.short_tops(f"{name} short", f"Zone {zone}", story, target, largest)
        tops = [dry, *short]
        if short:
            # The top that loses more water comes first, and one that these segments cannot bring about is left out.
            dry_risk = model.function(SUSPENSION_RISK, target).total(shown_rates)
            tops = tops if dry_risk >= risk / 2 else [*short, dry] if dry_risk else short
        impacts = {top.name: Impact(tidy(demand[target].sum()), "m3/day") for top in short}
        tree = FaultTree(tops, impacts=impacts, common_causes=builder.common_causes(tops))
        segments = [story.unit(unit) for unit in largest.tolist()]
        share = function.total(shown_rates) / risk
        left_out = int(np.sum(by_unit > 0)) - len(largest)
        trees.append(ZoneTree(str(zone), risk, tree, segments, left_out, share))
    return trees
