"""Estimates ageing from how the same mains changed through the log.

Notes
-----
Old mains may break more than young ones because they have aged, or because of how mains were made and laid in their
day: their vintage. A curve of rate against age across all mains cannot tell which. So the mains of one material and
year laid are compared only with themselves. Given their total, their breaks are multinomial over the years of the log,
and whatever is fixed about them, such as vintage, size and soil, drops out of the likelihood.

The log of the rate is a smooth curve in age, plus a slope for each material and a level for each year's weather. Each
coefficient has a normal prior, so a short log gives about the usual ageing, with a wide interval. How freely the curve
may bend is chosen by the Laplace approximation to the marginal likelihood.

Any other steady change over the log, as in pressure or in what was recorded, cannot be told from ageing.

References
----------
Hausman, J., Hall, B. H. and Griliches, Z. (1984). Econometric models for count data with an application to the
patents-R&D relationship. Econometrica, 52(4), 909-938.

Holford, T. R. (1983). The estimation of age, period and cohort effects for vital rates. Biometrics, 39(2), 311-324.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from failure_models.fitted.rates import Floats
from failure_models.fitting.history import History, Ints, in_service
from failure_models.interface import CONFIDENCE, numbers

# Before any data, a rate is expected to grow with (age + 5) to this power.
_USUAL_AGEING = 0.3
_YEARS_BETWEEN_BENDS = 5
# The standard deviations that are tried for the change in yearly growth at each bend.
_BEND_SIZES = (0.002, 0.015, 0.06)
# A freer curve must raise the log of the marginal likelihood by this much.
_EVIDENCE_FOR_BENDS = 3.0
_MOST_STEPS = 50


@dataclass(frozen=True, eq=False)
class Ageing:
    """How the rate of a main changes with its age. A material is given by its place among the sorted names."""

    material_count: int
    bend_ages: Ints
    bend_size: float
    has_ages: bool
    coefficients: Floats
    covariance: Floats

    def columns(self, material: Ints, ages: Ints) -> Floats:
        """Build the design matrix, scaled by the priors' deviations. The last column's coefficient is fixed at 1."""
        age = np.maximum(ages, 0)[:, None]
        log_age = np.log((age + 5) / 33)
        shared = [0.4 * log_age, 0.013 * (age - 30), 0.5 * (age <= 1), 0.3 * np.minimum(log_age + 0.3, 0)]
        bends = self.bend_size * (np.abs(age - self.bend_ages) - np.abs(30 - self.bend_ages)) / 2
        own = 0.007 * np.eye(self.material_count)[material] * (age - 30)
        return np.asarray(np.hstack([*shared, bends, own, _USUAL_AGEING * log_age]) * self.has_ages)

    def terms(self, material: Ints, ages: Ints) -> Floats:
        """Give the term of ageing in the log of the rate, for each pair of a material and an age."""
        return np.asarray(self.columns(material, ages) @ np.append(self.coefficients, 1))

    def growth(self, material: Ints, ages: Ints, weights: Floats) -> tuple[float, float, float]:
        """Give the yearly growth of some mains' rate over the ten years round their ages, with its 95% interval."""
        younger = np.maximum(ages - 5, 2)
        change = np.average(self.columns(material, younger + 10) - self.columns(material, younger), 0, weights) / 10
        middle = change @ np.append(self.coefficients, 1)
        margin = special.ndtri((1 + CONFIDENCE) / 2) * np.sqrt(change[:-1] @ self.covariance @ change[:-1])
        return float(np.expm1(middle)), float(np.expm1(middle - margin)), float(np.expm1(middle + margin))


def fit_ageing(history: History) -> Ageing:
    """Estimate ageing within each material and year laid. With no years laid, there is none."""
    material, names = pd.factorize(history.pipes["material"], sort=True)
    broken = history.breaks > 0
    laid = numbers(history.pipes, "installed").astype(np.intp)
    cells, cell = np.unique(np.column_stack([material, laid])[broken], axis=0, return_inverse=True)
    counts = np.zeros((len(cells), len(history.years)))
    np.add.at(counts, cell.ravel(), history.counts[broken])
    ages = history.years - cells[:, 1:]
    bend_ages = np.arange(_YEARS_BETWEEN_BENDS, ages.max(initial=0) - _YEARS_BETWEEN_BENDS, _YEARS_BETWEEN_BENDS)
    weather = history.yearly_variation * np.tile(np.eye(len(history.years)), (len(cells), 1))

    fits = []
    for rank, size in enumerate(_BEND_SIZES):
        unfitted = Ageing(len(names), bend_ages, size, history.has_ages, np.empty(0), np.empty(0))
        columns = unfitted.columns(np.repeat(cells[:, 0], len(history.years)), ages.ravel())
        offset = columns[:, -1].reshape(ages.shape) + np.log(np.maximum(in_service(ages), 1e-300))
        point, covariance, evidence = _conditional_fit(np.hstack([columns[:, :-1], weather]), offset, counts)
        count = columns.shape[1] - 1
        fitted = replace(unfitted, coefficients=point[:count], covariance=covariance[:count, :count])
        fits.append((evidence - rank * _EVIDENCE_FOR_BENDS, fitted))
    return max(fits, key=lambda it: it[0])[1]


def _conditional_fit(columns: Floats, offset: Floats, counts: Floats) -> tuple[Floats, Floats, float]:
    """Fit how each row's breaks fall over the years, by Newton's method with standard normal priors.

    Returns the mode of the posterior, its covariance, and the log of the marginal likelihood.
    """
    totals, size = counts.sum(axis=1), columns.shape[1]

    def log_shares(point: Floats) -> Floats:
        return np.asarray(special.log_softmax(offset + (columns @ point).reshape(counts.shape), axis=1))

    def log_posterior(point: Floats) -> float:
        return float(np.sum(counts * log_shares(point)) - point @ point / 2)

    point = np.zeros(size)
    for _ in range(_MOST_STEPS):
        expected = (totals[:, None] * np.exp(log_shares(point))).ravel()
        weighted = expected[:, None] * columns
        sums = weighted.reshape(*counts.shape, size).sum(axis=1)
        information = weighted.T @ columns - (sums / totals[:, None]).T @ sums + np.eye(size)
        step = np.linalg.solve(information, (counts.ravel() - expected) @ columns - point)
        before = log_posterior(point)
        while np.abs(step).max() > 1e-6 and log_posterior(point + step) < before:
            step /= 2
        point = point + step
        if np.abs(step).max() <= 1e-6:
            break
    evidence = log_posterior(point) - np.linalg.slogdet(information)[1] / 2
    return point, np.asarray(np.linalg.inv(information), dtype=np.float64), float(evidence)
