"""The charts of a ranking and of a plan."""

from collections.abc import Iterable, Mapping
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from reports.charts.style import COLOURS, GREY, INK, Where, panels, shared_legend
from reports.goals import GOALS, Goal
from reports.numbers import rounded

_RISK = "Risk, m³/day"
_MOST_NAMED_STEPS = 12
# The column that a plan's chart shows, and its label, where the objective is not water.
_BY_OBJECTIVE: dict[str, tuple[str | None, str]] = {
    "customers": ("minutes_of_supply_lost", "Minutes without water, per customer and year"),
    "money": ("net_benefit", "Benefit less cost, present value"),
    "breaks": ("breaks_per_year", "Breaks a year, over the plan"),
}


def ranking_chart(ranking: pd.DataFrame, summary: Mapping[str, Any], ax: Where = None) -> Figure:
    """What each step of a ranking gains by its objective. If the steps have costs, a second panel shows it by cost."""
    if summary["objective"] == "water":
        return steps_chart(ranking, summary["risk_m3_per_day"], ax)
    goal = GOALS[summary["objective"]]
    steps = ranking.dropna(subset="step").sort_values("step")
    named = steps[:_MOST_NAMED_STEPS].dropna(subset=f"step_{goal.column}")
    gains, gaining = named[f"step_{goal.column}"], steps[(steps[f"step_{goal.column}"] > 0).cummin()]
    by_cost = len(gaining) > 1 and bool(gaining["cumulative_cost"].notna().all())
    with panels(2 if by_cost else 1, ax, across=2, height=3.6) as (figure, grid):
        bars = _step_bars(grid[0], named["scenario"], gains, [COLOURS[0] if it > 0 else GREY for it in gains])
        grid[0].bar_label(bars, [rounded(it) for it in gains], padding=3)
        grid[0].use_sticky_edges = bool((gains >= 0).all())
        grid[0].margins(x=0.25)
        grid[0].set(xlabel=f"{goal.title},\nafter all above", xticks=[])
        if by_cost:
            spent, gained = (np.append(0, gaining[f"cumulative_{it}"]) for it in ("cost", goal.column))
            grid[1].plot(spent, gained, color=COLOURS[0], marker="o" if len(spent) < 40 else "", linewidth=2)
            _money_axis(grid[1], "Cost of all steps so far", goal.title)
            if gained[-1] > 1000:
                grid[1].yaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def steps_chart(ranking: pd.DataFrame, risk: float, ax: Where = None) -> Figure:
    """The risk left after each step of a ranking. If every step has a cost, a second panel shows it by cost."""
    steps = ranking.dropna(subset="step").sort_values("step")
    steps = steps[: max(int((steps["step_reduction_m3_per_day"] > 0).sum()), 1)]
    left = np.append(risk, risk - steps["cumulative_reduction_m3_per_day"])
    is_priced = bool(steps["cumulative_cost"].notna().all())
    with panels(2 if is_priced else 1, ax, across=2, height=3.6) as (figure, grid):
        named = left[: _MOST_NAMED_STEPS + 1]
        labels = ["now", *steps["scenario"][:_MOST_NAMED_STEPS]]
        bars = _step_bars(grid[0], labels, named, [GREY, *[COLOURS[0]] * (len(named) - 1)])
        grid[0].bar_label(bars, [rounded(max(it, 0)) for it in named], padding=3)
        grid[0].margins(x=0.12)
        grid[0].set(xlabel=f"{_RISK}, after this and all above")
        if is_priced:
            spent, marker = np.append(0, steps["cumulative_cost"]), "o" if len(left) < 40 else ""
            grid[1].plot(spent, left, color=COLOURS[0], marker=marker, linewidth=2, drawstyle="steps-post")
            _money_axis(grid[1], "Cost of all steps so far", _RISK)
    return figure


def frontier_chart(frontier: pd.DataFrame, goal: Goal) -> Figure:
    """The least risk that each budget can buy, with the sets of works numbered."""
    costs, risks = frontier["cost"].tolist(), frontier[goal.total].tolist()
    with panels(1, height=3.0) as (figure, (axes,)):
        axes.step([*costs, 1.08 * costs[-1]], [*risks, risks[-1]], where="post", color=COLOURS[0], linewidth=2)
        axes.plot(costs, risks, "o", color=COLOURS[0], clip_on=False)
        for number, place in enumerate(zip(costs, risks, strict=True), 1):
            axes.annotate(str(number), place, xytext=(6, 5), textcoords="offset points")
        _money_axis(axes, "Budget", goal.total_title.replace("Risk", "Risk that is left"))
    return figure


def ageing_chart(by_year: pd.DataFrame, goal: Goal) -> Figure:
    """The risk in each year, as the pipes age."""
    with panels(1, height=2.6) as (figure, (axes,)):
        axes.plot(by_year["year"], by_year[goal.total], color=COLOURS[0], linewidth=2)
        _year_axis(axes)
        axes.set_ylabel(fill(goal.total_title, 22))
        if by_year[goal.total].max() >= 1e5:
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def plan_chart(by_budget: pd.DataFrame, by_year: pd.DataFrame, summary: Mapping[str, Any], ax: Where = None) -> Figure:
    """What a plan gains by budget, beside its baselines. A plan of several years has a second panel, by year."""
    lines = [
        ("risk_m3_per_day", "best plan", COLOURS[0], "o-"),
        ("baseline_m3_per_day", summary["baseline"], COLOURS[1], "s--"),
        ("do_nothing_m3_per_day", "do nothing", GREY, ":"),
    ]
    is_long = len(by_year) > 1
    column, label = _BY_OBJECTIVE.get(
        summary.get("objective", ""), (None, "Mean risk over the plan, m³/day" if is_long else _RISK)
    )
    if column:
        shown = [by_budget[column], by_budget[f"baseline_{column}"], by_budget[column].iloc[0]]
        by_budget = by_budget.assign(**{line[0]: values for line, values in zip(lines, shown, strict=True)})
    by_breaks = column == "breaks_per_year" or by_year["risk_m3_per_day"].isna().all()
    if by_breaks:
        shown = [by_year[f"{it}breaks_per_year"] for it in ("", "baseline_", "do_nothing_")]
        by_year = by_year.assign(**{line[0]: values for line, values in zip(lines, shown, strict=True)})
    with panels(2 if is_long else 1, ax, across=2, height=3.8) as (figure, grid):
        for axes, table, across in zip(grid, [by_budget, by_year], ["budget", "year"], strict=False):
            for drawn, name, colour, style in (line for line in lines if line[1]):
                axes.plot(table[across], table[drawn], style, color=colour, label=name, linewidth=2, markersize=4)
        grid[0].axvline(summary["budget"], color=INK, linewidth=0.8, label="this budget")
        limits = grid[0].get_ylim()
        _money_axis(grid[0], "Budget for each year", label)
        if column == "net_benefit":
            grid[0].set_ylim(limits)
            grid[0].yaxis.set_major_formatter(EngFormatter(sep=""))
        if is_long:
            _year_axis(grid[1])
            grid[1].set_ylabel("Breaks a year" if by_breaks else _RISK)
        shared_legend(grid[0], ax)
    return figure


def _step_bars(axes: Axes, names: Iterable[str], lengths: Any, colours: list[str]) -> BarContainer:
    """Draw a named bar for each step of a ranking, from the top down."""
    bars = axes.barh(range(len(lengths)), lengths, color=colours)
    axes.set_yticks(range(len(lengths)), [name[:34] for name in names], parse_math=False)
    axes.yaxis.set_inverted(True)
    return bars


def _money_axis(axes: Axes, across: str, up: str) -> None:
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set(xlabel=across, ylabel=up, xlim=(0, None), ylim=(0, 1.05 * axes.get_ylim()[1]))


def _year_axis(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Year", ylabel=_RISK, ylim=(0, 1.05 * axes.get_ylim()[1]))
