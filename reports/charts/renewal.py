"""The chart of `waterrisk renewal`: how much main is renewed in each year, at what cost, and to what effect."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from reports.charts.style import COLOURS, GREY, Where, panels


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
