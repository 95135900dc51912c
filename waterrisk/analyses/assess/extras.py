"""Works out what the report shows beside the tables."""

from dataclasses import replace

import numpy as np

from network.outages.areas import Areas
from network.valves.layout import bounding_valves, find_layout
from reports.register.content import Extras, ShutOffs, Works
from waterrisk.analyses.assess.zone_trees import zone_trees
from waterrisk.analyses.rank.assumptions import closing_entries
from waterrisk.analyses.rank.comparison import compare_scenarios
from waterrisk.analyses.rank.frontier import frontier
from waterrisk.errors import InputError
from waterrisk.risk.cut_sets import Exposure, find_exposure
from waterrisk.risk.model import starting_outlook
from waterrisk.risk.valves import may_stick, with_sure_valves


def extras_of(exposure: Exposure) -> tuple[Extras, list[str]]:
    """With any warnings."""
    study, works, warnings = exposure.study, None, []
    if study.scenarios:
        try:
            base = starting_outlook(study, exposure)
            ranking = compare_scenarios(base, study.scenarios, None, in_steps=False).table(base.risk)
            works = Works(base.risk, ranking, frontier(base, ranking), closing_entries(base, [])["assumptions"])
        except InputError as error:
            warnings.append(f"The report has no ranking of the scenarios, because of a fault in one: {error}")
    closing = find_exposure(replace(with_sure_valves(study), hydraulics=False)) if may_stick(study) else exposure
    return Extras(_shut_offs(exposure), zone_trees(closing), works), warnings


def _shut_offs(exposure: Exposure) -> ShutOffs:
    segments, singles = exposure.segments, exposure.singles
    layout = find_layout(exposure.study.network, segments, 1.0)
    return ShutOffs(
        layout.valves,
        *bounding_valves(layout, Areas.singly(segments.count).take(np.arange(segments.with_pipes))),
        exposure.study.network.nodes.index[exposure.nodes],
        singles.where((singles.unit < segments.with_pipes) & exposure.begins(singles)),
        exposure.assets.groupby("pipe")["repair_hours"].max(),
    )
