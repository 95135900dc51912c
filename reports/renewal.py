"""The files and the chart of `waterrisk renewal`: how much main to renew in each year, and when each main is due."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from reports.charts.style import COLOURS, GREY, Where, panels
from reports.folder import Writer
from reports.page import report_files


def renewal_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """List the files of `waterrisk renewal`, each with the function that writes it."""
    by_year, mains = tables["by_year"], tables["mains"]
    decades = by_year.groupby(by_year.index // 10)
    spans = decades["year"].agg(lambda years: f"{years.min()} to {years.max()}")
    means = decades[["length_km", "cost", "breaks_per_year", "economic_km", "economic_cost"]].mean().dropna(axis=1)
    due = mains[mains["economic_year"].notna()].astype({"installed": "Int64"}, errors="ignore")
    if "economic_year_high" in due:
        past = f"after {by_year['year'].max()}"
        due["economic_year_high"] = due["economic_year_high"].astype("string").fillna(past)
    return report_files(
        "renewal.html",
        tables,
        summary,
        due=due.dropna(axis=1, how="all") if len(due) else due,
        decades=pd.concat([spans.astype(object).rename("years"), means], axis=1),
        chart=None if summary["km_per_year"] is None else renewal_chart(by_year, summary),
    )


def renewal_chart(by_year: pd.DataFrame, summary: Mapping[str, Any], ax: Where = None) -> Figure:
    """The km and money of each year, the totals so far with their intervals, and the level with and without them."""
    years = by_year["year"]
    with panels(4, ax, across=2, height=2.8) as (figure, (km, cost, so_far, level)):
        for axes, column, mean in [(km, "length_km", "km_per_year"), (cost, "cost", "cost_per_year")]:
            axes.bar(years, by_year[column], color=COLOURS[0])
            if summary[mean] is not None:
                axes.axhline(summary[mean], color=COLOURS[1], linewidth=1.5, label="mean")
            if summary[f"{mean}_low"] is not None:
                ends = summary[f"{mean}_low"], summary[f"{mean}_high"]
                axes.axhspan(*ends, color=COLOURS[1], alpha=0.12, linewidth=0, zorder=0, label="its 95% interval")
        so_far.plot(years, by_year["cumulative_cost"], color=COLOURS[0], linewidth=2, label="estimate")
        if "cumulative_cost_low" in by_year:
            low, high = by_year["cumulative_cost_low"], by_year["cumulative_cost_high"]
            so_far.fill_between(years, low, high, color=COLOURS[0], alpha=0.15, linewidth=0, label="95% interval")
        level.plot(years, by_year["do_nothing_level"], ":", color=GREY, linewidth=2, label="with no renewal")
        level.plot(years, by_year["level"], color=COLOURS[0], linewidth=2, label="with this renewal")
        titles = [
            "km renewed each year",
            "Cost each year",
            "Cost so far",
            summary["held"][0].upper() + summary["held"][1:],
        ]
        for axes, title in zip((km, cost, so_far, level), titles, strict=True):
            axes.set(title=title.replace("M³", "m³"), ylim=(0, 1.25 * axes.get_ylim()[1]))
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
            if axes.get_ylim()[1] > 5000:
                axes.yaxis.set_major_formatter(EngFormatter(sep=""))
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="upper left", ncols=2)
    return figure
