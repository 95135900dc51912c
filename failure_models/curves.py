"""Break rate against age, in breaks per km and year."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class HerzCurve:
    """The cohort curve y = scale·b·e^(b(t−c)) / (a + e^(b(t−c))). It levels off at scale·b."""

    a: float
    b: float
    c: float = 0.0
    scale: float = 1.0
    form: Literal["cohort"] = "cohort"

    def __call__(self, age_years: ArrayLike) -> NDArray[np.float64]:
        return self.scale * self.b / (1 + self.a * np.exp(-self.b * (np.asarray(age_years, np.float64) - self.c)))


@dataclass(frozen=True)
class ExponentialCurve:
    """y = y₀·e^(A·t). It has no ceiling."""

    initial: float
    growth_per_year: float = 0.0
    form: Literal["exponential"] = "exponential"

    def __call__(self, age_years: ArrayLike) -> NDArray[np.float64]:
        return self.initial * np.exp(self.growth_per_year * np.asarray(age_years, np.float64))


Curve = HerzCurve | ExponentialCurve
