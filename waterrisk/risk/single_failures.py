"""What one failure does, apart from how often it happens: whom it leaves dry, stage by stage, and how surely.

Notes
-----
Where repair times have a spread, any storage is outlasted by some repair, however seldom. So one rule says whom a
failure *puts out*: those whose storage at least one of its repairs in 1,000 outlasts. Risks and frequencies, and so the
system reliability, count every repair.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Floats, Ints, ranges, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.shared_terms import SharedTerms
from waterrisk.risk.valuation import valued

LEAST_CHANCE = 1e-3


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
        return stage, case, outlasting_chance(self.cut_sets, components[case], self.hours[stage])

    def totals(self, values: Floats) -> Floats:
        """For each stage, the total of the values at its nodes."""
        within = self.cut_sets.totals_within(values, self.cuts.start, self.cuts.stop)
        return totals_by(self.of_row, within, len(self.area))


def find_stages(cut_sets: CutSets, singles: Cuts) -> Stages:
    """Gather a table of single failures into stages. A node counts in the phase in which it goes dry."""
    cuts = singles.where(cut_sets.phases.begins(singles))
    of_row, examples = distinct_rows([cuts.hours, cuts.unit])
    return Stages(cut_sets, cuts, of_row, cuts.unit[examples], cuts.hours[examples])


def outlasting_chance(cut_sets: CutSets, components: Ints, hours: Floats) -> Floats:
    """The chance that each component's repair outlasts its `hours` of storage at mean demand, over the seasons."""
    seasons = zip(cut_sets.seasons.shares, cut_sets.seasons.storage_hours(hours), strict=True)
    return np.asarray(sum(share * cut_sets.components.outage(components, it).rate_per_hour for share, it in seasons))


def puts_out(chance: Floats) -> Floats:
    """The chances of outlasting some storage, with 0 for those too slight to put anybody out."""
    return np.where(chance >= LEAST_CHANCE, chance, 0.0)


class Consequences(NamedTuple):
    """What the failure of each component does by itself.

    Attributes
    ----------
    cut_chance
        The chance that it takes water or pressure from anyone.
    is_cut_set
        Whether it puts anyone out, or under pressure, if every valve closes.
    demand_lost, customers_out
        What it puts out, in the mean over its repairs and over the valves that may stick.
    customers_at_stake
        Those whom it would leave dry if its repair went on for long enough, and every valve closed.
    """

    cut_chance: Floats
    is_cut_set: Flags
    demand_lost: Floats
    customers_out: Floats
    customers_at_stake: Floats


def consequences(cut_sets: CutSets, shared: Sequence[SharedTerms] = ()) -> Consequences:
    """Find what each failure does by itself. `shared` has the terms for the outages of any shared events."""
    components, stages = cut_sets.components, find_stages(cut_sets, cut_sets.singles)
    cases = cut_sets.chances[components.unit[components.examples]].tocoo()
    group, area = cases.row.astype(np.intp), cases.col.astype(np.intp)
    stage, case, chance = stages.reached(area, components.examples[group])
    demand, customers = (stages.totals(it)[stage] for it in (cut_sets.demand, cut_sets.customers))
    by_case, is_own = Grouping(case, len(area)), area < cut_sets.graph.unit_count
    cuts = by_case.largest(chance * (demand > 0))
    if pressure := cut_sets.pressure:
        cuts[np.isin(area, cut_sets.area_of_closure[pressure.area[pressure.newly_low]])] = 1

    def of_components(of_cases: Floats) -> Floats:
        return totals_by(group, of_cases, len(components.examples))[components.group]

    cut_chance, if_closing = of_components(cuts * cases.data), of_components(cuts * is_own)
    lost, out = (of_components(by_case.total(puts_out(chance) * it) * cases.data) for it in (demand, customers))
    at_stake = of_components(by_case.total(customers * np.isfinite(stages.hours[stage])) * is_own)
    for terms in shared:
        lost, out = lost + terms.per_failure(cut_sets.demand), out + terms.per_failure(cut_sets.customers)
        np.maximum.at(
            cut_chance, terms.cause, terms.products.weights * terms.is_alone * (terms.within(cut_sets.demand) > 0)
        )
    return Consequences(cut_chance, puts_out(if_closing) > 0, lost, out, at_stake)


def risk_by_batch(cut_sets: CutSets, rates: Floats) -> Floats:
    """The risk from single breaks, as each batch of trials of stuck valves has it. Their spread gives its error."""
    areas, risk = cut_sets.shut_areas, np.zeros(cut_sets.chances.shape[1])
    for terms in valued(cut_sets, cut_sets.singles).time:
        risk += totals_by(terms.units[:, 0], terms.values(rates) * terms.within(cut_sets.demand), len(risk))
    risk = risk[cut_sets.area_of_closure[: len(areas.areas)]]
    return np.asarray(areas.by_batch @ np.divide(risk, areas.chances, out=0 * risk, where=areas.chances > 0))
