"""Searches for the plan that leaves least risk, summed over its years.

Replacements change only rates, so for any timetable of scenarios the solver places them exactly. Scenarios
change the network and interact strongly, so each timetable of them is assessed in full.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np
from scipy import sparse

from network.arrays import Flags, Floats, Ints
from waterrisk.analyses.plan.schedule import MOST_PROVED, NEVER, Problem, best_schedule
from waterrisk.analyses.rank.replacements import Replacements
from waterrisk.risk.measures import TOTAL_RISK
from waterrisk.scenarios import Reline, Replace, Scenario
from waterrisk.scenarios.base import works_in
from waterrisk.scenarios.pipe_works import assets_of

# The year from 0 and the number of each scenario that is done, in order.
Timetable = tuple[tuple[int, int], ...]

# How many timetables × segments may be tried, where all are tried and where neighbours are.
_EFFORT = 15_000
_LEAST_SIZE = 50
_CHOICES_WITH_OVERLAPS = 200
_MOST_OVERLAPS = 1500
_NO_PAIRS = np.empty((0, 2), dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Solution:
    """`pipe_years` has the year of each pipe's replacement. No plan's `risks` sum to under `least`."""

    timetable: Timetable
    pipe_years: Ints
    risks: Floats
    least: float
    is_best: bool

    @property
    def total(self) -> float:
        return float(self.risks.sum())


class Search:
    """Finds plans of `span` years for any budget, and keeps what it has assessed from one budget to the next.

    `costs` are those of the scenarios. `pipe_costs` is infinite for a pipe that may not be replaced.
    """

    def __init__(
        self, each: Replacements, scenarios: Sequence[Scenario], costs: Floats, pipe_costs: Floats, span: int
    ) -> None:
        base = each.model
        self.base, self.scenarios, self.costs, self.pipe_costs = base, scenarios, costs, pipe_costs
        self.years = range(base.study.year, base.study.year + span)
        self._states: dict[Timetable, Replacements] = {(): each}
        self._problems: dict[Timetable, tuple[Problem, bool]] = {}
        self._tries = _EFFORT // max(base.cut_sets.graph.unit_count, _LEAST_SIZE)
        self._is_small = np.isfinite(pipe_costs).sum() * span <= MOST_PROVED

    def best(self, budget: float, known: Solution | None = None, *, thorough: bool = True) -> Solution:
        """Find the best plan that it can. `known` is one within the budget, which the result will be no worse than."""
        most = max(self._tries, 1) if thorough and self._is_small else 1
        every = list(islice(self._timetables((), np.full(len(self.years), budget), 0), most + 1))
        earlier = [known] if known else []
        if len(every) <= most:
            found = [self.completed(timetable, budget, thorough=thorough or self._is_small) for timetable in every]
            best = min([*found, *earlier], key=_total)
            return replace(best, is_best=all(it.is_best for it in found), least=min(it.least for it in found))
        tried = dict.fromkeys([(), self._jointly(budget), *(it.timetable for it in earlier)])
        best = min([*(self.completed(it, budget) for it in tried), *earlier], key=_total)
        while thorough and (room := self._tries // len(self.years) - len(tried)) > 0:
            fresh = [it for it in dict.fromkeys(self._neighbours(best.timetable, budget)) if it not in tried][:room]
            tried.update(dict.fromkeys(fresh))
            better = min([best, *(self.completed(it, budget) for it in fresh)], key=_total)
            if better is best:
                break
            best = better
        if thorough:
            best = min(best, self.completed(best.timetable, budget, thorough=True), key=_total)
        return replace(best, is_best=False, least=0.0)

    def completed(self, timetable: Timetable, budget: float, *, thorough: bool = False) -> Solution:
        """The best replacements for the money that the timetable leaves."""
        problem, is_exact = self._problem(timetable)
        budgets = np.maximum(budget - self._spending(timetable), 0)
        schedule = best_schedule(replace(problem, budgets=budgets), thorough=thorough)
        untouched = self.risks(timetable, np.full(len(self.pipe_costs), NEVER)).sum()
        risks = self.risks(timetable, schedule.years)
        least = max(untouched - schedule.bound, 0)
        return Solution(timetable, schedule.years, risks, least, schedule.is_best and is_exact)

    def risks(self, timetable: Timetable, pipe_years: Ints) -> Floats:
        """The risk in each year, with these scenarios and replacements."""
        risks = []
        for number, year in enumerate(self.years):
            state = self._state(_until(timetable, number))
            rates = state.rates_after(year, np.where(pipe_years == NEVER, -1, number - pipe_years))
            risks.append(state.model.risk_function.total(rates))
        return np.array(risks)

    def _state(self, timetable: Timetable) -> Replacements:
        """The network after the scenarios of a timetable, with what each replacement would then do."""
        if not self.base.study.break_model.uses_age:
            timetable = tuple((0, scenario) for _, scenario in timetable)
        if timetable not in self._states:
            before, (number, scenario) = self._state(timetable[:-1]).model, timetable[-1]
            study = self.scenarios[scenario].apply(replace(before.study, year=self.years[number]))
            self._states[timetable] = Replacements(before.of(replace(study, year=self.years[0])))
        return self._states[timetable]

    def _problem(self, timetable: Timetable) -> tuple[Problem, bool]:
        """The choice of replacements under a timetable, with no budgets yet; and whether it has all their overlaps."""
        if timetable not in self._problems:
            count, span = len(self.pipe_costs), len(self.years)
            states = [self._state(_until(timetable, number)) for number in range(span)]
            benefits = np.zeros((count, span))
            for number, (year, state) in enumerate(zip(self.years, states, strict=True)):
                slope = state.model.risk_function.marginal(state.model.rates_in(year))
                for start in range(number + 1):
                    benefits[:, start] += state.by_pipe(state.fall(year, number - start) * slope)[:count]
            benefits[np.any([np.isinf(self.pipe_costs), *(self._renews(it) for _, it in timetable)], axis=0)] = 0
            costs = np.where(np.isinf(self.pipe_costs), 0, self.pipe_costs)
            overlapping, overlaps, is_exact = self._overlaps(states, benefits)
            self._problems[timetable] = (
                Problem(benefits, costs, np.empty(0), _NO_PAIRS, overlapping, overlaps),
                is_exact,
            )
        return self._problems[timetable]

    def _overlaps(self, states: list[Replacements], benefits: Floats) -> tuple[Ints, Floats, bool]:
        """Two pipes of one pair of failures each claim all of its risk. The largest such overlaps are kept."""
        span = len(states)
        if not any(state.model.risk_function.paired.nnz for state in states):
            return _NO_PAIRS, np.empty(0), True
        order = np.argsort(-benefits.max(axis=1), kind="stable")[: np.count_nonzero(benefits.max(axis=1) > 0)]
        pipes = order[: _CHOICES_WITH_OVERLAPS // span]
        total = np.zeros((len(pipes) * span,) * 2)
        for number, (year, state) in enumerate(zip(self.years, states, strict=True)):
            falls = sparse.vstack([state.falls_by_group(year, number - start)[pipes] for start in range(number + 1)])
            total[: falls.shape[0], : falls.shape[0]] += (falls @ state.model.risk_function.paired @ falls.T).toarray()
        first, second = np.nonzero(np.triu(total) > 0)
        kept = np.argsort(-total[first, second], kind="stable")[:_MOST_OVERLAPS]
        choices = (pipes * span + np.arange(span)[:, None]).ravel()
        is_exact = len(pipes) == len(order) and len(kept) == len(first) and bool(np.all(total >= 0))
        return np.column_stack([choices[first[kept]], choices[second[kept]]]), total[first, second][kept], is_exact

    def _renews(self, scenario: int) -> Flags:
        """The pipes that a scenario replaces or relines, and that so are not replaced by themselves."""
        works = [it for it in works_in(self.scenarios[scenario]) if isinstance(it, Replace | Reline)]
        state = self._state(((0, scenario),))
        if not works:
            return np.zeros(len(self.pipe_costs), dtype=bool)
        _, chosen = assets_of(state.model.study, [pipe for work in works for pipe in work.pipes])
        return state.by_pipe(chosen.astype(np.float64))[: len(self.pipe_costs)] > 0

    def _jointly(self, budget: float) -> Timetable:
        """A first timetable, from each work's benefit alone. Works that overlap by over half exclude each other."""
        count, base = len(self.pipe_costs), self._states[()]
        problem, _ = self._problem(())
        benefits, removed, conflicts = [], [], []
        before = base.by_pipe(self.base.risk_function.shares(self.base.rates))
        for scenario in range(len(self.scenarios)):
            state = self._state(((0, scenario),))
            yearly = [self.base.total(TOTAL_RISK, year) - state.model.total(TOTAL_RISK, year) for year in self.years]
            benefits.append(np.cumsum(yearly[::-1])[::-1])
            removed.append(
                np.maximum(before - state.by_pipe(state.model.risk_function.shares(state.model.rates))[:count], 0)
            )
            rivals = self._renews(scenario) | (removed[-1] > before / 2)
            conflicts += [(pipe, count + scenario) for pipe in np.flatnonzero(rivals).tolist()]
        for a, b in combinations(range(len(removed)), 2):
            if np.minimum(removed[a], removed[b]).sum() > min(removed[a].sum(), removed[b].sum()) / 2:
                conflicts.append((count + a, count + b))
        joint = replace(
            problem,
            benefits=np.vstack([problem.benefits, *benefits]),
            costs=np.concatenate([problem.costs, self.costs]),
            budgets=np.full(len(self.years), budget),
            conflicts=np.array(conflicts, dtype=np.intp).reshape(-1, 2),
        )
        years = best_schedule(joint, thorough=self._is_small).years[count:].tolist()
        return tuple(sorted((year, scenario) for scenario, year in enumerate(years) if year != NEVER))

    def _timetables(self, chosen: Timetable, left: Floats, first: int) -> Iterator[Timetable]:
        """Every timetable that adds scenarios from `first` on to the chosen ones, within the money that is left."""
        yield tuple(sorted(chosen))
        for scenario in range(first, len(self.scenarios)):
            for year in np.flatnonzero(left >= self.costs[scenario]).tolist():
                spent = self.costs[scenario] * (np.arange(len(left)) == year)
                yield from self._timetables((*chosen, (year, scenario)), left - spent, scenario + 1)

    def _neighbours(self, timetable: Timetable, budget: float) -> Iterator[Timetable]:
        """Timetables with one scenario dropped, or one added or brought forward as far as it fits, or both."""
        bases = [timetable, *(tuple(it for it in timetable if it != gone) for gone in timetable)]
        yield from bases[1:]
        for kept in bases:
            left = budget - self._spending(kept)
            for scenario in sorted(set(range(len(self.scenarios))) - {it for _, it in kept}):
                for year in np.flatnonzero(left >= self.costs[scenario])[:1].tolist():
                    yield tuple(sorted([*kept, (year, scenario)]))

    def _spending(self, timetable: Timetable) -> Floats:
        spent = np.zeros(len(self.years))
        for year, scenario in timetable:
            spent[year] += self.costs[scenario]
        return spent


def _total(solution: Solution) -> float:
    return solution.total


def _until(timetable: Timetable, year: int) -> Timetable:
    return tuple(entry for entry in timetable if entry[0] <= year)
