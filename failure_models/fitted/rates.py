"""Break rates from a pipe's attributes alone, in breaks per km and year.

Both kinds are plain tables, and are stored as they stand. They take pipes with no blanks, and give a
column for each year.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.classes import DIAMETER_CLASSES, MAIN_TYPES, diameter_classes, main_types
from failure_models.curves import Curve
from failure_models.interface import numbers

Floats = NDArray[np.float64]

# Past the oldest age that a rate was fitted on, it is followed for this long and then held level.
YEARS_EXTRAPOLATED = 25
OLDEST_AGE = 400


def ages_in(pipes: pd.DataFrame, years: Sequence[int] | NDArray[np.intp]) -> NDArray[np.intp]:
    """Each pipe's age in each year; negative before it is laid."""
    return np.asarray(np.minimum(np.asarray(years) - numbers(pipes, "installed")[:, None], OLDEST_AGE), dtype=np.intp)


@dataclass(frozen=True)
class GroupCurve:
    material: str
    diameter_class: str
    main_type: str
    curve: Curve
    factor: float
    oldest_years: int

    def __call__(self, age_years: NDArray[np.intp]) -> Floats:
        return self.factor * self.curve(np.clip(age_years, 0, self.oldest_years + YEARS_EXTRAPOLATED))


@dataclass(frozen=True)
class CurveRates:
    """A curve for each material, diameter class and type of main."""

    groups: tuple[GroupCurve, ...]
    kind: Literal["curves"] = "curves"

    def __call__(self, pipes: pd.DataFrame, years: Sequence[int] | NDArray[np.intp]) -> Floats:
        keys = pd.MultiIndex.from_tuples(
            [
                (it.material, DIAMETER_CLASSES.index(it.diameter_class), MAIN_TYPES.index(it.main_type))
                for it in self.groups
            ]
        )
        wanted = pd.MultiIndex.from_arrays([pipes["material"], diameter_classes(pipes), main_types(pipes)])
        by_age = np.array(
            [*(group(np.arange(OLDEST_AGE + 1)) for group in self.groups), np.full(OLDEST_AGE + 1, np.nan)]
        )
        return np.asarray(by_age[keys.get_indexer(wanted)[:, None], np.maximum(ages_in(pipes, years), 0)])


@dataclass(frozen=True)
class MaterialTerms:
    by_diameter: tuple[float, ...]
    by_year_laid: tuple[float, ...]


@dataclass(frozen=True)
class LogLinearRates:
    """The log of the rate is a sum of terms. Each runs straight between its knots, and level beyond them.

    `by_diameter` is straight in the log of the diameter. `by_age` has a term for each age from 0.
    """

    diameter_knots_mm: tuple[float, ...]
    year_knots: tuple[float, ...]
    materials: dict[str, MaterialTerms]
    by_age: tuple[float, ...]
    transmission: float
    kind: Literal["log-linear"] = "log-linear"

    def __call__(self, pipes: pd.DataFrame, years: Sequence[int] | NDArray[np.intp]) -> Floats:
        log_diameter, laid = np.log(numbers(pipes, "diameter_mm")), numbers(pipes, "installed")
        places = pd.Index(list(self.materials)).get_indexer(pd.Index(pipes["material"]))
        level = np.full(len(pipes), np.nan)
        for place, terms in enumerate(self.materials.values()):
            rows = places == place
            level[rows] = np.interp(log_diameter[rows], np.log(self.diameter_knots_mm), terms.by_diameter)
            level[rows] += np.interp(laid[rows], self.year_knots, terms.by_year_laid)
        by_age = np.exp(self.by_age)[np.clip(ages_in(pipes, years), 0, len(self.by_age) - 1)]
        return np.asarray(np.exp(level + self.transmission * main_types(pipes))[:, None] * by_age)


AttributeRates = CurveRates | LogLinearRates
