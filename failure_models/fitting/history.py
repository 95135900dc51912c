"""A break history as counts by pipe and year, and the form in which every method gives its fit to one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.fitted.model import SHORTEST_M
from failure_models.fitted.rates import AttributeRates, Floats, ages_in
from failure_models.interface import numbers

Ints = NDArray[np.intp]

# Assumed for a log that is too short or too thin to show its own.
_USUAL_YEARLY_VARIATION = 0.15
# An inventory whose median row is longer than this lists cohorts, and not single mains.
_LONGEST_USUAL_MAIN_KM = 5


def in_service(ages: Ints) -> Floats:
    """The share of a year for which a pipe of each age is in the ground: half, in the year that it is laid."""
    return np.clip(ages + 0.5, 0, 1)


@dataclass(frozen=True, eq=False)
class History:
    """The breaks of each pipe in each year that a log covers.

    Only those years count as exposure, which makes every fit right for a log that starts long after the pipes were
    laid.

    Attributes
    ----------
    pipes : DataFrame
        The inventory, indexed by ID, with no blanks. `dated` is false where the year laid had to be filled in.
    years : array of int
        The calendar years, rising. A year in which the log was not kept is left out.
    counts : array
        The number of breaks, with a row for each pipe and a column for each year.
    covariates : DataFrame
        Any further columns, with a row for each pipe. Each holds floats, or else the names of classes.
    """

    pipes: pd.DataFrame
    years: Ints
    counts: Floats
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)

    def until(self, year: int) -> History:
        """Give the part of the history up to and including `year`."""
        return replace(self, years=self.years[self.years <= year], counts=self.counts[:, self.years <= year])

    def after(self, year: int) -> History:
        """Give the part of the history after `year`."""
        return replace(self, years=self.years[self.years > year], counts=self.counts[:, self.years > year])

    @cached_property
    def km(self) -> Floats:
        """Each pipe's length."""
        return np.maximum(numbers(self.pipes, "length_m"), SHORTEST_M) / 1000

    @cached_property
    def ages(self) -> Ints:
        """Each pipe's age in each year, shaped like `counts`. It is negative before the pipe is laid."""
        return ages_in(self.pipes, self.years)

    @cached_property
    def km_years(self) -> Floats:
        """Each pipe's exposure in each year, shaped like `counts`."""
        return self.km[:, None] * in_service(self.ages)

    @cached_property
    def breaks(self) -> Floats:
        """Each pipe's breaks over all the years."""
        return np.asarray(self.counts.sum(axis=1))

    @property
    def is_laid(self) -> NDArray[np.bool_]:
        """Whether each pipe was laid by the last year, so that the log has seen it."""
        return self.ages[:, -1] >= 0

    @property
    def has_ages(self) -> bool:
        """Whether the inventory gave the year laid of any pipe."""
        return bool(self.pipes["dated"].any())

    @cached_property
    def is_by_cohort(self) -> bool:
        """Whether the rows are whole groups of mains, as their lengths show, and not single ones."""
        return bool(np.median(self.km) > _LONGEST_USUAL_MAIN_KM)

    @cached_property
    def yearly_variation(self) -> float:
        """The relative standard deviation of the whole network's rate from year to year, which is mostly weather.

        It is the scatter of the log of the rate about a quadratic trend, less what Poisson chance explains.
        """
        totals, exposure = self.counts.sum(axis=0), self.km_years.sum(axis=0)
        if len(totals) < 6 or totals.min() < 1:
            return _USUAL_YEARLY_VARIATION
        log_rate, time = np.log(totals / exposure), self.years - self.years.mean()
        residuals = log_rate - np.polyval(np.polyfit(time, log_rate, 2), time)
        return float(np.sqrt(max(residuals @ residuals / (len(totals) - 3) - np.mean(1 / totals), 0.02**2)))


@dataclass(frozen=True, eq=False)
class MethodFit:
    """One method's fit: rates by attributes, and a factor on them for each pipe of the history."""

    rates: AttributeRates
    factors: Floats

    def expected(self, history: History, years: Sequence[int] | Ints) -> Floats:
        """Give the expected breaks of each pipe of the history (rows) in each of `years` (columns)."""
        share = in_service(ages_in(history.pipes, years))
        return np.asarray((self.factors * history.km)[:, None] * self.rates(history.pipes, years) * share)
