"""The works, and their years, that remove most risk within a yearly budget."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints
from reports.folder import Writer
from riskbase.wording import counted, listed
from waterrisk.analyses.checks import run_checks
from waterrisk.analyses.options import PlanOptions
from waterrisk.analyses.plan.baseline import ages_not_known, in_turn, rule_of_thumb
from waterrisk.analyses.plan.schedule import NEVER
from waterrisk.analyses.plan.search import Search, Solution
from waterrisk.analyses.rank.assumptions import closing_entries, works_unpriced
from waterrisk.analyses.rank.comparison import appraisal
from waterrisk.analyses.rank.proposals import propose as proposals_for
from waterrisk.analyses.rank.ranking import with_scenarios
from waterrisk.analyses.rank.replacements import Replacements
from waterrisk.analyses.result import Result, Where, finished
from waterrisk.errors import InputError
from waterrisk.inputs.load import as_study
from waterrisk.inputs.sources import StudySource
from waterrisk.risk.measures import SERVICE, YEARLY_COST
from waterrisk.risk.model import RiskModel, starting_model
from waterrisk.scenarios import Replace
from waterrisk.scenarios.base import cost_of
from waterrisk.study.model import Scenario, Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BUDGET_FACTORS = (0.25, 0.5, 1, 2, 4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Result):
    """Works and their years. Each table has the columns of the CSV file of its name.

    Attributes
    ----------
    after
        The study in the plan's last year, with every work done.
    summary
        The cost and the risk that is left, and the `assumptions` and `warnings`.
    plan
        Each work, with its year, its cost and what it would remove by itself.
    by_year, by_budget
        The risk with the plan, by a rule of thumb and with nothing done: in each year, and for other budgets.

    Examples
    --------
    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = waterrisk.plan(waterrisk.copy_example("net3", folder), budget=200_000)
    >>> round(waterrisk.assess(result.after).summary["risk_m3_per_day"] / result.summary["risk_m3_per_day"], 9)
    1.0
    """

    after: Study = field(repr=False)
    plan: pd.DataFrame = field(repr=False)
    by_year: pd.DataFrame = field(repr=False)
    by_budget: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Plan of {counted(len(self.plan), 'work')} in {self.after.name}>"

    def plot(self, *, ax: Where = None) -> Figure:
        """Draw the risk against the budget and, for a plan of several years, year by year.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, or two of them for both panels. By default it makes a figure.
        """
        from reports.charts.works import plan_chart

        return plan_chart(self.by_budget, self.by_year, self.summary, ax)

    def _files(self) -> Mapping[str, Writer]:
        from reports.works import plan_files

        return plan_files(self._text_tables, self.summary)


def plan(
    source: StudySource,
    scenarios: Sequence[Scenario] | None = None,
    *,
    budget: float | str,
    years: int = PlanOptions.years,
    propose: int = PlanOptions.propose,
    only_scenarios: bool = PlanOptions.only_scenarios,
    **options: Any,
) -> Plan:
    """Choose the works, and their years, that leave least risk within a yearly budget.

    Parameters
    ----------
    source
        Anything that `assess` takes.
    scenarios
        Works to choose among. By default they are the study's.
    budget
        The most to spend in each year. What is not spent is not carried over.
    years
        How many years to plan. The risk is summed over them.
    propose
        How many works of each kind that `rank` proposes are offered as well.
    only_scenarios
        Whether to leave out the replacement of each pipe, which is otherwise offered too.
    **options
        Those of `load_study`.

    Raises
    ------
    InputError
        For any fault in the input, or if the budget buys nothing.

    Examples
    --------
    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = plan(waterrisk.copy_example("net3", folder), budget=200_000)
    >>> result.summary["cost"] <= 200_000, result.summary["reduction_m3_per_day"] > 0
    (True, True)
    """
    asked = PlanOptions(budget=cast(float, budget), years=years, propose=propose, only_scenarios=only_scenarios)
    budget = asked.budget
    study = with_scenarios(as_study(source, options), scenarios)
    base = starting_model(study)
    proposed, warnings = proposals_for(base, asked.propose)
    offered = list({it.name: it for it in [*proposed, *study.scenarios]}.values())
    each = Replacements(base)
    works = _priced_works(offered, each)
    useful = works[: len(offered) if only_scenarios else None].query("reduction_m3_per_day > 0")
    _refuse_if_nothing_to_buy(useful, budget)

    search, priced = _search(works, offered, each, asked)
    solutions: dict[float, Solution] = {}
    for factor in _BUDGET_FACTORS:
        cheaper = next(reversed(solutions.values()), None)
        solutions[budget * factor] = search.best(budget * factor, cheaper, thorough=factor == 1)
    chosen = solutions[budget]

    table = _chosen_works(works, chosen, priced, study.year)
    models = _carried_out(search, chosen, each.pipes)
    rule, queue = rule_of_thumb(each)
    by_rule = {
        amount: search.risks((), in_turn(queue, each.costs, amount, years)) if rule else np.full(years, np.nan)
        for amount in (0, *solutions)
    }
    idle = search.risks((), np.full(len(each.pipes), NEVER))
    by_year = pd.DataFrame(
        {
            "year": search.years,
            "cost": table.groupby("year")["cost"].sum().reindex(search.years, fill_value=0).to_numpy(),
            "risk_m3_per_day": [model.risk for model in models],
            "do_nothing_m3_per_day": idle,
            "baseline_m3_per_day": by_rule[budget],
        }
    )
    warnings += [*run_checks([works_too_dear, works_left_out], useful, budget), *run_checks([ages_not_known], rule)]
    result = Plan(
        after=models[-1].study,
        summary={**_figures(base, models, by_year, chosen, budget, rule), **closing_entries(base, warnings)},
        plan=table,
        by_year=by_year,
        by_budget=_by_budget(solutions, by_rule, idle),
    )
    return finished(result, study)


def _priced_works(offered: list[Scenario], each: Replacements) -> pd.DataFrame:
    """Every scenario and then every replacement, with its cost and what it would remove by itself."""
    base = each.model
    alone = [base.risk - base.of(it.apply(base.study)).risk for it in offered]
    return pd.DataFrame(
        {
            "scenario": [*(it.name for it in offered), *(f"replace {pipe}" for pipe in each.pipes)],
            "cost": [*(cost_of(it, base.study) for it in offered), *each.costs],
            "reduction_m3_per_day": [*alone, *each.savings(base.risk_function, base.study.year)],
        }
    )


def _search(
    works: pd.DataFrame, offered: list[Scenario], each: Replacements, asked: PlanOptions
) -> tuple[Search, Ints]:
    """Set up the search among the works that have a price. Also gives the row in `works` of each of its scenarios."""
    costs = works["cost"].fillna(np.inf).to_numpy()
    priced = np.flatnonzero(np.isfinite(costs[: len(offered)]))
    pipe_costs = np.where(asked.only_scenarios, np.inf, costs[len(offered) :])
    return Search(each, [offered[number] for number in priced], costs[priced], pipe_costs, asked.years), priced


def _chosen_works(works: pd.DataFrame, chosen: Solution, priced: Ints, first_year: int) -> pd.DataFrame:
    """The rows of `works` that a solution does, with their years."""
    when = np.concatenate([np.full(len(works) - len(chosen.pipe_years), NEVER), chosen.pipe_years])
    for year, scenario in chosen.timetable:
        when[priced[scenario]] = year
    table: pd.DataFrame = works.assign(year=when + first_year)[when != NEVER][["year", *works.columns]]
    return table.sort_values(["year", "reduction_m3_per_day"], ascending=[True, False], ignore_index=True)


def _by_budget(solutions: Mapping[float, Solution], by_rule: Mapping[float, Floats], idle: Floats) -> pd.DataFrame:
    """The mean risk over the plan's years for each budget, starting with none."""
    return pd.DataFrame(
        {
            "budget": [0.0, *solutions],
            "risk_m3_per_day": [idle.mean(), *(it.risks.mean() for it in solutions.values())],
            "baseline_m3_per_day": [risks.mean() for risks in by_rule.values()],
            "do_nothing_m3_per_day": idle.mean(),
        }
    )


def _refuse_if_nothing_to_buy(useful: pd.DataFrame, budget: float) -> None:
    """`useful` holds the works on offer that would remove some risk."""
    if useful.empty:
        raise InputError("no work would remove any risk, so there is nothing to plan. Add scenarios to the study.")
    if useful["cost"].isna().all():
        raise InputError(f"no plan can be made without costs. {works_unpriced(useful['scenario'].tolist())}")
    if useful["cost"].min() > budget:
        cheapest = useful.sort_values("cost").iloc[0]
        raise InputError(
            f"a budget of {budget:,.6g} a year buys nothing that removes risk. The cheapest such work is "
            f"'{cheapest['scenario']}', at {cheapest['cost']:,.2f}. Raise the budget, or check the costs' currency."
        )


def works_too_dear(useful: pd.DataFrame, budget: float) -> str | None:
    dear = useful[useful["cost"] > budget].sort_values("reduction_m3_per_day", ascending=False)["scenario"]
    if dear.empty:
        return None
    count = counted(len(dear), "work")
    return f"A year's budget is too small for {count}, and money is not carried over: {listed(dear)}."


def works_left_out(useful: pd.DataFrame, budget: float) -> str | None:
    unpriced = works_unpriced(useful["scenario"][useful["cost"].isna()].tolist())
    return unpriced and f"{unpriced} They are left out."


def _carried_out(search: Search, chosen: Solution, pipes: list[str]) -> list[RiskModel]:
    """Each year's assessment, with all works so far done together."""
    models = [search.base]
    for number, year in enumerate(search.years):
        study = replace(models[-1].study, year=year)
        for scenario in [it for start, it in chosen.timetable if start == number]:
            study = search.scenarios[scenario].apply(study)
        if replaced := [pipes[place] for place in np.flatnonzero(chosen.pipe_years == number)]:
            study = Replace(replaced).apply(study)
        models.append(models[-1].of(study))
    return models[1:]


def _figures(
    base: RiskModel, models: list[RiskModel], by_year: pd.DataFrame, chosen: Solution, budget: float, rule: str | None
) -> dict[str, Any]:
    """The headline figures. `gap` is how far the risk removed may fall short of the most that any plan removes."""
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
    figures.update(models[-1].totals([*models[-1].volumes[1:], *SERVICE]))
    if years := appraisal(base):
        states = [models[min(number, len(models) - 1)] for number in range(len(years))]
        value = sum(
            discount * (base.total(YEARLY_COST, year) - it.total(YEARLY_COST, year))
            for (year, discount), it in zip(years, states, strict=True)
        )
        cost = float(study.economics.discounts(len(by_year)) @ by_year["cost"])
        figures.update(present_value=value, present_cost=cost, benefit_cost_ratio=value / cost if cost else None)
    return figures
