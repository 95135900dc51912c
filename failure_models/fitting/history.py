"""A break history as counts by pipe and year, and what each method makes of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.fitted.model import SHORTEST_M
from failure_models.fitted.rates import AttributeRates, Floats, ages_in
from failure_models.interface import numbers
from riskbase.errors import WaterriskError

Ints = NDArray[np.intp]


class FitError(WaterriskError):
    """There is too little to fit, or a fit does not converge."""


def in_service(ages: Ints) -> Floats:
    """The share of a year for which a pipe of each age is in the ground: half, in the year that it is laid."""
    return np.clip(ages + 0.5, 0, 1)


@dataclass(frozen=True, eq=False)
class History:
    """`counts` has a row for each pipe and a column for each year that the log covers.

    Only those years are exposure, which makes every fit right for a log that starts long after the pipes
    were laid. `pipes` has no blanks; `dated` is false where the year laid had to be filled in.
    """

    pipes: pd.DataFrame
    years: Ints
    counts: Floats

    def until(self, year: int) -> History:
        return History(self.pipes, self.years[self.years <= year], self.counts[:, self.years <= year])

    def after(self, year: int) -> History:
        return History(self.pipes, self.years[self.years > year], self.counts[:, self.years > year])

    @cached_property
    def km(self) -> Floats:
        return np.maximum(numbers(self.pipes, "length_m"), SHORTEST_M) / 1000

    @cached_property
    def ages(self) -> Ints:
        return ages_in(self.pipes, self.years)

    @cached_property
    def km_years(self) -> Floats:
        return self.km[:, None] * in_service(self.ages)

    @cached_property
    def breaks(self) -> Floats:
        """Each pipe's total."""
        return np.asarray(self.counts.sum(axis=1))

    @property
    def has_ages(self) -> bool:
        return bool(self.pipes["dated"].any())

    @cached_property
    def yearly_variation(self) -> float:
        """How much the whole network's rate swings about its trend, beyond chance, as a share. Mostly weather."""
        totals, exposure = self.counts.sum(axis=0), self.km_years.sum(axis=0)
        if len(totals) < 6 or totals.min() < 1:
            return 0.15
        log_rate, time = np.log(totals / exposure), self.years - self.years.mean()
        residuals = log_rate - np.polyval(np.polyfit(time, log_rate, 2), time)
        return float(np.sqrt(max(residuals @ residuals / (len(totals) - 3) - np.mean(1 / totals), 0.02**2)))


@dataclass(frozen=True, eq=False)
class MethodFit:
    """One method's fit: rates by attributes, and for each pipe a factor on them."""

    rates: AttributeRates
    factors: Floats

    def expected(self, history: History, years: Sequence[int] | Ints) -> Floats:
        """Each pipe's expected breaks in each year."""
        share = in_service(ages_in(history.pipes, years))
        return np.asarray((self.factors * history.km)[:, None] * self.rates(history.pipes, years) * share)
