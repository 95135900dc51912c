"""The files and charts of a fit."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from faulttree.lambda_tau import outlasting
from reports.charts.style import COLOURS, GREY, INK, Where, panels, shared_labels, shared_legend
from reports.folder import Writer
from reports.page import report_files
from reports.plain import write_text
from riskbase.errors import WaterriskError

_MOST_PANELS = 9
_MOST_POINTS = 30
_RATE = "Breaks per km and year"


def fit_files(
    model_json: str, tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], charts: Mapping[str, pd.DataFrame]
) -> dict[str, Writer]:
    """List the files of `waterrisk fit`, each with the function that writes it. `charts` has each chart's points."""
    figures = {name: draw(name, data) for name, data in charts.items()}
    files = report_files("fit.html", tables, summary, counts=pd.DataFrame(summary["data_quality"]), charts=figures)
    return {"model.json": partial(write_text, model_json), **files}


def draw(chart: str, data: pd.DataFrame, ax: Where = None) -> Figure:
    """Draw the chart of that name from its points, which the fit holds under the same name."""
    if chart not in _CHARTS:
        raise WaterriskError(f"a fit has no chart '{chart}'. Choose one of: {', '.join(_CHARTS)}.")
    return _CHARTS[chart](data, ax)


def _years(data: pd.DataFrame, ax: Where) -> Figure:
    """Breaks in each year: observed as bars, fitted and forecast as lines."""
    with panels(1, ax) as (figure, (axes,)):
        for ahead, name, colour, style in [(False, "fitted", GREY, "-"), (True, "forecast", "#cfd8de", "o--")]:
            part = data[data["is_forecast"] == ahead]
            if part["observed"].notna().any():
                axes.bar(
                    part["year"], part["observed"], color=colour, label="observed afterwards" if ahead else "observed"
                )
            axes.plot(
                part["year"], part["expected"], style, color=COLOURS[ahead], label=name, linewidth=2, markersize=4
            )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(ylabel="Breaks a year", ylim=(0, None))
        shared_legend(axes, ax)
    return figure


def _curves(data: pd.DataFrame, ax: Where) -> Figure:
    """Break rate by age, for each group of pipes. A larger dot has more km-years; a triangle is off the scale."""
    groups = list(data.groupby("group", sort=False))[:_MOST_PANELS]
    with panels(len(groups), ax, across=3, height=2.7 if len(groups) > 1 else 3.6) as (figure, grid):
        for axes, (name, group) in zip(grid, groups, strict=True):
            step = int(np.ceil(len(group) / _MOST_POINTS))
            weighted = group.assign(age_years=group["age_years"] * group["km_years"])
            bins = weighted.groupby(np.arange(len(group)) // step)[["age_years", "breaks", "km_years"]].sum()
            rates, weight = bins["breaks"] / bins["km_years"], bins["km_years"] / bins["km_years"].max()
            top = 1.25 * max(
                rates[weight > 0.03].max(), group["fitted"][group["km_years"] > 0.03 * group["km_years"].max()].max()
            )
            axes.fill_between(
                group["age_years"], group["low"], group["high"], color=COLOURS[0], alpha=0.18, linewidth=0
            )
            axes.plot(group["age_years"], group["fitted"], color=COLOURS[0])
            for shown, marker in [(rates <= top, "o"), (rates > top, "^")]:
                ages = (bins["age_years"] / bins["km_years"])[shown]
                axes.scatter(
                    ages, rates[shown].clip(upper=top), 4 + 30 * weight[shown], INK, marker=marker, clip_on=False
                )
            axes.set_title(f"{name}: {group['form'].iloc[0]}", parse_math=False)
            axes.set_ylim(0, top)
        shared_labels(grid, ax, "Age, years", _RATE)
    return figure


def _ageing(data: pd.DataFrame, ax: Where) -> Figure:
    """The model's rate against age, following each vintage of a material by itself, and a new main."""
    materials = list(data.groupby("material", sort=False))
    with panels(len(materials), ax, across=2, height=3.3) as (figure, grid):
        for axes, (material, lines) in zip(grid, materials, strict=True):
            for place, (name, line) in enumerate(lines.groupby("mains", sort=False)):
                colour = INK if name == "new" else COLOURS[place]
                logged = int((~line["is_forecast"]).sum())
                ages, rates = line["age_years"].to_numpy(), line["breaks_per_km_per_year"].to_numpy()
                ahead = slice(max(logged - 1, 0), None)
                axes.plot(ages[:logged], rates[:logged], color=colour, linewidth=2, label=name if logged else None)
                axes.plot(ages[ahead], rates[ahead], "--", color=colour, label=None if logged else name)
                axes.scatter(ages, line["observed"], 9, colour, alpha=0.45, linewidths=0)
            top = max(lines["breaks_per_km_per_year"].max(), lines["observed"].fillna(0).max())
            axes.set_title(str(material), parse_math=False)
            axes.set(xlim=(0, None), ylim=(0, 1.5 * top))
            axes.legend(loc="upper left", ncols=2, fontsize="small", columnspacing=0.8, handlelength=1.4)
        shared_labels(grid, ax, "Age, years", _RATE)
    return figure


def _seasons(data: pd.DataFrame, ax: Where) -> Figure:
    """Each month's breaks a day, as against the year's mean."""
    with panels(1, ax, height=2.8) as (figure, (axes,)):
        rates = data["relative_rate"]
        margins = [rates - data["low"], data["high"] - rates]
        axes.bar(data["month"].str[:3], rates, color=COLOURS[0], yerr=margins, ecolor=INK)
        axes.axhline(1, color=GREY, linestyle=":")
        axes.set(ylabel="Times the year's mean rate", ylim=(0, None))
    return figure


def _capture(data: pd.DataFrame, ax: Where) -> Figure:
    """The share of later breaks that fell on the mains ranked highest, for each way of ranking them."""
    tests = list(data.groupby("test", sort=False))
    with panels(len(tests), ax, across=2, height=3.8) as (figure, grid):
        for axes, (test, lines) in zip(grid, tests, strict=True):
            for colour, style, (name, line) in zip(
                COLOURS, ["-", "--", "-."], lines.groupby("method", sort=False), strict=False
            ):
                axes.plot(line["length"], line["caught"], style, color=colour, label=name, linewidth=2)
            axes.plot([0, 1], [0, 1], ":", color=GREY, label="chance")
            axes.set(title=test, xlabel="Share of length, highest ranked first", ylabel="Share of breaks caught")
            axes.set(xlim=(0, 1), ylim=(0, 1.01))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(PercentFormatter(1))
            axes.legend(loc="lower right")
    return figure


def _calibration(data: pd.DataFrame, ax: Where) -> Figure:
    """Predicted beside observed breaks, in bands of predicted rate."""
    tests = list(data.groupby("test", sort=False))
    with panels(len(tests), ax, across=2) as (figure, grid):
        for axes, (test, bands) in zip(grid, tests, strict=True):
            places = np.arange(1, len(bands) + 1)
            axes.bar(places - 0.2, bands["predicted"], 0.4, color=COLOURS[0], label="predicted")
            axes.bar(places + 0.2, bands["observed"], 0.4, color=GREY, label="observed")
            axes.set_xticks(places, [f"{km:,.0f}" if km >= 10 else f"{km:.2g}" for km in bands["km"]])
            axes.set(title=test, xlabel="km of main in each band, from the lowest rate to the highest", ylabel="Breaks")
            axes.margins(y=0.2)
            axes.legend(loc="upper right", ncols=2)
    return figure


def _survival(data: pd.DataFrame, ax: Where) -> Figure:
    """The share of mains with no break yet, by age, for the materials that break soonest."""
    materials = data.groupby("material")["unbroken"].min().nsmallest(len(COLOURS)).index
    with panels(1, ax, height=3.6) as (figure, (axes,)):
        for colour, name in zip(COLOURS, materials, strict=False):
            line = data[data["material"] == name]
            axes.fill_between(
                line["age_years"], line["low"], line["high"], step="post", color=colour, alpha=0.15, linewidth=0
            )
            axes.step(line["age_years"], line["unbroken"], where="post", color=colour, label=name)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.set(xlabel="Age, years", ylabel="Mains with no break", ylim=(0, 1.02), xlim=(0, None))
        axes.legend(loc="lower left")
    return figure


def _repairs(data: pd.DataFrame, ax: Where) -> Figure:
    """The share of repairs that outlast each time, observed and fitted, for each class of diameter."""
    classes = list(data.groupby("diameter_class", sort=False))
    with panels(len(classes), ax, across=4, height=2.9) as (figure, grid):
        for axes, (name, records) in zip(grid, classes, strict=True):
            hours = np.linspace(0, 1.3 * records["hours"].quantile(0.99), 200)
            longer = 1 - np.searchsorted(np.sort(records["hours"]), hours, side="right") / len(records)
            fitted = outlasting(1.0, records["mean_hours"].iloc[0], records["sd_hours"].iloc[0], hours).rate_per_hour
            axes.step(hours, longer, where="post", color=INK, label="observed")
            axes.plot(hours, fitted, color=COLOURS[0], linestyle="--", label="lognormal")
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.set(title=name, xlim=(0, None), ylim=(0, 1.02))
        grid[0].legend()
        shared_labels(grid, ax, "Hours", "Repairs that take longer")
    return figure


_CHARTS = {
    "years": _years,
    "curves": _curves,
    "ageing": _ageing,
    "seasons": _seasons,
    "capture": _capture,
    "calibration": _calibration,
    "survival": _survival,
    "repairs": _repairs,
}
