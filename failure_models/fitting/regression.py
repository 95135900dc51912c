"""A gamma-Poisson regression of each pipe's breaks on its attributes.

Notes
-----
A pipe's breaks in a year are Poisson, with a mean that is its km-years, times its gamma frailty (see `frailty`), times
the exponential of a sum of terms: for length, diameter, material, type of main, year laid, age and calendar year.

How mains were made and laid in their day often matters more than their age, so the year laid has a curve of its own
beside that of age. Each year of the log has a level too, so that a hard winter is not taken for ageing. Every
coefficient has a normal prior, which lets materials and years with few breaks borrow from the rest. The estimate is
the mode of the posterior, found by L-BFGS-B with the exact gradient.

References
----------
Lawless, J. F. (1987). Regression methods for Poisson process data. Journal of the American Statistical Association,
82(399), 808-815.

Kleiner, Y. and Rajani, B. (2010). I-WARP: Individual Water mAin Renewal Planner. Drinking Water Engineering and
Science, 3, 71-77.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

from failure_models.classes import main_types
from failure_models.errors import FitError
from failure_models.fitted.rates import YEARS_EXTRAPOLATED, Floats, LogLinearRates, MaterialTerms
from failure_models.fitting import frailty
from failure_models.fitting.history import History, Ints, MethodFit, in_service
from failure_models.interface import numbers

_DIAMETER_KNOTS_MM = (25.0, 200.0, 2000.0)
_YEARS_BETWEEN_KNOTS = 5
# Before any data, a rate is expected to grow with (age + 5) to this power.
_USUAL_AGEING = 0.3
_BREAKS_FOR_OWN_VINTAGES = 30


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """The fitted regression.

    `prior` knows each pipe's attributes and length, but not its own breaks. `shape` is that of the frailties.
    """

    prior: MethodFit
    shape: float


def fit_regression(history: History) -> RegressionFit:
    """Fit the regression to a history. Raises `FitError` if it does not converge."""
    pipes, breaks = history.pipes, history.breaks
    exposed = history.km_years.sum(axis=1) > 0
    material, materials = pd.factorize(pipes["material"], sort=True)
    laid = np.minimum(numbers(pipes, "installed"), history.years[-1] + 1).astype(np.intp)
    # Pipes of one material and year laid make a cell. They age alike, so the terms in time are worked out by cell.
    cells, cell = np.unique(np.column_stack([material, laid]), axis=0, return_inverse=True)
    cell = cell.ravel()
    cell_material, cell_laid = cells.T
    terms = _DesignColumns(history, material, laid)

    # Columns are scaled by their priors' standard deviations, so that every coefficient's prior is standard.
    length_columns = _length_columns(history)
    by_pipe = np.hstack(
        [length_columns, terms.diameter(material, numbers(pipes, "diameter_mm")), main_types(pipes)[:, None]]
    )
    by_cell = terms.vintage(cell_material, cell_laid)
    ages = history.years - cell_laid[:, None]
    by_age = terms.age(np.maximum(ages, 0).ravel())
    cell_counts = np.zeros(ages.shape)
    np.add.at(cell_counts, cell, history.counts)
    yearly_sd, share = history.yearly_variation, in_service(ages)
    mean_rate = np.log(breaks.sum() / history.km_years.sum())
    offset = np.log(history.km) + mean_rate
    sizes = np.cumsum([by_pipe.shape[1], by_cell.shape[1], by_age.shape[1] - 1, len(history.years)])

    def cost(point: Floats) -> tuple[float, Floats]:
        """Give the negative log of the posterior, and its gradient.

        `point` holds the coefficients of the pipe, cell, age and year columns, and then the log of the shape.
        """
        of_pipe, of_cell, of_age, of_year, (log_shape,) = np.split(point, sizes)
        level = offset + by_pipe @ of_pipe + (by_cell @ of_cell)[cell]
        timing = (by_age @ np.append(of_age, 1)).reshape(ages.shape) + yearly_sd * of_year
        scale, weights = np.exp(np.minimum(level, 50)), share * np.exp(np.minimum(timing, 50))
        expected = scale * weights.sum(axis=1)[cell]
        value, shape_gradient = frailty.log_likelihood(breaks, expected, np.exp(log_shape))
        factors = frailty.posterior_factors(breaks, expected, np.exp(log_shape))
        excess = breaks - factors * expected
        timed_excess = cell_counts - np.bincount(cell, factors * scale)[:, None] * weights
        gradients = [excess @ by_pipe, np.bincount(cell, excess) @ by_cell, timed_excess.ravel() @ by_age[:, :-1]]
        gradient = np.concatenate([*gradients, yearly_sd * timed_excess.sum(axis=0)]) - point[:-1]
        value += breaks @ level + np.sum(cell_counts * timing) - point[:-1] @ point[:-1] / 2
        return -value, -np.append(gradient, shape_gradient)

    free = np.full(sizes[-1], np.inf)
    bounds = optimize.Bounds(np.append(-free, frailty.LOG_SHAPES[0]), np.append(free, frailty.LOG_SHAPES[1]))
    found = optimize.minimize(
        cost, np.zeros(sizes[-1] + 1), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxcor": 30, "ftol": 1e-11}
    )
    if not (found.success or np.abs(found.jac[:-1]).max() < 0.1):
        raise FitError("the regression does not converge.")

    of_pipe, of_cell, of_age, _, (log_shape,) = np.split(found.x, sizes)
    # The effect of length goes into each pipe's factor, scaled to a mean of 1. The rest makes the rates by attributes.
    own_count = length_columns.shape[1]
    own = np.exp(length_columns @ of_pipe[:own_count])
    usual = np.average(own[exposed], weights=history.km[exposed])
    ageing = terms.age(np.arange(history.ages.max() + YEARS_EXTRAPOLATED + 1)) @ np.append(of_age, 1)
    by_material = {}
    for place, name in enumerate(materials):
        by_diameter = terms.diameter(np.full(3, place), np.array(_DIAMETER_KNOTS_MM)) @ of_pipe[own_count:-1]
        by_year_laid = terms.vintage(np.full(len(terms.knots), place), terms.knots) @ of_cell
        by_material[name] = MaterialTerms(tuple(by_diameter.tolist()), tuple(by_year_laid.tolist()))
    rates = LogLinearRates(
        diameter_knots_mm=_DIAMETER_KNOTS_MM,
        year_knots=tuple(terms.knots.tolist()),
        materials=by_material,
        by_age=tuple((ageing + mean_rate + np.log(usual) + yearly_sd**2 / 2).tolist()),
        transmission=float(of_pipe[-1]),
    )
    return RegressionFit(MethodFit(rates, own / usual), float(np.exp(log_shape)))


def with_own_breaks(prior: MethodFit, history: History, shape: float | None = None) -> MethodFit:
    """Update each pipe's rate by its own breaks. The shape of the frailties is fitted unless it is given."""
    expected = prior.expected(history, history.years).sum(axis=1)
    if shape is None:
        shape = frailty.fitted_shape(history.breaks, expected)
    return replace(prior, factors=prior.factors * frailty.posterior_factors(history.breaks, expected, shape))


def _length_columns(history: History) -> Floats:
    """Build the columns whose effect stays with a pipe, and is not passed on to others with its attributes.

    They are its length, since short mains break more per km for their fittings, and whether it is undated.
    """
    log_length = np.log(history.km / 0.1)
    bends = [np.minimum(log_length + 3, 0), np.minimum(log_length + 1.5, 0), np.maximum(log_length - 0.5, 0)]
    undated = ~history.pipes["dated"].to_numpy(dtype=bool) & history.has_ages
    return np.column_stack([log_length, *(0.3 * bend for bend in bends), undated])


class _DesignColumns:
    """Builds the columns of the design matrix for diameter, year laid and age.

    A material is given by its number. The constant in front of each column is the standard deviation of the prior of
    its coefficient.
    """

    def __init__(self, history: History, material: Ints, laid: Ints) -> None:
        step = _YEARS_BETWEEN_KNOTS
        self.knots = np.arange(laid.min() // step * step, laid.max() + step + 1, step).astype(np.float64)
        self._material_count = material.max() + 1
        self._has_ages = history.has_ages
        breaks = np.bincount(material, history.breaks)
        common = np.flatnonzero((breaks >= _BREAKS_FOR_OWN_VINTAGES) & (breaks < breaks.sum()))
        # Only pipes that the log has seen set the centres, so that later ones change nothing.
        seen = history.ages[:, -1] >= 0
        self._centres = {place: self._ramps(laid[seen & (material == place)]).mean(axis=0) for place in common}
        self._centre = self._ramps(laid[seen]).mean(axis=0)

    def _ramps(self, laid: Ints | Floats) -> Floats:
        """Give a column for each span between knots, which rises from 0 to 1 across that span of years laid."""
        return np.asarray(np.clip((laid[:, None] - self.knots[:-1]) / _YEARS_BETWEEN_KNOTS, 0, 1))

    def diameter(self, material: Ints, millimetres: Floats) -> Floats:
        """Build the columns for the log of the diameter: a slope, a bend in it, and a slope for each material."""
        smallest, bend, largest = _DIAMETER_KNOTS_MM
        size = np.log(np.clip(millimetres, smallest, largest) / 150)[:, None]
        is_material = np.eye(self._material_count)[material]
        return np.hstack([size, 0.5 * np.maximum(size - np.log(bend / 150), 0), 0.3 * is_material * size])

    def vintage(self, material: Ints, laid: Ints | Floats) -> Floats:
        """Build the columns for the level of all pipes and of each material, and for each step in the year laid."""
        ramps = self._ramps(laid)
        own = [0.2 * (material == place)[:, None] * (ramps - centre) for place, centre in self._centres.items()]
        levels = [np.full((len(laid), 1), 5.0), np.eye(self._material_count)[material]]
        return np.hstack([*levels, 0.3 * (ramps - self._centre), *own])

    def age(self, ages: Ints) -> Floats:
        """Build the columns for age. The last is the usual ageing, whose coefficient is fixed at 1."""
        log_age = np.log((ages + 5) / 33)
        shapes = [0.4 * log_age, 0.01 * (ages - 30), 0.5 * (ages <= 1), 0.3 * np.minimum(log_age + 0.3, 0)]
        columns = np.column_stack([*shapes, _USUAL_AGEING * log_age])
        return columns if self._has_ages else np.zeros_like(columns)
