"""The works, and their years, that do most good within a yearly budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from network import Network
from reports.charts.works import plan_chart
from reports.plan import plan_files
from riskbase.progress import tracked
from riskbase.wording import counted
from waterrisk.analyses.notices.prices import placeholder_prices
from waterrisk.analyses.notices.self_check import self_check
from waterrisk.analyses.options import PlanOptions
from waterrisk.analyses.plan import findings
from waterrisk.analyses.plan.figures import Figures
from waterrisk.analyses.plan.projects import Projects
from waterrisk.analyses.plan.search import Search, Solution
from waterrisk.analyses.plan.stretches import Stretches, with_long_mains_in_parts
from waterrisk.analyses.rank.appraisal import goes_by_price_of_mains
from waterrisk.analyses.rank.findings import closing_entries, standing_notices
from waterrisk.analyses.rank.proposals import propose as proposals_for
from waterrisk.analyses.rank.ranking import with_scenarios
from waterrisk.analyses.result import Chart, Files, Result, Where, finished
from waterrisk.inputs.load import as_study
from waterrisk.inputs.sources import StudySource
from waterrisk.risk.measures import OBJECTIVES
from waterrisk.risk.model import RiskModel, starting_model
from waterrisk.scenarios import Replace
from waterrisk.scenarios.base import cost_of, works_in
from waterrisk.scenarios.pipe_works import renewed
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Scenario, Study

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
        Each work, with its year, its cost, its project and what it would remove by itself.
    projects
        Each run of adjoining mains, or scenario: where it is, what it costs and gains, and why it was chosen.
    comparison
        The plan beside the rules of thumb.
    by_year, by_budget
        The risk with the plan, by a rule of thumb and with nothing done: in each year, and for other budgets.

    Examples
    --------
    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = waterrisk.plan(waterrisk.copy_example("net3", folder), budget=200_000)
    >>> round(waterrisk.assess(result.after).summary["total_risk_m3_per_day"] / result.summary["risk_m3_per_day"], 9)
    1.0
    """

    after: Study = field(repr=False)
    plan: pd.DataFrame = field(repr=False)
    by_year: pd.DataFrame = field(repr=False)
    by_budget: pd.DataFrame = field(repr=False)
    projects: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    # The network, the pipes that each project is on, and the coordinate system.
    _places: tuple[Network, Mapping[int, Sequence[str]], str | None] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Plan of {counted(len(self.plan), 'work')} in {self.after.name}>"

    def plot(self, *, ax: Where = None) -> Chart:
        """Draw the risk against the budget and, for a plan of several years, year by year.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on, or two of them for both panels. By default it makes a figure.
        """
        return plan_chart(self.by_budget, self.by_year, self.summary, ax)

    def _files(self) -> Files:
        return plan_files(self._text_tables, self.summary, *self._places)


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
    """Choose the works, and their years, that do most good within a yearly budget.

    The study's `objective` says what that is: least water undelivered, least time without it for customers, most
    benefit less cost, or fewest breaks.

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
        Those of `load_study`, such as `objective`.

    Raises
    ------
    InputError
        For any fault in the input, or if the budget is too small for any work. That no work pays is a result.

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
    study = with_scenarios(as_study(source, options, needs_supply=False), scenarios)
    findings.refuse_if_it_cannot_be_valued(study, asked.years)
    base = starting_model(study)
    proposed, notices = proposals_for(base, asked.propose)
    offered = list({it.name: it for it in [*proposed, *study.scenarios]}.values())
    scenario_works = _scenario_works(offered, base)
    stretches, useful = _on_offer(base, offered, scenario_works, asked)
    # Where the risk is known to be higher, that no work seems to help is a result, which comes with its warning.
    if len(useful) or not (study.objective == "money" or self_check(base).figures.get("risk_is_higher")):
        findings.refuse_if_nothing_to_buy(useful, budget)

    priced = scenario_works.dropna(subset="cost")
    costs = np.where(asked.only_scenarios | np.isnan(stretches.costs), np.inf, stretches.costs)
    search = Search(stretches, [offered[it] for it in priced.index], priced["cost"].to_numpy(), costs, asked.years)
    solutions: dict[float, Solution] = {}
    for factor in tracked(_BUDGET_FACTORS, "Budgets"):
        cheaper = next(reversed(solutions.values()), None)
        solutions[budget * factor] = search.best(budget * factor, cheaper, thorough=factor == 1)

    models = _carried_out(search, solutions[budget])
    projects = Projects(search, solutions[budget], priced["reduction_m3_per_day"].to_numpy())
    figures = Figures(search, solutions, budget, models)
    result = Plan(
        after=models[-1].study,
        summary={**figures.summary(), **closing_entries(stretches.model, findings.plan_assumptions(study))},
        plan=projects.works,
        by_year=figures.by_year,
        by_budget=figures.by_budget(),
        projects=projects.table,
        comparison=figures.comparison,
        _places=(study.network, projects.pipes, study.layers.crs if study.layers else study.crs),
    )
    if np.isfinite(costs).any() or any(goes_by_price_of_mains(offered[it]) for it in priced.index):
        notices = [*placeholder_prices(study), *notices]
    standing = standing_notices(stretches.model)
    notices += findings.bought_notices(search.stages(solutions[budget].timetable), models[-1], standing)
    notices += findings.project_notices(study, projects.table, base.cut_sets.assets)
    notices += findings.stub_notices(stretches)
    notices += findings.left_out_notices(study, useful, budget, figures.rule)
    return finished(result, study, [*notices, *standing])


def _scenario_works(offered: list[Scenario], base: RiskModel) -> pd.DataFrame:
    """Each scenario's cost, and what it would remove by itself: of the risk and, as its `gain`, by the objective."""
    measure, rows = OBJECTIVES[base.study.objective], []
    for scenario in offered:
        model = base.of(scenario.apply(base.study))
        rows.append([cost_of(scenario, base.study), base.risk - model.risk, base.total(measure) - model.total(measure)])
    table = pd.DataFrame(rows, columns=["cost", "reduction_m3_per_day", "gain"], dtype=np.float64)
    return table.assign(scenario=pd.Series([it.name for it in offered], dtype=object))


def _on_offer(
    base: RiskModel, offered: list[Scenario], scenario_works: pd.DataFrame, asked: PlanOptions
) -> tuple[Stretches, pd.DataFrame]:
    """The stretches that could be renewed, and a table of the works that would do some good."""
    study, job = base.study, base.study.economics.job or 0

    def useful(stretches: Stretches) -> pd.DataFrame:
        assets = stretches.assets
        gains = stretches.savings(stretches.model.function(OBJECTIVES[study.objective]), study.year)
        names = assets["asset"].where(
            assets["pipe"].duplicated(keep=False) | (study.layers is not None), assets["pipe"]
        )
        renewals = pd.DataFrame({"scenario": "replace " + names, "cost": stretches.costs + job, "gain": gains})
        renewals = renewals[~stretches.is_stub]
        works = (
            scenario_works if asked.only_scenarios else pd.concat([it for it in (scenario_works, renewals) if len(it)])
        )
        return works[works["gain"] > 0]

    # Assets are cut beforehand wherever a scenario will cut them, so that every timetable has the same stretches.
    for work in (it for scenario in offered for it in works_in(scenario)):
        if isinstance(work, Replace) and work.between:
            base = base.of(replace(base.study, assets=work._assets(base.study)[0]))
    stretches = Stretches(base)
    may_cut = findings.cuts_long_mains(study) or not (useful(stretches)["cost"] <= asked.budget).any()
    if may_cut and not asked.only_scenarios and (cut := with_long_mains_in_parts(stretches, asked.budget - job)):
        stretches = Stretches(base.of(cut))
    return stretches, useful(stretches)


def _carried_out(search: Search, chosen: Solution) -> list[RiskModel]:
    """Each year's assessment, with all works so far done together."""
    models = [search.base]
    for number, year in enumerate(search.years):
        study = replace(models[-1].study, year=year)
        for scenario in [it for start, it in chosen.timetable if start == number]:
            study = search.scenarios[scenario].apply(study)
        if len(rows := np.flatnonzero(chosen.renewal_years == number)):
            assets = inventory(study)
            assets.loc[rows] = renewed(study, assets.loc[rows], None, None)
            study = replace(study, assets=assets)
        models.append(models[-1].of(study))
    return models[1:]
