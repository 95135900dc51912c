"""Searches for the plan that does best by its `Goal`.

Renewals change only rates, so for any timetable of scenarios the solver places them exactly. Scenarios
change the network and interact strongly, so each timetable of them is assessed in full.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice
from operator import attrgetter

import numpy as np

from network.arrays import Flags, Floats, Ints
from riskbase.progress import tracked
from waterrisk.analyses.plan.bound import most_benefit
from waterrisk.analyses.plan.goal import NEXT_TO_NOTHING, Goal, goal_of, money_goal
from waterrisk.analyses.plan.runs import Packing, best_runs
from waterrisk.analyses.plan.schedule import MOST_PROVED, NEVER, NO_PAIRS, Allocation, best_schedule
from waterrisk.analyses.plan.sites import Sites
from waterrisk.analyses.plan.stretches import Stretches
from waterrisk.analyses.rank.appraisal import costs_of_mains
from waterrisk.risk.measures import TOTAL_RISK, Measure
from waterrisk.risk.model import RiskModel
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
# Where sites have a cost, each choice of stretch and year takes about this many times as long to prove.
_RUNS_PER_STRETCH = 3
_TOTAL = attrgetter("total")


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan: when each scenario is done and each stretch renewed, and the `total` that it comes to by the goal.

    No plan's total is under `least`.
    """

    timetable: Timetable
    renewal_years: Ints
    total: float
    least: float = -np.inf
    is_best: bool = False


class Search:
    """Finds plans of `span` years for any budget, and keeps what it has assessed from one budget to the next.

    `costs` are those of the scenarios, and `renewal_costs` those of the stretches: infinite for one that may not be
    renewed. `money` is the goal that values a plan, whatever it goes by, if benefits have a price.
    """

    def __init__(
        self, stretches: Stretches, scenarios: Sequence[Scenario], costs: Floats, renewal_costs: Floats, span: int
    ) -> None:
        base = stretches.model
        self.stretches, self.base, self.scenarios = stretches, base, scenarios
        self.costs, self.renewal_costs = costs, renewal_costs
        self.years = range(base.study.year, base.study.year + span)
        self.goal, self.sites = goal_of(base.study, span), Sites(stretches.ends, base.study.economics.job or 0.0)
        self.money = money_goal(base.study, span) if base.study.values_benefits else None
        self.untouched = np.full(len(renewal_costs), NEVER)
        self._states: dict[Timetable, Stretches] = {(): stretches}
        self._problems: dict[Timetable, tuple[Allocation, bool]] = {}
        self._most_timetables = _EFFORT // max(base.cut_sets.graph.unit_count, _LEAST_SIZE)
        choices = np.isfinite(renewal_costs).sum() * span
        self._is_small = choices * (_RUNS_PER_STRETCH if self.sites.job else 1) <= MOST_PROVED

    @cached_property
    def laying(self) -> Floats:
        """What each scenario spends on new mains, where that counts."""
        if not self.goal.is_money:
            return np.zeros(len(self.costs))
        laying = np.array([sum(costs_of_mains(it, self.base.study)) for it in self.scenarios], dtype=np.float64)
        return np.nan_to_num(np.minimum(laying, self.costs))

    def best(self, budget: float, known: Solution | None = None, *, thorough: bool = True) -> Solution:
        """Find the best plan that it can. `known` is one within the budget, which the result will be no worse than."""
        found = self._searched(budget, known, thorough=thorough)
        return self._without_scraps(found, budget) if thorough else found

    def _searched(self, budget: float, known: Solution | None, *, thorough: bool) -> Solution:
        """Try every timetable if there are few enough. Otherwise start from a likely one, and try its neighbours."""
        most = max(self._most_timetables, 1) if thorough and self._is_small else 1
        every = list(islice(self._timetables((), np.full(len(self.years), budget), 0), most + 1))
        earlier = [known] if known else []
        if len(every) <= most:
            found = [self.completed(timetable, budget, thorough=thorough or self._is_small) for timetable in every]
            best = min([*found, *earlier], key=_TOTAL)
            return replace(best, is_best=all(it.is_best for it in found), least=min(it.least for it in found))
        tried = dict.fromkeys([(), self._jointly(budget), *(it.timetable for it in earlier)])
        best = min([*(self.completed(it, budget) for it in tried), *earlier], key=_TOTAL)
        while thorough and (room := self._most_timetables // len(self.years) - len(tried)) > 0:
            fresh = [it for it in dict.fromkeys(self._neighbours(best.timetable, budget)) if it not in tried][:room]
            tried.update(dict.fromkeys(fresh))
            better = min([best, *(self.completed(it, budget) for it in tracked(fresh, "Timetables"))], key=_TOTAL)
            if better is best:
                break
            best = better
        if thorough:
            best = min(best, self.completed(best.timetable, budget, thorough=True, bounded=False), key=_TOTAL)
        return replace(best, is_best=False, least=-np.inf)

    def _without_scraps(self, found: Solution, budget: float) -> Solution:
        """Drop each project that, beside the others, removes next to nothing or does not pay."""
        goal, floor = self.goal, self._floor(budget)[0]
        for entry in reversed(found.timetable):
            rest = tuple(it for it in found.timetable if it != entry)
            without = self.total(rest, found.renewal_years)
            if without - found.total <= (0 if goal.is_money else floor):
                kept = min(Solution(rest, found.renewal_years, without), self.completed(rest, budget), key=_TOTAL)
                found = replace(kept, least=found.least, is_best=found.is_best)
        years, total = found.renewal_years, found.total
        for stretches, least in self._doubtful(found, budget):
            fewer = years.copy()
            fewer[stretches] = NEVER
            without = self.total(found.timetable, fewer)
            if without - total <= least and self.spending(found.timetable, fewer).max() <= budget * (1 + 1e-12):
                years, total = fewer, without
        return replace(found, renewal_years=years, total=total)

    def _doubtful(self, found: Solution, budget: float) -> list[tuple[Ints, float]]:
        """The stretches and runs that may add too little to the rest of a plan, each with what it must add."""
        goal, job, (floor, rate) = self.goal, self.sites.job, self._floor(budget)
        gains, doubtful = self.shared_gains(found, goal, at_margin=True)[0], []
        for year, run in self.sites.projects(found.renewal_years):
            share = 0 if goal.is_money else 1 - year / len(self.years)
            net = gains[run] - self.renewal_costs[run] * (goal.spent - goal.kept)[year]
            least = share * (rate * self.renewal_costs[run] if job else np.full(len(run), floor))
            doubtful += [(net[it], run[[it]], least[it]) for it in np.flatnonzero(net <= least)]
            if job and net.sum() - job * goal.spent[year] <= share * floor:
                doubtful.append((net.sum(), run, share * floor))
        return [(stretches, least) for _, stretches, least in sorted(doubtful, key=lambda it: it[0])]

    def completed(
        self, timetable: Timetable, budget: float, *, thorough: bool = False, bounded: bool = True
    ) -> Solution:
        """The best renewals for the money that the timetable leaves."""
        gross, is_exact = self._problem(timetable)
        problem = replace(self._net(gross, budget), budgets=np.maximum(budget - self._spending(timetable), 0))
        worth, floor = gross.benefits.max(axis=1), self._floor(budget)[0]
        if self.sites.job:
            packing = Packing(problem, self.sites, self.sites.job * self.goal.spent, worth, floor)
            years, is_best = best_runs(packing, thorough=thorough)
            most = packing.value(years) if is_best else most_benefit(packing) if thorough and bounded else np.inf
        else:
            schedule = best_schedule(_only(problem, worth >= floor), thorough=thorough)
            years, is_best, most = schedule.years, schedule.is_best, schedule.bound
        least = self.total(timetable, self.untouched) - most
        return Solution(timetable, years, self.total(timetable, years), least, is_best and is_exact)

    def returns_alone(self) -> Floats:
        """Under a goal of money, each stretch's benefit for its cost, as a project by itself in the first year."""
        gross, _ = self._problem(())
        costs = np.where(np.isinf(gross.costs), 0, gross.costs)
        return np.asarray((gross.benefits[:, 0] + costs * self.goal.kept[0]) / (gross.costs + self.sites.job + 1e-9))

    def _floor(self, budget: float) -> tuple[float, float]:
        """The least that a project must remove; and the least for its cost that a stretch must, to count at all.

        Both go by the renewal that removes most, of those that a year's budget could buy.
        """
        problem, _ = self._problem(())
        worth = np.where(problem.costs + self.sites.job <= budget, problem.benefits.max(axis=1), 0)
        best = int(worth.argmax())
        if self.goal.is_money:
            return NEXT_TO_NOTHING * min(max(worth[best], 0), budget), 0.0
        floor = NEXT_TO_NOTHING * max(worth[best], 0)
        return floor, floor / budget

    def _net(self, gross: Allocation, budget: float) -> Allocation:
        """The problem with each cost taken off its benefit, where that is money.

        A stretch that removes next to nothing for its cost is given a slight loss, so that it only ever joins others.
        """
        costs, rate = np.where(np.isinf(gross.costs), 0, gross.costs)[:, None], self._floor(budget)[1]
        is_weak = gross.benefits.max(axis=1, keepdims=True) < rate * costs
        benefits = gross.benefits - costs * (self.goal.spent - self.goal.kept)
        return replace(gross, benefits=np.where(is_weak, np.minimum(benefits, -1e-6 * rate * costs), benefits))

    def total(self, timetable: Timetable, renewal_years: Ints, goal: Goal | None = None) -> float:
        """What a plan comes to by a goal, which by default is the search's."""
        goal = goal or self.goal
        levels = self.levels(timetable, renewal_years, goal.measure, len(goal.weights))
        if not goal.is_money:
            return float(goal.weights @ levels)
        spent = goal.spent @ self.spending(timetable, renewal_years)
        return float(goal.weights @ levels + spent - self.life_left(timetable, renewal_years, goal))

    def life_left(self, timetable: Timetable, renewal_years: Ints, goal: Goal) -> float:
        """The present value, at the end of the appraisal, of the mains that a plan lays."""
        done = renewal_years != NEVER
        of_scenarios = sum(goal.kept[year] * self.laying[scenario] for year, scenario in timetable)
        return float(goal.kept[renewal_years[done]] @ self.stretches.costs[done] + of_scenarios)

    def spending(self, timetable: Timetable, renewal_years: Ints) -> Floats:
        """What a plan spends in each year."""
        return self._spending(timetable) + self.sites.spending(renewal_years, self.stretches.costs, len(self.years))

    def levels(
        self, timetable: Timetable, renewal_years: Ints, measure: Measure = TOTAL_RISK, count: int | None = None
    ) -> Floats:
        """A measure in each year of the plan, or in `count` years, with these scenarios and renewals."""
        numbers = range(count or len(self.years))
        states = [self._after(timetable, renewal_years, number) for number in numbers]
        return np.array([state.model.function(measure).total(rates) for state, rates in states])

    def _after(self, timetable: Timetable, renewal_years: Ints, number: int) -> tuple[Stretches, Floats]:
        """The network in a year from 0, and its rates."""
        state = self._state(_until(timetable, number))
        return state, state.rates_after(
            self.years[0] + number, np.where(renewal_years == NEVER, -1, number - renewal_years)
        )

    def shared_gains(self, plan: Solution, goal: Goal, *, at_margin: bool = False) -> tuple[Floats, Floats]:
        """What each stretch, and each entry of the timetable, takes off a goal's measure. They add up to the plan's.

        Scenarios are taken in turn, and then the renewals together. Two that remove the same risk get half each;
        or, `at_margin`, none of it.
        """
        stretches, scenarios = np.zeros(len(self.renewal_costs)), np.zeros(len(plan.timetable))
        for number in np.flatnonzero(goal.weights).tolist():
            year, weight = self.years[0] + number, goal.weights[number]
            state, after = self._after(plan.timetable, plan.renewal_years, number)
            before = state.model.rates_in(year)
            slope = state.model.function(goal.measure).marginal(after if at_margin else (before + after) / 2)
            stretches += weight * ((before - after) * slope)[: len(stretches)]
            done = len(_until(plan.timetable, number))
            steps = [self._state(plan.timetable[:it]).model.total(goal.measure, year) for it in range(done + 1)]
            scenarios[:done] -= weight * np.diff(steps)
        return stretches, scenarios

    def stages(self, timetable: Timetable) -> dict[str, RiskModel]:
        """The model after each scenario of a timetable in turn, under the scenario's name."""
        return {
            self.scenarios[it].name: self._state(timetable[:done]).model for done, (_, it) in enumerate(timetable, 1)
        }

    def _state(self, timetable: Timetable) -> Stretches:
        """The network after the scenarios of a timetable, with what each renewal would then do."""
        if not self.base.study.break_model.uses_age:
            timetable = tuple((0, scenario) for _, scenario in timetable)
        if timetable not in self._states:
            before, (number, scenario) = self._state(timetable[:-1]).model, timetable[-1]
            study = self.scenarios[scenario].apply(replace(before.study, year=self.years[number]))
            self._states[timetable] = Stretches(before.of(replace(study, year=self.years[0])))
        return self._states[timetable]

    def _problem(self, timetable: Timetable) -> tuple[Allocation, bool]:
        """The choice of renewals under a timetable, with no budgets yet; and whether it has all their overlaps."""
        if timetable not in self._problems:
            count, span = len(self.renewal_costs), len(self.years)
            states = [self._state(_until(timetable, number)) for number in range(len(self.goal.weights))]
            benefits = np.zeros((count, span))
            for number, (weight, state) in enumerate(zip(self.goal.weights, states, strict=True)):
                year = self.years[0] + number
                slope = weight * state.model.function(self.goal.measure).marginal(state.model.rates_in(year))
                for start in range(min(number + 1, span)):
                    benefits[:, start] += (state.fall(year, number - start) * slope)[:count]
            is_barred = np.any([np.isinf(self.renewal_costs), *(self._renews(it) for _, it in timetable)], axis=0)
            benefits[is_barred] = 0
            overlapping, overlaps, is_exact = self._overlaps(states, benefits)
            costs = np.where(is_barred, np.inf, self.renewal_costs)
            self._problems[timetable] = (
                Allocation(benefits, costs, np.empty(0), NO_PAIRS, overlapping, overlaps),
                is_exact,
            )
        return self._problems[timetable]

    def _overlaps(self, states: list[Stretches], benefits: Floats) -> tuple[Ints, Floats, bool]:
        """The largest gains that two renewals count twice, as `Allocation` has them; and whether those are all.

        They come of pairs of failures, all of whose risk is claimed by the renewal of either pipe.
        """
        span, functions = len(self.years), [state.model.function(self.goal.measure) for state in states]
        if not any(it.has_pairs for it in functions):
            return NO_PAIRS, np.empty(0), True
        order = np.argsort(-benefits.max(axis=1), kind="stable")[: np.count_nonzero(benefits.max(axis=1) > 0)]
        pipes = order[: _CHOICES_WITH_OVERLAPS // span]
        total = np.zeros((len(pipes) * span,) * 2)
        for number, (weight, state, function) in enumerate(zip(self.goal.weights, states, functions, strict=True)):
            ages = number - np.arange(min(number + 1, span))
            drops = np.concatenate([state.fall(self.years[0] + number, age)[pipes] for age in ages.tolist()])
            between = np.tile(function.between(pipes), (len(ages), len(ages)))
            total[: len(drops), : len(drops)] += weight * np.outer(drops, drops) * between
        first, second = np.nonzero(np.triu(total) > 0)
        kept = np.argsort(-total[first, second], kind="stable")[:_MOST_OVERLAPS]
        choices = (pipes * span + np.arange(span)[:, None]).ravel()
        is_exact = len(pipes) == len(order) and len(kept) == len(first) and bool(np.all(total >= 0))
        return np.column_stack([choices[first[kept]], choices[second[kept]]]), total[first, second][kept], is_exact

    def _renews(self, scenario: int) -> Flags:
        """The stretches that a scenario replaces or relines, and that so are not renewed by themselves."""
        study, count = self._state(((0, scenario),)).model.study, len(self.renewal_costs)
        renews = np.zeros(count, dtype=bool)
        for work in works_in(self.scenarios[scenario]):
            if isinstance(work, Replace | Reline):
                _, chosen = work._assets(study) if isinstance(work, Replace) else assets_of(study, work.pipes)
                renews |= chosen[:count]
        return renews

    def _jointly(self, budget: float) -> Timetable:
        """A first timetable, from each work's benefit alone. Works that overlap by over half exclude each other."""
        count, goal, span = len(self.renewal_costs), self.goal, len(self.years)
        gross, _ = self._problem(())
        problem = _only(self._net(gross, budget), gross.benefits.max(axis=1) >= self._floor(budget)[0])
        benefits, removed, conflicts = [], [], []
        before = self.base.by_component(goal.measure)[:count]
        idle = self.levels((), self.untouched, goal.measure, len(goal.weights))
        for scenario in range(len(self.scenarios)):
            yearly = goal.weights * (idle - self.levels(((0, scenario),), self.untouched, goal.measure, len(idle)))
            cost = self.costs[scenario] * goal.spent - self.laying[scenario] * goal.kept
            benefits.append(np.cumsum(yearly[::-1])[::-1][:span] - cost)
            after = self._state(((0, scenario),)).model.by_component(goal.measure)[:count]
            removed.append(np.maximum(before - after, 0))
            rivals = self._renews(scenario) | (removed[-1] > before / 2)
            conflicts += [(pipe, count + scenario) for pipe in np.flatnonzero(rivals).tolist()]
        for a, b in combinations(range(len(removed)), 2):
            if np.minimum(removed[a], removed[b]).sum() > min(removed[a].sum(), removed[b].sum()) / 2:
                conflicts.append((count + a, count + b))
        joint = replace(
            problem,
            benefits=np.vstack([problem.benefits - self.sites.job * goal.spent, *benefits]),
            costs=np.concatenate([problem.costs + self.sites.job, self.costs]),
            budgets=np.full(span, budget),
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
        """What the scenarios of a timetable cost in each year."""
        spent = np.zeros(len(self.years))
        for year, scenario in timetable:
            spent[year] += self.costs[scenario]
        return spent


def _only(problem: Allocation, kept: Flags) -> Allocation:
    """The problem with no benefit in the works that are not kept, and with no infinite cost."""
    costs = np.where(np.isinf(problem.costs), 0, problem.costs)
    return replace(problem, benefits=np.where(kept[:, None], problem.benefits, 0), costs=costs)


def _until(timetable: Timetable, year: int) -> Timetable:
    """The part of a timetable that is done by a year from 0."""
    return tuple(entry for entry in timetable if entry[0] <= year)
