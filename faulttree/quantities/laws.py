"""Unavailability against time, and the distributions that take more than one NumPy call. All take arrays.

References
----------
The Open-PSA Model Exchange Format defines these laws and distributions, and the order of their arguments.
"""

from statistics import NormalDist
from typing import Any

import numpy as np


def two_state(at_start: Any, rate: Any, repair_rate: Any, hours: Any) -> Any:
    """Return the chance that a part with a constant failure rate λ and repair rate μ is out after `hours`.

    It moves from `at_start` towards λ / (λ + μ), and the gap shrinks as exp(−(λ + μ)t).
    """
    total = np.add(rate, repair_rate)
    settled = -np.expm1(-np.where(total > 0, hours, 0.0) * total)
    return at_start * (1 - settled) + settled * rate / np.where(total > 0, total, 1.0)


def weibull(scale: Any, shape: Any, shift: Any, hours: Any) -> Any:
    """Return the chance that a part with a Weibull life, which starts at `shift` hours, has failed by `hours`."""
    return -np.expm1(-((np.maximum(hours - shift, 0.0) / scale) ** shape))


def periodic_test(rate: Any, interval: Any, first: Any, hours: Any) -> Any:
    """Return the chance of a hidden failure, which each test finds and mends at once.

    Tests come at `first` and then every `interval` hours. At the hour of a test, this is the value just before it.
    """
    since = np.mod(hours - first, interval)
    return two_state(0.0, rate, 0.0, np.where(hours <= first, hours, np.where(since > 0, since, interval)))


def draw_lognormal(rng: np.random.Generator, count: int, mean: Any, error_factor: Any, level: Any = 0.95) -> Any:
    """Draw from a lognormal distribution. The error factor is its `level` quantile divided by its median."""
    sigma = np.log(error_factor) / np.vectorize(NormalDist().inv_cdf)(level)
    return rng.lognormal(np.log(mean) - sigma**2 / 2, sigma, count)


def histogram_mean(*arguments: Any) -> Any:
    """Return the mean of a histogram, given its lowest bound and then each bin's upper bound and weight."""
    bounds, weights = (arguments[0], *arguments[1::2]), arguments[2::2]
    return sum(weight * (bounds[i] + bounds[i + 1]) / 2 for i, weight in enumerate(weights)) / sum(weights)


def draw_histogram(rng: np.random.Generator, count: int, *arguments: Any) -> Any:
    """Draw a bin by its weight, and then a value evenly within it. The arguments are those of `histogram_mean`."""
    table = np.array([np.broadcast_to(argument, count) for argument in arguments])
    bounds, totals = np.vstack([table[:1], table[1::2]]), table[2::2].cumsum(axis=0)
    chosen = (rng.random(count) * totals[-1] >= totals[:-1]).sum(axis=0)
    return rng.uniform(bounds[chosen, np.arange(count)], bounds[chosen + 1, np.arange(count)])


def is_histogram(*arguments: float) -> bool:
    """Tell whether every bin is complete, the bounds rise, and the weights are not negative nor all zero."""
    bounds, weights = (arguments[0], *arguments[1::2]), arguments[2::2]
    if len(arguments) % 2 == 0:
        return False
    return bool(np.all(np.diff(bounds) > 0)) and min(weights) >= 0 and sum(weights) > 0
