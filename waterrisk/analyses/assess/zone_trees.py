"""The fault tree of each zone, cut down to its largest causes so that it fits a page."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from faulttree import Event, FaultTree, Gate
from faulttree.drawing.svg import draw
from faulttree.model import Node
from network.arrays import totals_by
from network.supply_tree import Names, supply_formula
from reports.register.content import ZoneTree
from riskbase.wording import listed
from waterrisk.analyses.supply_tree import Failures
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.terms import OutageTerms
from waterrisk.study.customers import node_zones

_MOST_ZONES, _MOST_SEGMENTS, _MOST_PAGES = 100, 10, 4


def zone_trees(cut_sets: CutSets) -> list[ZoneTree]:
    """For the zones with any risk, highest first. Every valve must close."""
    terms, parts, demand = OutageTerms(cut_sets), cut_sets.parts, cut_sets.demand
    zones = node_zones(cut_sets.study)[0].to_numpy()
    risks = pd.Series(terms.at_nodes(terms.outage.unavailability, parts.rate_per_hour) * demand).groupby(zones).sum()
    failures = Failures(cut_sets, Names())

    @cache
    def failure_of(unit: int) -> Node:
        node = failures.of(unit)
        if not isinstance(node, Gate):
            return node
        names = [event.name for event in node.formula.inputs if isinstance(event, Event)]
        return replace(node, label=f"Pipes {listed(names, 3)}")

    trees = []
    for zone, risk in risks[(risks > 0) & (risks.index != "")].nlargest(_MOST_ZONES).items():
        weights = demand * (zones == zone)
        form = terms.form(weights)
        by_unit = totals_by(parts.unit, form.shares(parts.rate_per_hour), cut_sets.graph.unit_count)
        largest = np.argsort(-by_unit, kind="stable")[: min(_MOST_SEGMENTS, int(np.sum(by_unit > 0)))]
        singles, pairs = cut_sets.singles, cut_sets.pairs
        formula = supply_formula(
            cut_sets.graph,
            singles.where(np.isin(singles.unit, largest)),
            pairs.where(np.isin(pairs.unit, largest) & np.isin(pairs.partner, largest)),
            (weights > 0)[cut_sets.nodes] & (cut_sets.phase_starts == 0),
            failure_of,
            failures.names.renumbered(),
        )
        name = failures.names.claim(" ".join(f"Zone {zone}".splitlines()))
        tree = FaultTree([Gate(name, formula, label="Some customer has no water")])
        svg = draw(tree, _MOST_PAGES, [failure_of(unit) for unit in largest.tolist()])
        share = form.total(parts.rate_per_hour * np.isin(parts.unit, largest)) / risk
        left_out = int(np.sum(by_unit > 0)) - len(largest)
        trees.append(ZoneTree(str(zone), risk, svg, len(largest), left_out, share))
    return trees
