"""Break rate against age, in breaks per km and year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class HerzCurve:
    """The cohort curve y = b·e^(b(t−c)) / (a + e^(b(t−c))). It levels off at b."""

    a: float
    b: float
    c: float = 0.0

    def __call__(self, age_years: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.b / (1 + self.a * np.exp(-self.b * (age_years - self.c)))


@dataclass(frozen=True)
class ExponentialCurve:
    """y = y₀·e^(A·t). It has no ceiling."""

    initial: float
    growth_per_year: float

    def __call__(self, age_years: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.initial * np.exp(self.growth_per_year * age_years)
