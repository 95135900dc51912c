"""The gamma-Poisson model: each pipe has a hidden factor of its own, which its breaks reveal.

Factors are gamma-distributed with mean 1 and a `shape`; the smaller that is, the more pipes differ.
"""

import numpy as np
from scipy import optimize, special

from failure_models.fitted.rates import Floats

LOG_SHAPES = (-4.0, 9.0)


def log_likelihood(breaks: Floats, expected: Floats, shape: float) -> tuple[float, float]:
    """Less the terms in log(expected) and in the breaks alone; and its slope in the log of the shape."""
    broken, spread = breaks[breaks > 0], np.log1p(expected / shape)
    value = np.sum(special.gammaln(shape + broken) - special.gammaln(shape) - broken * np.log(shape))
    slope = np.sum(special.digamma(shape + broken) - special.digamma(shape))
    slope += np.sum(1 - spread - posterior_factors(breaks, expected, shape))
    return float(value - (shape + breaks) @ spread), float(shape * slope)


def fitted_shape(breaks: Floats, expected: Floats) -> float:
    found = optimize.minimize_scalar(lambda log: -log_likelihood(breaks, expected, np.exp(log))[0], bounds=LOG_SHAPES)
    return float(np.exp(found.x))


def posterior_factors(breaks: Floats, expected: Floats, shape: float) -> Floats:
    """The mean of each pipe's factor, given its breaks."""
    return (shape + breaks) / (shape + expected)
