"""Unavailability against time, and the distributions that are more than one NumPy call. All take arrays."""

from statistics import NormalDist
from typing import Any

import numpy as np


def two_state(at_start: Any, rate: Any, repair_rate: Any, hours: Any) -> Any:
    """The chance that a part with constant failure and repair rates is down after `hours`."""
    total = np.add(rate, repair_rate)
    settled = -np.expm1(-np.where(total > 0, hours, 0.0) * total)
    return at_start * (1 - settled) + settled * rate / np.where(total > 0, total, 1.0)


def weibull(scale: Any, shape: Any, shift: Any, hours: Any) -> Any:
    return -np.expm1(-((np.maximum(hours - shift, 0.0) / scale) ** shape))


def periodic_test(rate: Any, interval: Any, first: Any, hours: Any) -> Any:
    """A hidden failure that each test finds and mends at once. At the hour of a test, the value just before it."""
    since = np.mod(hours - first, interval)
    return two_state(0.0, rate, 0.0, np.where(hours <= first, hours, np.where(since > 0, since, interval)))


def draw_lognormal(rng: np.random.Generator, count: int, mean: Any, error_factor: Any, level: Any = 0.95) -> Any:
    """The error factor is the `level` quantile over the median."""
    sigma = np.log(error_factor) / np.vectorize(NormalDist().inv_cdf)(level)
    return rng.lognormal(np.log(mean) - sigma**2 / 2, sigma, count)


def histogram_mean(*figures: Any) -> Any:
    """The figures are the lowest bound, and then each bin's upper bound and weight."""
    bounds, weights = (figures[0], *figures[1::2]), figures[2::2]
    return sum(weight * (bounds[i] + bounds[i + 1]) / 2 for i, weight in enumerate(weights)) / sum(weights)


def draw_histogram(rng: np.random.Generator, count: int, *figures: Any) -> Any:
    table = np.array([np.broadcast_to(figure, count) for figure in figures])
    bounds, totals = np.vstack([table[:1], table[1::2]]), table[2::2].cumsum(axis=0)
    chosen = (rng.random(count) * totals[-1] >= totals[:-1]).sum(axis=0)
    return rng.uniform(bounds[chosen, np.arange(count)], bounds[chosen + 1, np.arange(count)])


def is_histogram(*figures: float) -> bool:
    bounds, weights = (figures[0], *figures[1::2]), figures[2::2]
    return len(figures) % 2 == 1 and bool(np.all(np.diff(bounds) > 0)) and min(weights) >= 0 < sum(weights)
