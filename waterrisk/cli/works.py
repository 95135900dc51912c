"""`waterrisk rank` and `waterrisk plan`."""

from typing import TYPE_CHECKING, Any

import waterrisk
from reports.goals import GOALS
from reports.numbers import money, rounded, spent_and_left
from riskbase.wording import counted
from waterrisk.analyses.options import PlanOptions, RankOptions
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import run_to_folder, show_columns

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 10
_HEADLINES = {
    "water": "the risk is {} m³/day",
    "customers": "the average customer loses {} minutes of supply a year",
    "money": "failures cost {} a year",
    "breaks": "the mains break {} times a year",
}


@with_flags(RankOptions, *STUDY)
def rank(source: Input, out: Out, **options: Any) -> None:
    """Rank the study's scenarios, or else the replacement of each pipe, by the risk that they remove."""
    run_to_folder("Assessing each work", lambda: waterrisk.rank(source, **options), out, _show_ranking)


def _show_ranking(result: "waterrisk.Ranking") -> None:
    """Print the risk today, and the works that remove most of it."""
    summary, objective = result.summary, result.summary["objective"]
    goal = GOALS[objective]
    total = summary[goal.total]
    headline = _HEADLINES[objective].format(money(total) if objective == "money" else rounded(total, 4))
    print(f"{summary['name']}, {summary['year']}: {headline}\n")
    columns = {goal.column: goal.title, "cost": "Cost"}
    if len(result.ranking) and "benefit_cost_ratio" in result.ranking:
        columns["benefit_cost_ratio"] = "Benefit ÷ cost"
    _show_rows("Work", result.ranking.head(_SHOWN), "scenario", columns)
    if objective == "money":
        print(f"\nWorks that pay: {(result.ranking[goal.column] > 0).sum():,} of {len(result.ranking):,}.")
    if len(result.proposals):
        print()
        _show_rows("Proposed", result.proposals.head(_SHOWN), "scenario", columns)


@with_flags(PlanOptions, *STUDY)
def plan(source: Input, out: Out, **options: Any) -> None:
    """Choose the works, and their years, that do most good within a yearly budget."""
    run_to_folder("Searching for the best plan", lambda: waterrisk.plan(source, **options), out, _show_plan)


def _show_plan(result: "waterrisk.Plan") -> None:
    """Print what the plan spends, how it compares with other approaches, and its first year's works."""
    summary = result.summary
    cost, left = spent_and_left(summary["cost"], summary["unspent"])
    spent = f"{counted(summary['projects'], 'project')} for {cost}"
    if not summary["projects"]:
        spent = "no work on offer pays at these prices" if summary["objective"] == "money" else "nothing is bought"
    print(f"{summary['name']}: {spent}, with {left} left unspent\n")
    last = summary["year"] + summary["years"] - 1
    columns, gain = {"cost": "Cost"}, {"reduction_m3_per_day": "Removes, m³/day"}
    if result.after.supply:
        columns["risk_m3_per_day"] = f"Risk in {last}, m³/day"
    if summary["objective"] == "breaks" or not result.after.supply:
        columns["breaks_per_year"], gain = f"Breaks in {last}", {"breaks_saved_per_year": "Breaks saved a year"}
    if summary["objective"] == "customers":
        columns["minutes_of_supply_lost"] = "Minutes lost"
    is_priced = "net_benefit" in summary
    _show_rows("", result.comparison, "approach", columns | ({"net_benefit": "Net benefit"} if is_priced else {}))
    if summary["projects"]:
        print()
        year = result.projects["year"].min()
        columns = {"length_m": "Length, m", "cost": "Cost"}
        columns |= {"benefit_cost_ratio": "Benefit ÷ cost"} if is_priced else gain
        _show_rows(f"First, in {year}", result.projects[result.projects["year"] == year], "work", columns)


def _show_rows(title: str, table: "pd.DataFrame", name: str, columns: dict[str, str]) -> None:
    """The first rows of a table: the column `name`, and then some figures under their headings."""
    first = table.head(_SHOWN)
    show_columns({title: first[name], **{heading: map(rounded, first[key]) for key, heading in columns.items()}})
    if len(table) > _SHOWN:
        print(f"  and {len(table) - _SHOWN:,} more")
