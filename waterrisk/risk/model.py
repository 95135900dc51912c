"""A study's totals, now and as its pipes age, without the tables of a register."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from network.arrays import Floats, totals_by
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.cut_sets import CutSets, find_cut_sets
from waterrisk.risk.measures import encos
from waterrisk.risk.terms import OutageTerms, RiskFunction
from waterrisk.risk.valves import trial_count
from waterrisk.study.customers import node_customers
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study


class RiskModel:
    """`like` is the outlook, or the cut_sets, of the study that this one was made from."""

    def __init__(self, study: Study, like: RiskModel | CutSets | None = None) -> None:
        self.cut_sets: CutSets = find_cut_sets(study, like=like.cut_sets if isinstance(like, RiskModel) else like)
        cut_sets = self.cut_sets
        self.study = study
        self.terms = OutageTerms(cut_sets)
        self.rates = cut_sets.parts.rate_per_hour
        self.risk_form = self.volume_form(cut_sets.demand)
        self.later_warnings: list[str] = []
        self._rates_in = {study.year: self.rates}

    def volume_form(self, weights: Floats) -> RiskFunction:
        """With hydraulics, this counts the shortfall from lack of pressure as well."""
        form = self.terms.form(weights)
        return replace(form, alone=form.alone + self.pressure_form(weights).alone)

    def pressure_form(self, weights: Floats) -> RiskFunction:
        shortfall, count = self.cut_sets.shortfall, self.terms.count
        alone = shortfall.per_rate(self.cut_sets.parts, weights) if shortfall else np.zeros(len(self.rates))
        return RiskFunction(self.terms.group_of_part, alone, csr_array((count, count)))

    @property
    def pressure_risk(self) -> float:
        return self.pressure_form(self.cut_sets.demand).total(self.rates)

    @property
    def node_risks(self) -> Floats:
        cut_sets, terms = self.cut_sets, self.terms
        short = cut_sets.shortfall.at_nodes(cut_sets.parts, self.rates, terms.node_count) if cut_sets.shortfall else 0
        return np.asarray((terms.at_nodes(terms.outage.unavailability, self.rates) + short) * cut_sets.demand)

    @property
    def risk(self) -> float:
        return self.risk_form.total(self.rates)

    @cached_property
    def _inventory(self) -> pd.DataFrame:
        return inventory(self.study)

    def rates_in(self, year: int) -> Floats:
        """Each part's rate per hour."""
        if not self.study.break_model.uses_age:
            return self.rates
        if year not in self._rates_in:
            assets, self.later_warnings = rated_assets(replace(self.study, year=year), self._inventory)
            self._rates_in[year] = np.concatenate(
                [assets["breaks_per_year"] / HOURS_PER_YEAR, self.rates[len(assets) :]]
            )
        return self._rates_in[year]

    def risk_in(self, year: int) -> float:
        return self.risk_form.total(self.rates_in(year))

    @cached_property
    def customers(self) -> Floats:
        return np.asarray(node_customers(self.study)[0] * self.cut_sets.supplied)

    @cached_property
    def minutes_form(self) -> RiskFunction:
        """Customer minutes lost, per customer and year."""
        return self.terms.form(self.customers / (self.customers.sum() or 1) * HOURS_PER_YEAR * 60)

    @cached_property
    def customers_out(self) -> Floats:
        """For each asset."""
        terms = self.terms
        return terms.of_singles(terms.within(self.customers) * terms.outage.rate_per_hour)[: len(self.cut_sets.assets)]

    @cached_property
    def segment_rates(self) -> tuple[Floats, Floats]:
        """For each segment, its breaks and its customers out, each in a year."""
        cut_sets = self.cut_sets
        yearly, segment = cut_sets.assets["breaks_per_year"].to_numpy(), cut_sets.parts.unit[: len(cut_sets.assets)]
        count = cut_sets.segments.with_pipes
        return totals_by(segment, yearly, count), totals_by(segment, yearly * self.customers_out, count)

    @property
    def encos(self) -> float:
        return float(encos(*self.segment_rates).sum())

    @cached_property
    def money_form(self) -> RiskFunction:
        """What a year's outages and repairs cost."""
        prices, cut_sets = self.study.economics, self.cut_sets
        critical = Counter(customer.node for customer in self.study.critical_customers)
        per_hour = (
            cut_sets.demand / 24 * (prices.water_per_m3 or 0)
            + self.customers * (prices.customer_hour or 0)
            + np.array([critical[node] for node in self.study.network.nodes.index])
            * (prices.critical_customer_hour or 0)
        )
        form = self.terms.form(per_hour * HOURS_PER_YEAR)
        short = self.pressure_form(cut_sets.demand / 24 * (prices.water_per_m3 or 0)).alone
        repairs = np.zeros(len(self.rates))
        repairs[: len(cut_sets.assets)] = np.nan_to_num(
            prices.price("repair", cut_sets.assets["diameter_mm"].to_numpy())
        )
        return replace(form, alone=form.alone + (repairs + short) * HOURS_PER_YEAR)

    def money_in(self, year: int) -> float:
        return self.money_form.total(self.rates_in(year))


def starting_model(study: Study, known: CutSets | None = None) -> RiskModel:
    """Its study states the cut-set order and the number of trials, so that every scenario is counted alike."""
    outlook = RiskModel(study, known)
    outlook.study = replace(study, order=outlook.cut_sets.order, valve_trials=trial_count(study))
    return outlook
