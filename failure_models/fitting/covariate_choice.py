"""Keeps each covariate only if it improves the forecast of years that the fit has not seen.

Notes
-----
This is forward selection on the backtest's split. The regression is fitted with each covariate in turn. The one that
raises the held-out log-likelihood most is kept if the gain is clear of its standard error, and the rest are tried again
beside it. Every forecast is scaled to the observed total, so that a covariate earns nothing by luck with the weather.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from failure_models.errors import MethodError
from failure_models.fitted.covariates import ClassTerms, stays_with_site
from failure_models.fitted.model import FittedBreakModel
from failure_models.fitted.rates import Floats
from failure_models.fitting.ageing import fit_ageing
from failure_models.fitting.backtest import held_out
from failure_models.fitting.history import History
from failure_models.fitting.options import AGE_ONLY_METHODS
from failure_models.fitting.regression import fit_regression
from riskbase.notices import Notice, warning

# A covariate must raise the log-likelihood by this many standard errors, and by this much in all.
_STANDARD_ERRORS = 1.5
_LEAST_GAIN = 1.0


@dataclass(frozen=True, eq=False)
class CovariateChoice:
    """The history with only the covariates that are kept.

    `gains` has, for each that was tested, the gain in log-likelihood per break and its standard error.
    """

    history: History
    asked: list[str]
    gains: dict[str, tuple[float, float]]
    notices: list[Notice]

    def table(self, model: FittedBreakModel) -> pd.DataFrame:
        """Tabulate each covariate's test and, for one that is kept, the factor on the rate at each of its values."""
        rows, used = [], {it.name: it for it in model.covariates}
        for name in self.asked:
            gain, error = self.gains.get(name, (np.nan, np.nan))
            terms = used.get(name)
            values, status, new_main = {"": np.nan}, "not kept", ""
            if terms:
                status, new_main = "kept", "keeps it" if stays_with_site(name) else "is average"
            if isinstance(terms, ClassTerms):
                values = {value or "(blank)": term for value, term in terms.terms.items()}
            elif terms:
                values = {f"{knot:.4g}": term for knot, term in zip(terms.knots, terms.terms, strict=True)}
                if terms.blank:
                    values["(blank)"] = terms.blank
            test = {"covariate": name, "status": status, "gain": gain, "standard_error": error}
            rows += [{**test, "value": it, "factor": np.exp(term), "new_main": new_main} for it, term in values.items()]
        return pd.DataFrame(rows)


def choose_covariates(history: History, method: str, horizon: int) -> CovariateChoice:
    """Test the history's covariates, and say why any is not kept."""
    given = history.covariates
    if given.empty:
        return CovariateChoice(history, [], {}, [])
    asked, plain = list(given.columns), replace(history, covariates=given[[]])
    if method in AGE_ONLY_METHODS:
        notice = warning(
            "method_takes_no_covariates",
            "The {method} method takes no covariates, so none was used. Use auto, gamma-poisson or regression.",
            method=method,
        )
        return CovariateChoice(plain, asked, {}, [notice])
    varied = [name for name in asked if given[name].notna().any() and given[name].nunique(dropna=False) > 1]
    try:
        kept, gains = _forward_selection(history, varied, horizon)
    except MethodError as error:
        notice = warning("covariates_untested", "No covariate was kept, as none could be tested: {why}", why=error.why)
        return CovariateChoice(plain, asked, {}, [notice])
    notices = [
        warning("covariate_uniform", "The covariate '{name}' was not kept: it is the same for every main.", name=name)
        for name in asked
        if name not in varied
    ]
    notices += [
        warning(
            "covariate_without_gain",
            "The covariate '{name}' was not kept: it does not clearly improve the forecast in the backtest.",
            name=name,
        )
        for name in varied
        if name not in kept
    ]
    return CovariateChoice(replace(history, covariates=given[kept]), asked, gains, notices)


def _forward_selection(
    history: History, names: list[str], horizon: int
) -> tuple[list[str], dict[str, tuple[float, float]]]:
    """Give the covariates to keep, and the last gain that each showed. Raises `MethodError` if there is no backtest."""
    holdout, given = held_out(history, horizon), history.covariates
    ageing, total = fit_ageing(holdout.past), holdout.observed.sum()

    def scores(used: list[str]) -> Floats:
        past = replace(holdout.past, covariates=given[used])
        expected = fit_regression(past, ageing).with_own_breaks(past).expected(past, holdout.future.years).sum(axis=1)
        level = total / expected[past.is_laid].sum()
        return replace(holdout, forecasts={"": expected * level}).log_likelihoods("")

    kept: list[str] = []
    gains: dict[str, tuple[float, float]] = {}
    best = scores(kept)
    while gaps := {name: scores([*kept, name]) - best for name in names if name not in kept}:
        gains.update({name: (it.sum() / total, it.std() * np.sqrt(len(it)) / total) for name, it in gaps.items()})
        clear = [it for it in gaps if gains[it][0] > max(_STANDARD_ERRORS * gains[it][1], _LEAST_GAIN / total)]
        if not clear:
            break
        kept.append(max(clear, key=lambda name: gains[name][0]))
        best = best + gaps[kept[-1]]
    return kept, gains
