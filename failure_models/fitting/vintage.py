"""Sets out what a model takes for ageing, and notices where a curve of age alone has taken vintage for it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from failure_models.fitted.model import FittedBreakModel
from failure_models.fitted.rates import Floats
from failure_models.fitting.forecast import expected_breaks
from failure_models.fitting.history import History, MethodFit
from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.options import AGE_ONLY_METHODS
from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import phrase
from riskbase.wording import counted

YEARS_AHEAD = 20
AGEING_FIGURES = ("ageing_per_year", "ageing_low", "ageing_high")
# A curve of age alone departs from the mains' own trend if, over the years ahead, they differ by this factor.
_DEPARTURE = 1.1
_STANDARD_ERRORS = 2.0
# Ageing is little known if its interval leaves the rate at the end of the years ahead in doubt by this factor.
_WIDEST_DOUBT = 2.0
_MOST_MATERIALS = 6
_VINTAGES_SHOWN = 4
_RATE = "breaks_per_km_per_year"


def _ahead(history: History) -> range:
    """The years after the log over which its trends are followed."""
    return range(history.years[-1] + 1, history.years[-1] + YEARS_AHEAD + 1)


def excess_growth(fits: FitsByMethod, method: str) -> float:
    """Compare a method's breaks over the years ahead with those of gamma-Poisson, each as against the logged years."""
    history = fits.history

    def growth(fit: MethodFit) -> float:
        ahead, logged = (fit.expected(history, it)[history.is_laid].sum() for it in (_ahead(history), history.years))
        return float(ahead / logged)

    return growth(fits.fit(method)) / growth(fits.fit("gamma-poisson"))


def departs_from_trend(fits: FitsByMethod, method: str) -> bool:
    """Whether a method knows only age, and forecasts another trend than that of the same mains through the log."""
    if method not in AGE_ONLY_METHODS or not fits.history.has_ages:
        return False
    return bool(abs(np.log(excess_growth(fits, method))) > np.log(_DEPARTURE))


def is_contradicted(fits: FitsByMethod, method: str) -> bool:
    """Whether the breaks of some material came clearly earlier or later in the log than a method expects.

    This is the score test for a trend in time, within each year laid, with the weather's variance added.
    """
    history = fits.history
    keys = [history.pipes[name].to_numpy() for name in ("material", "installed")]
    observed = pd.DataFrame(history.counts).groupby(keys).sum()
    expected = pd.DataFrame(fits.fit(method).expected(history, history.years)).groupby(keys).sum().to_numpy()
    shares = expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
    time = history.years - (shares @ history.years)[:, None]
    counts = observed.to_numpy()
    moments = counts.sum(axis=1, keepdims=True) * shares * time
    materials = observed.index.get_level_values(0)
    for rows in (materials == name for name in materials.unique()):
        weather = history.yearly_variation**2 * np.sum(moments[rows].sum(axis=0) ** 2)
        if np.sum((counts * time)[rows]) ** 2 > _STANDARD_ERRORS**2 * (np.sum((moments * time)[rows]) + weather) + 1e-9:
            return True
    return False


def ageing_table(fits: FitsByMethod, model: FittedBreakModel) -> pd.DataFrame:
    """Tabulate, for all mains and each material, the ageing that the log shows and the rates that the model gives."""
    history = fits.history
    if not history.has_ages:
        return pd.DataFrame()
    material, names = pd.factorize(history.pipes["material"], sort=True)
    seen, expected = history.is_laid, expected_breaks(model, _ahead(history))
    new = _as_new(model, _ahead(history)[0])
    middle_ages = history.ages[:, len(history.years) // 2]
    rows = []
    for name, among in [("all", seen), *((name, seen & (material == place)) for place, name in enumerate(names))]:
        if not among.any():
            continue
        km, first, last = history.km[among], expected[among, 0].sum(), expected[among, -1].sum()
        growth = fits.ageing.growth(material[among], middle_ages[among], expected[among, 0] + 1e-300)
        rows.append(
            {
                "material": name,
                "length_km": km.sum(),
                "breaks": int(history.breaks[among].sum()),
                **dict(zip(AGEING_FIGURES, growth, strict=True)),
                "forecast_growth_per_year": (last / first) ** (1 / (YEARS_AHEAD - 1)) - 1 if first else np.nan,
                "forecast_per_km_per_year": first / km.sum(),
                "new_main_per_km_per_year": np.average(new[among], weights=km),
            }
        )
    return pd.DataFrame(rows).sort_values("breaks", ascending=False, kind="stable", ignore_index=True)


def _as_new(model: FittedBreakModel, year: int) -> Floats:
    """Give the rate in its first year of a new main in the place of each, of the same material and size."""
    return (
        model.attribute_rates(model.inventory.assign(installed=year), year) * model.inventory["site_factor"].to_numpy()
    )


def ageing_notices(fits: FitsByMethod, methods: list[str], table: pd.DataFrame) -> Iterator[Notice]:
    """Warn of a curve that vintage misleads, and of a log that says little of ageing. `table` is the ageing table."""
    if table.empty:
        return
    whole = table.iloc[0]
    figures = {name: whole[name] for name in AGEING_FIGURES}
    ageing = phrase("{ageing_per_year:+.1%} a year (95% range {ageing_low:+.1%} to {ageing_high:+.1%})", **figures)
    shared = {"ageing": ageing, "years_ahead": YEARS_AHEAD, **figures}
    for method in methods:
        if departs_from_trend(fits, method):
            yield warning(
                "vintage_taken_for_ageing",
                "{verdict} the {method} method, which takes every difference between older and younger mains for "
                "ageing. Its trend gives {breaks_ratio:.2f} times the breaks over {years_ahead} years that follow from "
                "how the same mains changed through the log, which is {ageing}. For long forecasts and for renewals, "
                "use {fix}.",
                verdict=phrase("Vintage misleads") if is_contradicted(fits, method) else phrase("Vintage may mislead"),
                method=method,
                breaks_ratio=excess_growth(fits, method),
                fix=option("method", "gamma-poisson"),
                **shared,
            )
    if ((1 + whole["ageing_high"]) / (1 + whole["ageing_low"])) ** YEARS_AHEAD > _WIDEST_DOUBT:
        yield warning(
            "ageing_uncertain",
            "A log of {years} and {breaks} says little of ageing: {ageing}. In {years_ahead} years the same mains may "
            "break from {ratio_low:.1f} to {ratio_high:.1f} times as often as now.",
            years=counted(len(fits.history.years), "year"),
            breaks=counted(int(whole["breaks"]), "break"),
            ratio_low=(1 + whole["ageing_low"]) ** YEARS_AHEAD,
            ratio_high=(1 + whole["ageing_high"]) ** YEARS_AHEAD,
            **shared,
        )


def ageing_chart(model: FittedBreakModel, history: History) -> pd.DataFrame:
    """Follow a few vintages of each main material through the log and the years ahead, and a new main too."""
    pipes, ahead = history.pipes, _ahead(history)
    years = np.arange(history.years[0], ahead.stop)
    expected, laid = expected_breaks(model, years.tolist()), pipes["installed"].to_numpy()
    by_material = pd.Series(history.breaks).groupby(pipes["material"].to_numpy()).sum().nlargest(_MOST_MATERIALS)
    lines: list[pd.DataFrame] = []
    for name in by_material.index[by_material >= 0.01 * by_material.sum()]:
        own = (pipes["material"] == name).to_numpy() & (laid <= history.years[-1])
        shares = np.linspace(0, 1, _VINTAGES_SHOWN + 1)[1:-1]
        band = np.searchsorted(np.quantile(laid[own], shares), laid)
        for rows in (own & (band == it) for it in np.unique(band[own])):
            km, first, last = history.km[rows], laid[rows].min(), laid[rows].max()
            observed = pd.Series(history.counts[rows].sum(axis=0) / km.sum(), index=history.years)
            line = {
                "material": name,
                "mains": f"laid {first}" if first == last else f"laid {first} to {last}",
                "age_years": years - np.average(laid[rows], weights=km),
                _RATE: expected[rows].sum(axis=0) / km.sum(),
                "observed": observed.reindex(years).to_numpy(),
                "is_forecast": years >= ahead.start,
            }
            lines.append(pd.DataFrame(line).loc[years > last])
        sizes = pipes[own].groupby(["material", "diameter_mm", "transmission"])["length_m"].sum().reset_index()
        new = sizes.assign(installed=ahead.start)
        rates = [np.average(model.attribute_rates(new, year), weights=new["length_m"]) for year in ahead]
        ages = np.arange(YEARS_AHEAD)
        lines.append(
            pd.DataFrame({"material": name, "mains": "new", "age_years": ages, _RATE: rates, "is_forecast": True})
        )
    return pd.concat(lines, ignore_index=True)
