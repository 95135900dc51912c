"""Tests forecasts against breaks that they have not seen, and chooses methods by the result.

Notes
-----
The last years of the log are held out. Every method is fitted to the years before, and its forecast is scored by the
Poisson log-likelihood of each pipe's held-out breaks. That is a proper score: it rewards the right level as well as
the right order. Two methods are compared pipe by pipe, which gives the standard error of the gap between them. Those
that cannot be told from the best are blended with equal weights, since a mean of forecasts tends to beat each one.

References
----------
Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation. Journal of the
American Statistical Association, 102(477), 359-378.

Clemen, R. T. (1989). Combining forecasts: a review and annotated bibliography. International Journal of Forecasting,
5(4), 559-583.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from failure_models.errors import MethodError
from failure_models.fitted.rates import Floats
from failure_models.fitting.history import History
from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.options import METHODS
from failure_models.interface import numbers
from riskbase.phrases import Phrase, phrase
from riskbase.progress import tracked

# A backtest needs this many breaks in the years held out, and as many before them.
FEWEST_BREAKS = 30
LONGEST_TEST_YEARS = 5
TOP_SHARES = (0.05, 0.1, 0.2)
# A method is in the blend unless it trails the best by more than this many standard errors.
_TOLERANCE_STANDARD_ERRORS = 2.0
_CALIBRATION_BANDS = 8
# Even the safest pipe is given this share of the mean rate, so that one break cannot decide a score.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Holdout:
    """Forecasts made from the years of `past`, beside the breaks of the held-out years of `future`.

    `forecasts` holds, by the name of its method, each pipe's expected breaks over all the held-out years. Only the
    pipes that were laid by the end of `past` are scored.
    """

    past: History
    future: History
    forecasts: dict[str, Floats]

    @property
    def observed(self) -> Floats:
        """The held-out breaks of each pipe that is scored."""
        return self.future.breaks[self.past.is_laid]

    def log_likelihoods(self, name: str) -> Floats:
        """Give each pipe's Poisson log-likelihood under a forecast, less the term in its breaks alone."""
        expected, km = self.forecasts[name][self.past.is_laid], self.past.km[self.past.is_laid]
        expected = expected + _LEAST_SHARE * km * expected.sum() / km.sum()
        return np.asarray(self.observed * np.log(expected) - expected)

    def capture(self, name: str, shares: Floats | tuple[float, ...]) -> Floats:
        """Rank the pipes by a forecast or a baseline, and give the share of breaks on each top share of length.

        Pipes that tie share their breaks evenly.
        """
        past = self.past
        if name == "age":
            priority = -numbers(past.pipes, "installed")
        elif name == "past breaks per km":
            priority = past.breaks / past.km
        else:
            priority = self.forecasts[name] / past.km
        # Single precision lets rates that differ only by rounding tie.
        _, rank = np.unique(-priority[self.past.is_laid].astype(np.float32), return_inverse=True)
        length = np.cumsum([0, *np.bincount(rank, past.km[self.past.is_laid])])
        caught = np.cumsum([0, *np.bincount(rank, self.observed)])
        return np.asarray(np.interp(shares, length / length[-1], caught / caught[-1]))

    @property
    def baselines(self) -> list[str]:
        """The names of the rules of thumb for ranking pipes that a forecast should beat."""
        return ["past breaks per km", "age"] if self.past.has_ages else ["past breaks per km"]

    def scores(self) -> pd.DataFrame:
        """Score each forecast and baseline, with a row for each.

        `gain` is the log-likelihood per break above that of one rate for all pipes.
        """
        km, total = self.past.km[self.past.is_laid], self.observed.sum()
        flat = self.observed @ np.log(km * total / km.sum()) - total
        rows = []
        for name in [*self.forecasts, *self.baselines]:
            caught = zip(TOP_SHARES, self.capture(name, TOP_SHARES), strict=True)
            row = {f"caught_in_top_{share * 100:g}": value for share, value in caught}
            if name in self.forecasts:
                row["predicted_over_observed"] = self.forecasts[name][self.past.is_laid].sum() / total
                row["gain"] = (self.log_likelihoods(name).sum() - flat) / total
            rows.append({"method": name, **row})
        return pd.DataFrame(rows)

    def calibration(self, name: str) -> pd.DataFrame:
        """Total the predicted and observed breaks in bands of rising rate, with about as many predicted in each."""
        table = pd.DataFrame({"km": self.past.km, "predicted": self.forecasts[name], "observed": self.future.breaks})
        table = table[self.past.is_laid]
        table = table.groupby((table["predicted"] / table["km"]).astype(np.float32)).sum()
        before = table["predicted"].cumsum() - table["predicted"]
        return table.groupby(before * _CALIBRATION_BANDS // table["predicted"].sum()).sum().reset_index(drop=True)


def held_out(history: History, horizon: int) -> Holdout:
    """Split off the last years of the history. Raises `MethodError` if it is too short or too thin to test on."""
    tested = min(max(horizon, 3), LONGEST_TEST_YEARS, len(history.years) // 3)
    split = int(history.years[-1 - tested])
    holdout = Holdout(history.until(split), history.after(split), {})
    if min(holdout.past.breaks.sum(), holdout.observed.sum()) < FEWEST_BREAKS:
        raise MethodError(
            phrase(
                "a backtest needs three years, and {fewest_breaks} breaks both before and in the last of them.",
                fewest_breaks=FEWEST_BREAKS,
            )
        )
    return holdout


def backtest(history: History, horizon: int) -> tuple[Holdout, dict[str, Phrase]]:
    """Fit every method without the last years of the history, and forecast those years.

    Returns the forecasts, and for each method that could not be fitted the reason. Raises `MethodError` if the history
    is too short or too thin to test on.
    """
    holdout = held_out(history, horizon)
    past, future = holdout.past, holdout.future
    methods, skipped = FitsByMethod(past), {}
    for method in tracked(METHODS, "Testing each method"):
        try:
            holdout.forecasts[method] = methods.fit(method).expected(past, future.years).sum(axis=1)
        except MethodError as error:
            skipped[method] = error.why
    return holdout, skipped


def best_methods(holdout: Holdout) -> list[str]:
    """Name the method with the best score, and those that the backtest cannot tell from it."""
    likelihoods = {name: holdout.log_likelihoods(name) for name in holdout.forecasts}
    best = max(likelihoods.values(), key=np.sum)
    gaps = {name: best - values for name, values in likelihoods.items()}
    return [
        name for name, gap in gaps.items() if gap.sum() <= _TOLERANCE_STANDARD_ERRORS * gap.std() * np.sqrt(len(gap))
    ]
