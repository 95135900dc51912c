"""A gamma-Poisson regression of each pipe's breaks on its attributes.

How mains were made and laid in their day often matters more than their age, so the year laid has a curve
of its own beside that of age. Each year of the log has a level too, so that a hard winter is not taken for
ageing. Every coefficient has a normal prior, which lets thin materials and years borrow from the rest.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize

from failure_models.classes import main_types
from failure_models.fitted.rates import YEARS_EXTRAPOLATED, Floats, LogLinearRates, MaterialTerms
from failure_models.fitting import frailty
from failure_models.fitting.history import FitError, History, Ints, MethodFit, in_service
from failure_models.interface import numbers

_DIAMETER_KNOTS_MM = (25.0, 200.0, 2000.0)
_YEARS_BETWEEN_KNOTS = 5
# Before any data, a rate is expected to grow with (age + 5) to this power.
_USUAL_AGEING = 0.3
_BREAKS_FOR_OWN_VINTAGES = 30


@dataclass(frozen=True, eq=False)
class RegressionFit:
    """`prior` knows each pipe's attributes and length, but not its breaks."""

    prior: MethodFit
    shape: float


def fit_regression(history: History) -> RegressionFit:
    """Raises `FitError` if it does not converge."""
    pipes, breaks = history.pipes, history.breaks
    exposed = history.km_years.sum(axis=1) > 0
    material, materials = pd.factorize(pipes["material"], sort=True)
    laid = np.minimum(numbers(pipes, "installed"), history.years[-1] + 1).astype(np.intp)
    cells, cell = np.unique(material * 10_000 + laid, return_inverse=True)
    cell_material, cell_laid = np.divmod(cells, 10_000)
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
        of_pipe, of_cell, of_age, of_year, (log_shape,) = np.split(point, sizes)
        level = offset + by_pipe @ of_pipe + (by_cell @ of_cell)[cell]
        timing = (by_age @ np.append(of_age, 1)).reshape(ages.shape) + yearly_sd * of_year
        scale, weights = np.exp(np.minimum(level, 50)), share * np.exp(np.minimum(timing, 50))
        expected = scale * weights.sum(axis=1)[cell]
        value, shape_gradient = frailty.log_likelihood(breaks, expected, np.exp(log_shape))
        factors = frailty.posterior_factors(breaks, expected, np.exp(log_shape))
        excess = breaks - factors * expected
        timed_excess = cell_counts - np.bincount(cell, factors * scale)[:, None] * weights
        slopes = [excess @ by_pipe, np.bincount(cell, excess) @ by_cell, timed_excess.ravel() @ by_age[:, :-1]]
        slope = np.concatenate([*slopes, yearly_sd * timed_excess.sum(axis=0)]) - point[:-1]
        value += breaks @ level + np.sum(cell_counts * timing) - point[:-1] @ point[:-1] / 2
        return -value, -np.append(slope, shape_gradient)

    free = np.full(sizes[-1], np.inf)
    bounds = optimize.Bounds(np.append(-free, frailty.LOG_SHAPES[0]), np.append(free, frailty.LOG_SHAPES[1]))
    found = optimize.minimize(
        cost, np.zeros(sizes[-1] + 1), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxcor": 30, "ftol": 1e-11}
    )
    if not (found.success or np.abs(found.jac[:-1]).max() < 0.1):
        raise FitError("the regression does not converge.")

    of_pipe, of_cell, of_age, _, (log_shape,) = np.split(found.x, sizes)
    own_count = length_columns.shape[1]
    own = np.exp(length_columns @ of_pipe[:own_count])
    usual = np.average(own[exposed], weights=history.km[exposed])
    ageing = terms.age(np.arange(history.ages.max() + YEARS_EXTRAPOLATED + 1)) @ np.append(of_age, 1)
    rates = LogLinearRates(
        diameter_knots_mm=_DIAMETER_KNOTS_MM,
        year_knots=tuple(terms.knots.tolist()),
        materials={
            name: MaterialTerms(
                tuple(
                    (terms.diameter(np.full(3, place), np.array(_DIAMETER_KNOTS_MM)) @ of_pipe[own_count:-1]).tolist()
                ),
                tuple((terms.vintage(np.full(len(terms.knots), place), terms.knots) @ of_cell).tolist()),
            )
            for place, name in enumerate(materials)
        },
        by_age=tuple((ageing + mean_rate + np.log(usual) + yearly_sd**2 / 2).tolist()),
        transmission=float(of_pipe[-1]),
    )
    return RegressionFit(MethodFit(rates, own / usual), float(np.exp(log_shape)))


def with_own_breaks(prior: MethodFit, history: History, shape: float | None = None) -> MethodFit:
    """Updates each pipe's rate by its own breaks. The shape is fitted unless it is given."""
    expected = prior.expected(history, history.years).sum(axis=1)
    shape = shape or frailty.fitted_shape(history.breaks, expected)
    return replace(prior, factors=prior.factors * frailty.posterior_factors(history.breaks, expected, shape))


def _length_columns(history: History) -> Floats:
    """Short mains break more per km, for their fittings. That and being undated belong to the pipe alone."""
    log_length = np.log(history.km / 0.1)
    bends = [np.minimum(log_length + 3, 0), np.minimum(log_length + 1.5, 0), np.maximum(log_length - 0.5, 0)]
    undated = ~history.pipes["dated"].to_numpy(dtype=bool) & history.has_ages
    return np.column_stack([log_length, *(0.3 * bend for bend in bends), undated])


class _DesignColumns:
    """The columns for diameter, year laid and age."""

    def __init__(self, history: History, material: Ints, laid: Ints) -> None:
        step = _YEARS_BETWEEN_KNOTS
        self.knots = np.arange(laid.min() // step * step, laid.max() + step + 1, step).astype(np.float64)
        self._material_count = material.max() + 1
        self._ageing = float(history.has_ages)
        breaks = np.bincount(material, history.breaks)
        thick = np.flatnonzero((breaks >= _BREAKS_FOR_OWN_VINTAGES) & (breaks < breaks.sum()))
        # Only pipes that the log has seen set the centres, so that later ones change nothing.
        seen = history.ages[:, -1] >= 0
        self._centres = {place: self._ramps(laid[seen & (material == place)]).mean(axis=0) for place in thick}
        self._centre = self._ramps(laid[seen]).mean(axis=0)

    def _ramps(self, laid: Ints | Floats) -> Floats:
        return np.asarray(np.clip((laid[:, None] - self.knots[:-1]) / _YEARS_BETWEEN_KNOTS, 0, 1))

    def diameter(self, material: Ints, millimetres: Floats) -> Floats:
        smallest, bend, largest = _DIAMETER_KNOTS_MM
        size = np.log(np.clip(millimetres, smallest, largest) / 150)[:, None]
        is_material = np.eye(self._material_count)[material]
        return np.hstack([size, 0.5 * np.maximum(size - np.log(bend / 150), 0), 0.3 * is_material * size])

    def vintage(self, material: Ints, laid: Ints | Floats) -> Floats:
        """With the level of all pipes and of each material. Each step between knots is a coefficient."""
        ramps = self._ramps(laid)
        own = [0.2 * (material == place)[:, None] * (ramps - centre) for place, centre in self._centres.items()]
        levels = [np.full((len(laid), 1), 5.0), np.eye(self._material_count)[material]]
        return np.hstack([*levels, 0.3 * (ramps - self._centre), *own])

    def age(self, ages: Ints) -> Floats:
        """The last column is the usual ageing, whose coefficient is fixed at 1."""
        log_age = np.log((ages + 5) / 33)
        shapes = [0.4 * log_age, 0.01 * (ages - 30), 0.5 * (ages <= 1), 0.3 * np.minimum(log_age + 0.3, 0)]
        return self._ageing * np.column_stack([*shapes, _USUAL_AGEING * log_age])
