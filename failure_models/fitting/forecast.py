"""Each pipe's breaks over the years that follow the history."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from failure_models.fitted.model import SHORTEST_M, FittedBreakModel, blended_rates
from failure_models.fitted.rates import Floats, ages_in
from failure_models.fitting.history import History, in_service
from failure_models.interface import CONFIDENCE

_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2


def expected_breaks(model: FittedBreakModel, years: Sequence[int]) -> Floats:
    """For each main of the model's inventory, in each year."""
    pipes = model.inventory
    weight = np.maximum(pipes["length_m"], SHORTEST_M) / 1000 * pipes["factor"]
    return np.asarray(
        weight.to_numpy()[:, None] * blended_rates(model.parts, pipes, years) * in_service(ages_in(pipes, years))
    )


def forecast_table(model: FittedBreakModel, history: History, years: Sequence[int]) -> pd.DataFrame:
    """With the highest rate first. A pipe's own rate is gamma-distributed, and its breaks negative binomial."""
    pipes = model.inventory
    variance = (1 + pipes["variance"]) * (1 + pipes["level_variance"]) - 1
    expected, shape = expected_breaks(model, years).sum(axis=1), 1 / variance.to_numpy()
    shapes, which = np.unique(shape, return_inverse=True)
    low, high = expected / shape * special.gammaincinv(shapes, _TAILS[:, None])[:, which]
    table = pd.DataFrame(
        {
            "pipe": pipes.index,
            **{name: pipes[name].to_numpy() for name in ("length_m", "diameter_mm", "material", "installed")},
            "past_breaks": history.breaks.astype(np.int64),
            "expected_breaks": expected,
            "expected_breaks_low": np.minimum(low, expected),
            "expected_breaks_high": np.maximum(high, expected),
            "chance_of_break": -np.expm1(-shape * np.log1p(expected / shape)),
            "forecast_per_km_per_year": expected / history.km / len(years),
        }
    )
    return table.sort_values("forecast_per_km_per_year", ascending=False, kind="stable", ignore_index=True)


def total_interval(expected: float, history: History, horizon: int) -> tuple[float, float]:
    """The 95% range of the network's count: chance, the swings between years, and the doubt in the fitted level.

    The level's doubt is that of a trend carried from the middle of the log to the middle of the horizon.
    """
    count, yearly_sd = len(history.years), history.yearly_variation**2
    leverage = 1 + 3 * ((count + horizon) / count) ** 2
    variance = 1 / max(expected, 1e-9) + yearly_sd / horizon + leverage * (yearly_sd / count + 1 / history.breaks.sum())
    low, high = expected * variance * special.gammaincinv(1 / variance, _TAILS)
    return float(low), float(max(high, expected))
