"""Works out what the report shows beside the tables."""

from dataclasses import replace

import numpy as np

from network.outages.areas import Areas
from network.valves.layout import bounding_valves, valve_layout
from reports.register.content import Extras, ShutOffs, Works
from waterrisk.analyses.assess.zone_trees import zone_trees
from waterrisk.analyses.rank.assumptions import closing_entries
from waterrisk.analyses.rank.comparison import compare_scenarios
from waterrisk.analyses.rank.frontier import frontier
from waterrisk.errors import InputError
from waterrisk.risk.cut_sets import CutSets, find_cut_sets
from waterrisk.risk.model import starting_model
from waterrisk.risk.valves import may_stick, with_sure_valves


def extras_of(cut_sets: CutSets) -> tuple[Extras, list[str]]:
    """With any warnings."""
    study, works, warnings = cut_sets.study, None, []
    if study.scenarios:
        try:
            base = starting_model(study, cut_sets)
            ranking = compare_scenarios(base, study.scenarios, None, in_steps=False).table(base.risk)
            works = Works(base.risk, ranking, frontier(base, ranking), closing_entries(base, [])["assumptions"])
        except InputError as error:
            warnings.append(f"The report has no ranking of the scenarios, because of a fault in one: {error}")
    closing = find_cut_sets(replace(with_sure_valves(study), hydraulics=False)) if may_stick(study) else cut_sets
    return Extras(_shut_offs(cut_sets), zone_trees(closing), works), warnings


def _shut_offs(cut_sets: CutSets) -> ShutOffs:
    segments, singles = cut_sets.segments, cut_sets.singles
    layout = valve_layout(cut_sets.study.network, segments, 1.0)
    return ShutOffs(
        layout.valves,
        *bounding_valves(layout, Areas.singly(segments.count).take(np.arange(segments.with_pipes))),
        cut_sets.study.network.nodes.index[cut_sets.nodes],
        singles.where((singles.unit < segments.with_pipes) & cut_sets.begins(singles)),
        cut_sets.assets.groupby("pipe")["repair_hours"].max(),
    )
