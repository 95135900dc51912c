"""What one failure does, apart from how often it happens: whom it leaves dry, stage by stage, and how surely."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Floats, Ints, ranges, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.valuation import valued


@dataclass(frozen=True, eq=False)
class Stages:
    """The stages of single failures. A stage is all the nodes that one outage leaves dry after the same time.

    They are in the order of their areas, and then of their hours. `of_row` has the stage of each of the `cuts`.
    """

    cut_sets: CutSets
    cuts: Cuts
    of_row: Ints
    area: Ints
    hours: Floats

    def reached(self, areas: Ints, components: Ints) -> tuple[Ints, Ints, Floats]:
        """Every stage of some cases, each of which is an area that is shut for the repair of a component.

        Gives the stages, the case that each is of, and the chance that the repair lasts long enough to reach it.
        """
        first, stop = np.searchsorted(self.area, [areas, areas + 1])
        stage, case = ranges(first, stop - first)
        return stage, case, self.cut_sets.components.outage(components[case], self.hours[stage]).rate_per_hour

    def totals(self, values: Floats) -> Floats:
        """For each stage, the total of the values at its nodes."""
        within = self.cut_sets.totals_within(values, self.cuts.start, self.cuts.stop)
        return totals_by(self.of_row, within, len(self.area))


def find_stages(cut_sets: CutSets, singles: Cuts) -> Stages:
    """Gather a table of single failures into stages. A node counts in the phase in which it goes dry."""
    cuts = singles.where(cut_sets.phases.begins(singles))
    of_row, examples = distinct_rows([cuts.hours, cuts.unit])
    return Stages(cut_sets, cuts, of_row, cuts.unit[examples], cuts.hours[examples])


def cut_chances(cut_sets: CutSets) -> tuple[Floats, Floats]:
    """For each component, the chance that its failure alone takes water or pressure from anyone.

    Gives that twice: with the valves as they are, and if every valve closes. Shared events are left out.
    """
    components, stages = cut_sets.components, find_stages(cut_sets, cut_sets.singles)
    cases = cut_sets.chances[components.unit[components.examples]].tocoo()
    group, area = cases.row.astype(np.intp), cases.col.astype(np.intp)
    stage, case, chance = stages.reached(area, components.examples[group])
    cuts = Grouping(case, len(area)).largest(chance * (stages.totals(cut_sets.demand)[stage] > 0))
    if pressure := cut_sets.pressure:
        cuts[np.isin(area, cut_sets.area_of_closure[pressure.area[pressure.newly_low]])] = 1
    count, is_own = len(components.examples), area < cut_sets.graph.unit_count
    likely, closing = (totals_by(group, cuts * it, count)[components.group] for it in (cases.data, is_own))
    return likely, closing


def risk_by_batch(cut_sets: CutSets, rates: Floats) -> Floats:
    """The risk from single breaks, as each batch of trials of stuck valves has it. Their spread gives its error."""
    areas, risk = cut_sets.shut_areas, np.zeros(cut_sets.chances.shape[1])
    for terms in valued(cut_sets, cut_sets.singles).time:
        risk += totals_by(terms.units[:, 0], terms.values(rates) * terms.within(cut_sets.demand), len(risk))
    risk = risk[cut_sets.area_of_closure[: len(areas.areas)]]
    return np.asarray(areas.by_batch @ np.divide(risk, areas.chances, out=0 * risk, where=areas.chances > 0))
