"""From a history to a model: backtest, choose, fit and forecast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from failure_models.errors import FitError
from failure_models.fitted.model import FittedBreakModel
from failure_models.fitting.backtest import Holdout, backtest, best_methods
from failure_models.fitting.cleaning import CleanedHistory
from failure_models.fitting.curve_tables import curve_table, rates_by_age
from failure_models.fitting.forecast import expected_breaks, forecast_table
from failure_models.fitting.history import History
from failure_models.fitting.methods import AUTO, METHODS, FitsByMethod, forms_of
from failure_models.fitting.survival import kaplan_meier

CHOSEN = "this model"
_FALLBACK = "gamma-poisson"
_FEW_BREAKS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class BreakFit:
    """`backtest` is within the fitted years, and chose the methods. `afterwards` is on later years."""

    model: FittedBreakModel
    weights: dict[str, float]
    forecast: pd.DataFrame
    by_year: pd.DataFrame
    curves: pd.DataFrame
    by_age: pd.DataFrame
    kaplan_meier: pd.DataFrame
    weibull: pd.DataFrame
    backtest: Holdout | None
    afterwards: Holdout | None
    warnings: list[str]


def fit_breaks(cleaned: CleanedHistory, method: str, horizon: int) -> BreakFit:
    """Any method that cannot be fitted gives way to the gamma-Poisson one, with a warning."""
    history = cleaned.history
    methods = FitsByMethod(history)
    holdout = None
    skipped: dict[str, str] = {}
    try:
        holdout, skipped = backtest(history, horizon)
    except FitError as error:
        skipped["backtest"] = str(error)
    warnings = []
    wanted = [method] if method != AUTO else best_methods(holdout) if holdout else [_FALLBACK]
    usable = []
    for name in wanted:
        try:
            methods.fit(name)
            usable.append(name)
        except FitError as error:
            warnings.append(f"The {name} method was not used: {error}")
    weights = dict.fromkeys(usable or [_FALLBACK], 1 / (len(usable) or 1))
    if holdout is None:
        warnings.append(f"The {' and '.join(weights)} method was used untested: {skipped['backtest']}")
    elif weights.keys() <= holdout.forecasts.keys():
        blend = np.asarray(sum(weight * holdout.forecasts[name] for name, weight in weights.items()))
        holdout = replace(holdout, forecasts={CHOSEN: blend, **holdout.forecasts})
    warnings += [
        f"The backtest leaves out the {name} method: {why}" for name, why in skipped.items() if name in METHODS
    ]
    if history.breaks.sum() < _FEW_BREAKS:
        warnings.append(
            f"With only {history.breaks.sum():.0f} breaks to fit on, the rates are rough. See their intervals."
        )

    model = methods.blend(weights, horizon)
    years = range(history.years[-1] + 1, history.years[-1] + horizon + 1)
    forms = forms_of(next(iter(weights)) if len(weights) == 1 else AUTO)
    curves = curve_table(methods.cohorts, forms)
    level = curves[(curves["form"] == "constant") & (curves["status"] == "used")]
    if "constant" not in forms and len(level):
        warnings.append(
            f"No {method} curve could be fitted for {len(level)} of the groups, which have a constant rate instead."
        )
    if history.has_ages and history.pipes["installed"].nunique() == 1:
        warnings.append("All mains were laid in one year, so ageing cannot be told from any other trend in the log.")
    try:
        weibull = methods.weibull.summary
    except FitError:
        weibull = pd.DataFrame(columns=["term", "estimate", "low", "high"])
    return BreakFit(
        model=model,
        weights=weights,
        forecast=forecast_table(model, history, years),
        by_year=_by_year(model, cleaned, years),
        curves=curves,
        by_age=rates_by_age(methods.cohorts, forms),
        kaplan_meier=kaplan_meier(history),
        weibull=weibull,
        backtest=holdout,
        afterwards=_afterwards(model, history, cleaned.later.until(years[-1])),
        warnings=warnings,
    )


def _afterwards(model: FittedBreakModel, history: History, later: History) -> Holdout | None:
    holdout = Holdout(history, later, {CHOSEN: expected_breaks(model, later.years.tolist()).sum(axis=1)})
    return holdout if holdout.observed.any() else None


def _by_year(model: FittedBreakModel, cleaned: CleanedHistory, ahead: range) -> pd.DataFrame:
    observed = [pd.Series(part.counts.sum(axis=0), index=part.years) for part in (cleaned.history, cleaned.later)]
    years = range(cleaned.history.years[0], ahead.stop)
    table = pd.DataFrame({"year": years, "expected": expected_breaks(model, years).sum(axis=0)})
    return table.assign(observed=table["year"].map(pd.concat(observed)), is_forecast=table["year"] >= ahead.start)
