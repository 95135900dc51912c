"""The files and charts of a sweep of closures, and of a sizing."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from reports.charts.style import COLOURS, GREY, INK, Where, inline_svg, panels, shared_legend
from reports.folder import Writer
from reports.page import write_page
from reports.plain import table_files

_CLOSURES_DRAWN = 15


def criticality_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """List the files of `waterrisk criticality`, each with the function that writes it."""

    def report(path: Path) -> None:
        table = tables["criticality"]
        context = {"segments": table.drop_duplicates("segment"), "chart": inline_svg(closures_chart(table))}
        write_page("criticality.html", {**context, "summary": summary}, path)

    return {"report.html": report, **table_files(tables, summary)}


def sizing_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], inp: bytes) -> dict[str, Writer]:
    """List the files of `waterrisk size`, each with the function that writes it. `inp` is the resized model."""

    def report(path: Path) -> None:
        changed = tables["diameters"].query("diameter_before_mm != diameter_after_mm")
        gain = changed["supply_cuts_after_per_year"] - changed["supply_cuts_before_per_year"]
        context = {
            "changed": changed.loc[gain.sort_values(kind="stable").index],
            "chart": inline_svg(sizing_chart(tables["by_cost"], summary)),
        }
        write_page("sizing.html", {**tables, **context, "summary": summary}, path)

    def model(path: Path) -> None:
        path.write_bytes(inp)

    return {"report.html": report, "sized.inp": model, **table_files(tables, summary)}


def closures_chart(criticality: pd.DataFrame, ax: Where = None) -> Figure:
    """The closures that leave most demand undelivered, with one pipe standing for each segment."""
    worst = criticality.drop_duplicates("segment").head(_CLOSURES_DRAWN)
    with panels(1, ax, height=1 + 0.2 * len(worst)) as (figure, (axes,)):
        axes.barh(range(len(worst)), 1 - worst["adf"], color=COLOURS[0])
        axes.set_yticks(range(len(worst)), worst["pipe"], parse_math=False)
        axes.yaxis.set_inverted(True)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel="Share of the demand that is not delivered", ylabel="Pipe shut", xlim=(0, None))
    return figure


def sizing_chart(by_cost: pd.DataFrame, summary: Mapping[str, Any], ax: Where = None) -> Figure:
    """The best reliability found for each budget, and its bound without limits on pressure and velocity."""
    with panels(1, ax) as (figure, (axes,)):
        budget = by_cost["budget_factor"]
        axes.plot(budget, by_cost["reliability"], "o-", color=COLOURS[0], linewidth=2, label="best design found")
        axes.plot(budget, by_cost["reliability_bound"], "s--", color=COLOURS[1], label="with no hydraulic limits")
        axes.axhline(summary["reliability_before"], color=GREY, linestyle=":", label="now")
        axes.axvline(summary["budget_factor"], color=INK, linewidth=0.8, label="this budget")
        axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.yaxis.set_major_formatter("{x:.3g}")
        axes.set(xlabel="Budget, as a share of the present cost", ylabel="System reliability")
        axes.set_ylim(0, 1.08 * by_cost["reliability_bound"].max() or 1)
        shared_legend(axes, ax)
    return figure
