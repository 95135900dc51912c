"""The gamma-Poisson model: each pipe has a hidden factor on its rate, its frailty, which its breaks reveal.

Notes
-----
Given its factor, a pipe's breaks are Poisson. Factors are gamma-distributed with mean 1 and a `shape` k; the smaller
that is, the more pipes differ. A pipe's count is then negative binomial, and k is fitted to all the counts by maximum
likelihood. After n breaks where m were expected, the pipe's factor is gamma-distributed with mean (k + n) / (k + m)
and shape k + n. This is the empirical Bayes estimate.

In each function, `breaks` and `expected` are arrays of n and m, with an entry for each pipe.

References
----------
Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative risks for use in disease
mapping. Biometrics, 43(3), 671-681.
"""

import numpy as np
from scipy import optimize, special

from failure_models.fitted.rates import Floats

# The range in which the log of the shape is sought. At the top, pipes hardly differ.
LOG_SHAPES = (-4.0, 9.0)


def log_likelihood(breaks: Floats, expected: Floats, shape: float) -> tuple[float, float]:
    """Give the negative binomial log-likelihood, and its derivative by the log of the shape.

    The terms n·log(m) and log(n!) are left out, since they do not depend on the shape.
    """
    broken, spread = breaks[breaks > 0], np.log1p(expected / shape)
    value = np.sum(special.gammaln(shape + broken) - special.gammaln(shape) - broken * np.log(shape))
    slope = np.sum(special.digamma(shape + broken) - special.digamma(shape))
    slope += np.sum(1 - spread - posterior_factors(breaks, expected, shape))
    return float(value - (shape + breaks) @ spread), float(shape * slope)


def fitted_shape(breaks: Floats, expected: Floats) -> float:
    """Find the shape of greatest likelihood."""
    found = optimize.minimize_scalar(lambda log: -log_likelihood(breaks, expected, np.exp(log))[0], bounds=LOG_SHAPES)
    return float(np.exp(found.x))


def posterior_factors(breaks: Floats, expected: Floats, shape: float) -> Floats:
    """Give the mean of each pipe's factor, given its breaks."""
    return (shape + breaks) / (shape + expected)
