"""The works, and their years, that remove most risk within a yearly budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints
from riskbase.wording import counted, listed
from waterrisk.analyses.plan.schedule import NEVER
from waterrisk.analyses.plan.search import Search, Solution
from waterrisk.analyses.rank.assumptions import closing_entries
from waterrisk.analyses.rank.comparison import appraisal
from waterrisk.analyses.rank.proposals import propose as proposals_for
from waterrisk.analyses.rank.ranking import unpriced_warning, with_scenarios
from waterrisk.analyses.rank.replacements import Replacements
from waterrisk.analyses.result import write_results
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.risk.model import RiskModel, starting_model
from waterrisk.scenarios import Replace, Scenario
from waterrisk.scenarios.scenario import cost_of
from waterrisk.study.model import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_YEARS = 60
_BUDGET_FACTORS = (0.25, 0.5, 1, 2, 4)
_TABLES = ("plan", "by_year", "by_budget")


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Each table has the columns of the CSV file of its name. `after` is the study in the plan's last year."""

    after: Study = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    plan: pd.DataFrame = field(repr=False)
    by_year: pd.DataFrame = field(repr=False)
    by_budget: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Plan of {counted(len(self.plan), 'work')} in {self.after.name}>"

    def plot(self) -> Figure:
        """Risk against budget and, for a plan of several years, year by year."""
        from reports.charts.works import plan_chart

        return plan_chart(self.by_budget, self.by_year, self.summary)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the report, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.works import plan_files

        write_results(
            folder, plan_files({name: getattr(self, name) for name in _TABLES}, self.summary), self.after.files
        )


def plan(
    source: StudySource | Study,
    scenarios: Sequence[Scenario] | None = None,
    *,
    budget: float,
    years: int = 1,
    propose: int = 0,
    only_scenarios: bool = False,
    **options: Unpack[Options],
) -> Plan:
    """Choose the works that leave least risk over `years`, spending at most `budget` in each.

    It chooses among the scenarios (or else the study's), up to `propose` of each kind that `rank` proposes and,
    unless `only_scenarios`, the replacement of each pipe. The source and the options are those of `assess`.
    Raises `InputError` for any fault in the input, or if the budget buys nothing.
    """
    if not 0 < budget < np.inf:
        raise InputError(f"the budget is {budget:g}. Give what can be spent in each year, above zero.")
    if not 1 <= years <= MOST_YEARS:
        raise InputError(f"the plan is for {years} years. Give a number from 1 to {MOST_YEARS}.")
    base = starting_model(with_scenarios(as_study(source, options), scenarios, propose))
    proposed, warnings = proposals_for(base, propose)
    offered = list({it.name: it for it in [*proposed, *base.study.scenarios]}.values())
    each = Replacements(base)
    alone = [base.risk - RiskModel(it.apply(base.study), base).risk for it in offered]
    works = pd.DataFrame(
        {
            "scenario": [*(it.name for it in offered), *(f"replace {pipe}" for pipe in each.pipes)],
            "cost": [*(cost_of(it, base.study) for it in offered), *each.costs],
            "reduction_m3_per_day": [*alone, *each.savings(base.risk_form, base.study.year)],
        }
    )
    warnings += _check_works(works[: len(offered)] if only_scenarios else works, budget)
    costs = works["cost"].fillna(np.inf).to_numpy()
    priced = np.flatnonzero(np.isfinite(costs[: len(offered)]))
    pipe_costs = np.where(only_scenarios, np.inf, costs[len(offered) :])
    search = Search(each, [offered[number] for number in priced], costs[priced], pipe_costs, years)

    solutions: dict[float, Solution] = {}
    for factor in _BUDGET_FACTORS:
        solutions[factor] = search.best(budget * factor, next(reversed(solutions.values()), None), thorough=factor == 1)
    chosen = solutions[1]
    when = np.concatenate([np.full(len(offered), NEVER), chosen.pipe_years])
    for year, scenario in chosen.timetable:
        when[priced[scenario]] = year
    table = works.assign(year=when + base.study.year)[when != NEVER][["year", *works.columns]]
    outlooks = _carried_out(search, chosen, each.pipes)
    rule, queue = _rule_of_thumb(base, each)

    def by_rule(amount: float) -> Floats:
        return search.risks((), _in_turn(queue, each.costs, amount, years)) * (1 if rule else np.nan)

    idle = search.risks((), np.full(len(each.pipes), NEVER))
    by_year = pd.DataFrame(
        {
            "year": search.years,
            "cost": table.groupby("year")["cost"].sum().reindex(search.years, fill_value=0).to_numpy(),
            "risk_m3_per_day": [outlook.risk for outlook in outlooks],
            "do_nothing_m3_per_day": idle,
            "baseline_m3_per_day": by_rule(budget),
        }
    )
    curve = [(budget * it, found.risks.mean(), by_rule(budget * it).mean()) for it, found in solutions.items()]
    by_budget = pd.DataFrame(
        [(0.0, idle.mean(), by_rule(0).mean()), *curve], columns=["budget", "risk_m3_per_day", "baseline_m3_per_day"]
    )
    if rule not in (None, "oldest first"):
        warnings.append(f"Most pipes have no year laid, so the plan is compared with '{rule}' and not 'oldest first'.")
    return Plan(
        after=outlooks[-1].study,
        summary={**_figures(base, outlooks, by_year, chosen, budget, rule), **closing_entries(base, warnings)},
        plan=table.sort_values(["year", "reduction_m3_per_day"], ascending=[True, False], ignore_index=True),
        by_year=by_year,
        by_budget=by_budget.assign(do_nothing_m3_per_day=idle.mean()),
    )


def _check_works(works: pd.DataFrame, budget: float) -> list[str]:
    """Raises `InputError` if nothing useful can be bought, and warns of what cannot."""
    useful = works[works["reduction_m3_per_day"] > 0]
    unpriced = useful["scenario"][useful["cost"].isna()].tolist()
    if useful.empty:
        raise InputError("no work would remove any risk, so there is nothing to plan. Add scenarios to the study.")
    if len(unpriced) == len(useful):
        raise InputError(f"no plan can be made without costs. {unpriced_warning(unpriced)}")
    cheapest = useful.sort_values("cost").iloc[0]
    if useful["cost"].min() > budget:
        raise InputError(
            f"a budget of {budget:,.6g} a year buys nothing that removes risk. The cheapest such work is "
            f"'{cheapest['scenario']}', at {useful['cost'].min():,.2f}. Raise the budget, or check the costs' currency."
        )
    dear = useful[useful["cost"] > budget].sort_values("reduction_m3_per_day", ascending=False)["scenario"]
    too_dear = (
        f"A year's budget is too small for {counted(len(dear), 'work')}, and money is not carried over: {listed(dear)}."
    )
    return [too_dear] * bool(len(dear)) + ([f"{unpriced_warning(unpriced)} They are left out."] if unpriced else [])


def _carried_out(search: Search, chosen: Solution, pipes: list[str]) -> list[RiskModel]:
    """Each year's assessment, with all works so far done together."""
    outlooks = [search.base]
    for number, year in enumerate(search.years):
        study = replace(outlooks[-1].study, year=year)
        for scenario in [it for start, it in chosen.timetable if start == number]:
            study = search.scenarios[scenario].apply(study)
        if replaced := [pipes[place] for place in np.flatnonzero(chosen.pipe_years == number)]:
            study = Replace(replaced).apply(study)
        outlooks.append(RiskModel(study, outlooks[-1]))
    return outlooks[1:]


def _rule_of_thumb(base: RiskModel, each: Replacements) -> tuple[str | None, Ints]:
    """Its name, and the pipes in its order. There is none where no pipe has a price."""
    if np.isnan(each.costs).all():
        return None, np.empty(0, dtype=np.intp)
    assets = base.cut_sets.assets
    laid = assets.groupby("pipe", sort=False)["installed"].min().to_numpy(dtype=np.float64)
    if np.isfinite(laid).mean() >= 0.5:
        return "oldest first", np.argsort(laid, kind="stable")
    per_metre = each.by_pipe(base.rates) / np.maximum(each.by_pipe(assets["length_m"].to_numpy()), 1e-9)
    return "highest break rate first", np.argsort(-per_metre.astype(np.float32), kind="stable")


def _in_turn(queue: Ints, costs: Floats, budget: float, span: int) -> Ints:
    """Each year takes, in order, the pipes that still fit its budget."""
    years, waiting = np.full(len(costs), NEVER), [(pipe, costs[pipe]) for pipe in queue.tolist() if budget]
    for year in range(span):
        left, later = budget, []
        for pipe, cost in waiting:
            if cost <= left:
                years[pipe], left = year, left - cost
            else:
                later.append((pipe, cost))
        waiting = later
    return years


def _figures(
    base: RiskModel, outlooks: list[RiskModel], by_year: pd.DataFrame, chosen: Solution, budget: float, rule: str | None
) -> dict[str, Any]:
    study, last, means = base.study, by_year.iloc[-1], by_year.mean()
    removed, most = (
        by_year["do_nothing_m3_per_day"].sum() - chosen.total,
        by_year["do_nothing_m3_per_day"].sum() - chosen.least,
    )
    figures = {
        "name": study.name,
        "year": study.year,
        "years": len(by_year),
        "budget": budget,
        "cost": float(by_year["cost"].sum()),
        "risk_before_m3_per_day": base.risk,
        "risk_m3_per_day": float(last["risk_m3_per_day"]),
        "do_nothing_m3_per_day": float(last["do_nothing_m3_per_day"]),
        "reduction_m3_per_day": float(last["do_nothing_m3_per_day"] - last["risk_m3_per_day"]),
        "mean_risk_m3_per_day": float(means["risk_m3_per_day"]),
        "baseline": rule,
        "baseline_m3_per_day": float(last["baseline_m3_per_day"]) if rule else None,
        "is_best": chosen.is_best,
        "gap": 0.0 if chosen.is_best else max(float(1 - removed / most), 0.0) if chosen.least else None,
    }
    if study.hydraulics:
        figures["pressure_risk_m3_per_day"] = outlooks[-1].pressure_risk
    if years := appraisal(base):
        states = [outlooks[min(number, len(outlooks) - 1)] for number in range(len(years))]
        value = sum(
            discount * (base.money_in(year) - it.money_in(year))
            for (year, discount), it in zip(years, states, strict=True)
        )
        cost = float(study.economics.discounts(len(by_year)) @ by_year["cost"])
        figures.update(present_value=value, present_cost=cost, benefit_cost_ratio=value / cost if cost else None)
    return figures
