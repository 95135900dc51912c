"""Decides which methods go into a model: the one that was asked for, or those that do best in the backtest."""

from dataclasses import dataclass, replace

import numpy as np

from failure_models.errors import FitError
from failure_models.fitting.backtest import Holdout, backtest, best_methods
from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.options import AGE_ONLY_METHODS, AUTO
from failure_models.fitting.vintage import departs, is_contradicted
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
    warnings: list[str]


def select_methods(fits: FitsByMethod, method: str, horizon: int) -> Selection:
    """Backtest all the methods, and choose. If none of those wanted can be fitted, gamma-Poisson stands in."""
    try:
        holdout, skipped = backtest(fits.history, horizon)
    except FitError as error:
        weights, warnings = _equal_weights(fits, [_FALLBACK if method == AUTO else method])
        warnings.append(f"The {' and '.join(weights)} method was used untested: {error}")
        return Selection(weights, None, warnings)
    weights, warnings = _equal_weights(fits, _sound_methods(fits, holdout) if method == AUTO else [method])
    if weights.keys() <= holdout.forecasts.keys():
        blend = np.asarray(sum(weight * holdout.forecasts[name] for name, weight in weights.items()))
        holdout = replace(holdout, forecasts={CHOSEN: blend, **holdout.forecasts})
    warnings += [f"The backtest leaves out the {name} method: {why}" for name, why in skipped.items()]
    return Selection(weights, holdout, warnings)


def _sound_methods(fits: FitsByMethod, holdout: Holdout) -> list[str]:
    """Name the best methods in the backtest, without those that may have taken vintage for ageing.

    A few held-out years cannot show that fault, which grows with the horizon. So a curve of age alone that departs
    from the mains' own trend stays only if it clearly beats the other methods, and the log does not contradict it.
    """
    best = best_methods(holdout)
    age_alone_wins = set(best) <= set(AGE_ONLY_METHODS)

    def is_sound(name: str) -> bool:
        if name in AGE_ONLY_METHODS and fits.history.covariates is not None:
            return False
        try:
            return not departs(fits, name) or (age_alone_wins and not is_contradicted(fits, name))
        except FitError:  # which is reported when the weights are shared out
            return True

    if sound := [name for name in best if is_sound(name)]:
        return sound
    others = {name: it for name, it in holdout.forecasts.items() if name not in AGE_ONLY_METHODS}
    return best_methods(replace(holdout, forecasts=others))


def _equal_weights(fits: FitsByMethod, wanted: list[str]) -> tuple[dict[str, float], list[str]]:
    """Share the weight among the wanted methods that the whole history allows. Returns it with any warnings."""
    usable, warnings = [], []
    for name in tracked(wanted, "Fitting the best methods"):
        try:
            fits.fit(name)
            usable.append(name)
        except FitError as error:
            warnings.append(f"The {name} method was not used: {error}")
    if not usable:
        usable = [_FALLBACK]
    return dict.fromkeys(usable, 1 / len(usable)), warnings
