"""Decides which methods go into a model: the one that was asked for, or those that do best in the backtest."""

from dataclasses import dataclass, replace

import numpy as np

from failure_models.errors import MethodError
from failure_models.fitting.backtest import Holdout, backtest, best_methods
from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.options import AGE_ONLY_METHODS, AUTO
from failure_models.fitting.vintage import departs_from_trend, is_contradicted
from riskbase.notices import Notice, warning
from riskbase.progress import tracked

# The name under which the final model is scored beside the single methods.
CHOSEN = "this model"
# The method that can be fitted to any history.
_FALLBACK = "gamma-poisson"


@dataclass(frozen=True, eq=False)
class Selection:
    """The weight of each method that is used, and the backtest, which is None if the history is too small for one."""

    weights: dict[str, float]
    backtest: Holdout | None
    notices: list[Notice]


def select_methods(fits: FitsByMethod, method: str, horizon: int) -> Selection:
    """Backtest all the methods, and choose. If none of those wanted can be fitted, gamma-Poisson stands in."""
    try:
        holdout, skipped = backtest(fits.history, horizon)
    except MethodError as error:
        weights, notices = _equal_weights(fits, [_FALLBACK if method == AUTO else method])
        (used,) = weights
        untested = warning("no_backtest", "The {method} method was used untested: {why}", method=used, why=error.why)
        return Selection(weights, None, [*notices, untested])
    weights, notices = _equal_weights(fits, _sound_methods(fits, holdout) if method == AUTO else [method])
    if weights.keys() <= holdout.forecasts.keys():
        blend = np.asarray(sum(weight * holdout.forecasts[name] for name, weight in weights.items()))
        holdout = replace(holdout, forecasts={CHOSEN: blend, **holdout.forecasts})
    notices += [
        warning("method_not_backtested", "The backtest leaves out the {method} method: {why}", method=name, why=why)
        for name, why in skipped.items()
    ]
    return Selection(weights, holdout, notices)


def _sound_methods(fits: FitsByMethod, holdout: Holdout) -> list[str]:
    """Name the best methods in the backtest, without those that may have taken vintage for ageing.

    A few held-out years cannot show that fault, which grows with the horizon. So a curve of age alone that departs
    from the mains' own trend stays only if it clearly beats the other methods, and the log does not contradict it.
    """
    best = best_methods(holdout)
    age_alone_wins = set(best) <= set(AGE_ONLY_METHODS)

    def is_sound(name: str) -> bool:
        if name in AGE_ONLY_METHODS and not fits.history.covariates.empty:
            return False
        try:
            return not departs_from_trend(fits, name) or (age_alone_wins and not is_contradicted(fits, name))
        except MethodError:  # which is reported when the weights are shared out
            return True

    if sound := [name for name in best if is_sound(name)]:
        return sound
    others = {name: it for name, it in holdout.forecasts.items() if name not in AGE_ONLY_METHODS}
    return best_methods(replace(holdout, forecasts=others))


def _equal_weights(fits: FitsByMethod, wanted: list[str]) -> tuple[dict[str, float], list[Notice]]:
    """Share the weight among the wanted methods that the whole history allows. Returns it with any notices."""
    usable, notices = [], []
    for name in tracked(wanted, "Fitting the best methods"):
        try:
            fits.fit(name)
            usable.append(name)
        except MethodError as error:
            notices.append(
                warning("method_not_used", "The {method} method was not used: {why}", method=name, why=error.why)
            )
    usable = usable or [_FALLBACK]
    return dict.fromkeys(usable, 1 / len(usable)), notices
