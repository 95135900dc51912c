"""The files and charts of a sweep of closures, and of a sizing."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from reports.charts.style import COLOURS, GREY, INK, Where, panels, shared_legend
from reports.folder import Writer
from reports.numbers import RARE_CLEAR_YEAR
from reports.page import report_files

_CLOSURES_DRAWN = 15


def criticality_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """List the files of `waterrisk criticality`, each with the function that writes it."""
    segments = tables["criticality"].drop_duplicates("segment")
    return report_files("criticality.html", tables, summary, segments=segments, chart=closures_chart(segments))


def sizing_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], inp: bytes) -> dict[str, Writer]:
    """List the files of `waterrisk size`, each with the function that writes it. `inp` is the resized model."""
    changed = tables["diameters"].query("diameter_before_mm != diameter_after_mm")
    gain = changed["supply_cuts_after_per_year"] - changed["supply_cuts_before_per_year"]
    changed, chart = changed.loc[gain.sort_values(kind="stable").index], sizing_chart(tables["by_cost"], summary)
    files = report_files("sizing.html", tables, summary, changed=changed, chart=chart)
    return {**files, "sized.inp": lambda path: path.write_bytes(inp)}


def closures_chart(criticality: pd.DataFrame, ax: Where = None) -> Figure:
    """The closures that leave most water undelivered, with one pipe standing for each segment.

    It shows the volume over the repair if the table has that, and otherwise the snapshot's share of the demand.
    """
    worst = criticality.drop_duplicates("segment").head(_CLOSURES_DRAWN)
    with panels(1, ax, height=1 + 0.2 * len(worst)) as (figure, (axes,)):
        if "undelivered_m3" in worst:
            lost, label = worst["undelivered_m3"], "Water not delivered over the repair, m³"
            axes.xaxis.set_major_formatter("{x:,g}")
        else:
            lost, label = 1 - worst["adf"], "Share of the demand that is not delivered"
            axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.barh(range(len(worst)), lost, color=COLOURS[0])
        axes.set_yticks(range(len(worst)), worst["pipe"], parse_math=False)
        axes.yaxis.set_inverted(True)
        axes.set(xlabel=label, ylabel="Pipe shut", xlim=(0, None))
    return figure


def sizing_chart(by_cost: pd.DataFrame, summary: Mapping[str, Any], ax: Where = None) -> Figure:
    """The best reliability found for each budget, and its bound without limits on pressure and velocity.

    Where reliability is near 0, it shows the supply cuts a year instead.
    """
    found, bound, now, label = "reliability", "reliability_bound", "reliability_before", "System reliability"
    if summary["reliability_after"] < RARE_CLEAR_YEAR:
        found, bound, now = "supply_cuts_per_year", "supply_cuts_bound_per_year", "supply_cuts_before_per_year"
        label = "Supply cuts a year"
    with panels(1, ax) as (figure, (axes,)):
        budget = by_cost["budget_factor"]
        axes.plot(budget, by_cost[found], "o-", color=COLOURS[0], linewidth=2, label="best design found")
        axes.plot(budget, by_cost[bound], "s--", color=COLOURS[1], label="with no hydraulic limits")
        axes.axhline(summary[now], color=GREY, linestyle=":", label="now")
        axes.axvline(summary["budget_factor"], color=INK, linewidth=0.8, label="this budget")
        axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.yaxis.set_major_formatter("{x:.3g}")
        axes.set(xlabel="Budget, as a share of the present cost", ylabel=label)
        axes.set_ylim(0, 1.08 * max(by_cost[found].max(), by_cost[bound].max(), summary[now]) or 1)
        shared_legend(axes, ax)
    return figure
