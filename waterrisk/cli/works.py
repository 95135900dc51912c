"""`waterrisk rank` and `waterrisk plan`."""

from typing import Any

import waterrisk
from reports.goals import GOALS, Goal
from reports.numbers import rounded
from waterrisk.analyses.folder import check_folder
from waterrisk.analyses.highs_output import standard_output_dropped
from waterrisk.analyses.options import PlanOptions, RankOptions
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import show_folder, show_table, show_warnings, working

_SHOWN = 10
_HEADLINES = {
    "water": "the risk is {} m³/day",
    "customers": "the average customer loses {} minutes of supply a year",
    "money": "failures cost {} a year",
}


@with_flags(RankOptions, *STUDY)
def rank(source: Input, out: Out, **options: Any) -> None:
    """Rank the study's scenarios, or else the replacement of each pipe, by the risk that they remove."""
    check_folder(out)
    with working("Assessing each work"):
        result = waterrisk.rank(source, **options)
        show_warnings(result.write(out))
    summary = result.summary
    show_warnings(summary["warnings"])
    goal = GOALS[summary["objective"]]
    headline = _HEADLINES[summary["objective"]].format(rounded(summary[goal.total], 4))
    print(f"{summary['name']}, {summary['year']}: {headline}\n")
    _show_ranked("Work", result.ranking.head(_SHOWN).to_dict("records"), goal)
    if summary["objective"] == "money":
        print(f"\nWorks that pay: {(result.ranking[goal.column] > 0).sum():,} of {len(result.ranking):,}.")
    if len(result.proposals):
        print()
        _show_ranked("Proposed", result.proposals.head(_SHOWN).to_dict("records"), goal)
    show_folder(out)


@with_flags(PlanOptions, *STUDY)
def plan(source: Input, out: Out, **options: Any) -> None:
    """Choose the works, and their years, that remove most risk within a yearly budget."""
    check_folder(out)
    with working("Searching for the best plan"), standard_output_dropped():
        result = waterrisk.plan(source, **options)
        show_warnings(result.write(out))
    summary = result.summary
    show_warnings(summary["warnings"])
    print(f"{summary['name']}: {len(result.plan):,} works for {rounded(summary['cost'])}\n")
    figures = {
        "With the plan": "risk",
        (summary["baseline"] or "").capitalize(): "baseline",
        "Doing nothing": "do_nothing",
    }
    rows = [[name, rounded(summary[f"{key}_m3_per_day"], 4)] for name, key in figures.items() if name]
    show_table([[f"Risk in {summary['year'] + summary['years'] - 1}", "m³/day"], *rows])
    print()
    _show_works(
        f"First, in {result.plan['year'].min()}",
        result.plan[result.plan["year"] == result.plan["year"].min()].head(_SHOWN).to_dict("records"),
    )
    show_folder(out)


def _show_works(title: str, works: list[dict[Any, Any]]) -> None:
    rows = [[it["scenario"], rounded(it["reduction_m3_per_day"]), rounded(it["cost"])] for it in works]
    show_table([[title, "Removes, m³/day", "Cost"], *rows])


def _show_ranked(title: str, works: list[dict[Any, Any]], goal: Goal) -> None:
    columns = {goal.column: goal.title, "cost": "Cost"}
    if works and "benefit_cost_ratio" in works[0]:
        columns["benefit_cost_ratio"] = "Benefit ÷ cost"
    rows = [[it["scenario"], *(rounded(it[name]) for name in columns)] for it in works]
    show_table([[title, *columns.values()], *rows])
