"""The replacement of each pipe, all at once.

A like-for-like replacement changes only rates. Every total is linear in the rates of one pipe, so what it
saves is exactly its fall in rate × the total's slope, with no new assessment.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from network.arrays import Floats, Ints, totals_by
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.measures import encos
from waterrisk.risk.model import RiskModel
from waterrisk.risk.terms import RiskFunction
from waterrisk.risk.uncertainty import Draws
from waterrisk.scenarios.pipe_works import laying_costs, renewed
from waterrisk.study.inventory import inventory


class Replacements:
    """Results have one figure for each pipe, in the network's order."""

    def __init__(self, outlook: RiskModel) -> None:
        self.outlook, study = outlook, outlook.study
        self._new = renewed(study, inventory(study), None, None)
        self._new_inventory = inventory(replace(study, assets=self._new))
        self._pipe, pipes = pd.factorize(self._new["pipe"])
        self.pipes: list[str] = pipes.tolist()
        self._new_rates: dict[int, Floats] = {}

    def by_pipe(self, values: Floats) -> Floats:
        """`values` has one for each asset, or for each part."""
        return totals_by(self._pipe, values[: len(self._pipe)], len(self.pipes))

    @cached_property
    def costs(self) -> Floats:
        return self.by_pipe(laying_costs(self.outlook.study, self._new))

    def fall(self, year: int, age: int = 0) -> Floats:
        """For each part, by how much its rate per hour is lower in a year if it was replaced `age` years before."""
        study, rates = self.outlook.study, self.outlook.rates_in(year)
        age *= study.break_model.uses_age
        if age not in self._new_rates:
            assets, _ = rated_assets(replace(study, assets=self._new, year=study.year + age), self._new_inventory)
            self._new_rates[age] = np.concatenate([assets["breaks_per_year"] / HOURS_PER_YEAR, rates[len(assets) :]])
        return rates - self._new_rates[age]

    def rates_after(self, year: int, ages: Ints) -> Floats:
        """Each part's rate in a year, given each pipe's years since it was replaced; negative if it was not."""
        rates = self.outlook.rates_in(year).copy()
        of_part = np.full(len(rates), -1)
        of_part[: len(self._pipe)] = np.append(ages, np.full(len(self.pipes) - len(ages), -1))[self._pipe]
        for age in np.unique(of_part[of_part >= 0]).tolist():
            rates -= self.fall(year, age) * (of_part == age)
        return np.maximum(rates, 0)

    def savings(self, form: RiskFunction, year: int, age: int = 0) -> Floats:
        return self.by_pipe(self.fall(year, age) * form.marginal(self.outlook.rates_in(year)))

    def falls_by_group(self, year: int, age: int = 0) -> "csr_array[np.float64]":
        """A row for each pipe."""
        form, count = self.outlook.risk_form, len(self._pipe)
        places = (self._pipe, form.group_of_part[:count])
        return csr_array((self.fall(year, age)[:count], places), shape=(len(self.pipes), form.paired.shape[0]))

    def encos_savings(self) -> Floats:
        outlook = self.outlook
        fall = self.fall(outlook.study.year)[: len(self._pipe)] * HOURS_PER_YEAR
        segment = outlook.cut_sets.parts.unit[np.unique(self._pipe, return_index=True)[1]]
        breaks, out = (totals[segment] for totals in outlook.segment_rates)
        left = (
            np.maximum(breaks - self.by_pipe(fall), 0),
            np.maximum(out - self.by_pipe(fall * outlook.customers_out), 0),
        )
        return encos(breaks, out) - encos(*left)

    def drawn_savings(self, draws: Draws) -> Floats:
        """The risk removed, in a row for each draw."""
        outlook, count = self.outlook, len(self._pipe)
        new, places = (outlook.rates - self.fall(outlook.study.year))[:count], draws.places(self._new)
        return np.array(
            [
                self.by_pipe((rates[:count] - new * factors[places]) * outlook.risk_form.marginal(rates)[:count])
                for rates, factors in zip(draws.rates(outlook.cut_sets), draws.factors, strict=True)
            ]
        )

    def steps(self) -> tuple[Ints, Floats]:
        """The pipes in turn, each removing most risk after those before it; and what each then removes."""
        form, year = self.outlook.risk_form, self.outlook.study.year
        gains = self.savings(form, year)
        if not form.paired.nnz:
            order = np.argsort(-gains, kind="stable")
            return order, gains[order]
        falls = self.falls_by_group(year)
        overlaps = csr_array(falls @ form.paired @ falls.T)
        order, removed = np.empty(len(gains), dtype=np.intp), np.empty(len(gains))
        for step in range(len(gains)):
            order[step] = best = gains.argmax()
            removed[step], gains[best] = gains[best], -np.inf
            row = slice(*overlaps.indptr[best : best + 2])
            gains[overlaps.indices[row]] -= overlaps.data[row]
        return order, removed
