"""A study's risk model: its cut sets, valued, from which any measure follows for any year or rates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add

import numpy as np
import pandas as pd

from network.arrays import Flags, Floats, totals_by
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import LossTerms, RiskFunction
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.groups import with_groups
from waterrisk.risk.measures import SUSPENSION_RISK, TOTAL_RISK, VOLUMES, Loss, Measure, encos
from waterrisk.risk.pressure import PressureTerms
from waterrisk.risk.routes import with_routes
from waterrisk.risk.search import find_cut_sets
from waterrisk.risk.shared_terms import Opener, SharedTerms, WithShared
from waterrisk.risk.shortfall import beyond_shortfall, shortfall_terms
from waterrisk.risk.terms import OutageTerms, Suspension
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study


class RiskModel:
    """The measures of one study, in total, by component and by node.

    The register, rankings and plans all take their figures from here. Rates are per hour, with one for each component:
    the assets, and then the equipment.
    """

    def __init__(self, cut_sets: CutSets) -> None:
        self.cut_sets, self.study = cut_sets, cut_sets.study
        self.rates = cut_sets.components.rate_per_hour
        self.terms = terms = OutageTerms(cut_sets)
        self.losses: dict[Loss, LossTerms] = {
            Loss.TIME_DRY: Suspension(terms, terms.outage.unavailability),
            Loss.OUTAGES: Suspension(terms, terms.outage.rate_per_hour),
        }
        self.routes = None
        if cut_sets.routes:
            self.routes, begun = with_routes(cut_sets, self.losses[Loss.TIME_DRY], self.losses[Loss.OUTAGES])
            self.losses.update({Loss.TIME_DRY: self.routes, Loss.OUTAGES: begun})
        self.groups = None
        if cut_sets.groups:
            self.groups, outages = with_groups(cut_sets, self.losses[Loss.TIME_DRY], self.losses[Loss.OUTAGES])
            self.losses.update({Loss.TIME_DRY: self.groups, Loss.OUTAGES: outages})
        opener = Opener(cut_sets, terms) if cut_sets.linked else None
        self.shared = shared = SharedTerms(cut_sets, terms, opener.suspensions()) if opener else None
        if shared:
            for loss, values in zip((Loss.OUTAGES, Loss.TIME_DRY), shared.outage, strict=True):
                self.losses[loss] = WithShared(self.losses[loss], shared, values)
        if cut_sets.pressure:
            self.losses[Loss.LOW_PRESSURE] = PressureTerms(cut_sets.pressure, cut_sets.components, terms.unpaired)
        if cut_sets.shortfalls:
            short = shortfall_terms(cut_sets)
            if opener:
                together = SharedTerms(cut_sets, terms, opener.shortfalls())
                short = WithShared(short, together, together.outage.unavailability)
            self.losses[Loss.SHORTFALL] = short
            if cut_sets.pressure:
                low = self.losses[Loss.LOW_PRESSURE]
                self.losses[Loss.LOW_PRESSURE] = beyond_shortfall(low, short, cut_sets.demand)
        # The assets as they were last rated for a later year, and what their models then warned of.
        self.later_assets: tuple[pd.DataFrame, list[str]] | None = None
        self._functions: dict[str, RiskFunction] = {}
        self._at_nodes: dict[Loss, Floats] = {}
        self._rates_in = {self.study.year: self.rates}

    def of(self, changed: Study) -> RiskModel:
        """The model of a study that was made from this one. It uses these cut sets again if they still hold."""
        return RiskModel(find_cut_sets(changed, like=self.cut_sets))

    @property
    def volumes(self) -> list[Measure]:
        """The ways of losing water that this study counts, with the suspension risk first."""
        return [it for it in VOLUMES if it.weights.keys() <= self.losses.keys()]

    def function(self, measure: Measure, within: Flags | None = None) -> RiskFunction:
        """A measure as a function of the rates: over all nodes, or over those flagged in `within`."""
        if within is not None:
            return self._function(measure, within)
        if measure.column not in self._functions:
            self._functions[measure.column] = self._function(measure, self.cut_sets.supplied)
        return self._functions[measure.column]

    def _function(self, measure: Measure, within: Flags) -> RiskFunction:
        share = within.astype(np.float64)
        if measure.per_customer:
            customers = self.cut_sets.customers * within
            share = customers / (customers.sum() or 1)
        parts = [self.losses[loss].function(weights * share) for loss, weights in self._weights(measure)]
        if measure.per_failure:
            parts.append(self.terms.unpaired(measure.per_failure(self.cut_sets)))
        return reduce(add, parts or [self.terms.unpaired(np.zeros(len(self.rates)))])

    def _weights(self, measure: Measure) -> list[tuple[Loss, Floats]]:
        """The measure's weights, for the kinds of loss that this study counts."""
        return [(loss, weights(self.cut_sets)) for loss, weights in measure.weights.items() if loss in self.losses]

    def total(self, measure: Measure, year: int | None = None) -> float:
        """A measure for the whole network, in the study's year or as the pipes will have aged by another."""
        return self.function(measure).total(self.rates if year is None else self.rates_in(year))

    def totals(self, measures: Sequence[Measure]) -> dict[str, float]:
        """Several measures for the whole network, under their columns' names."""
        return {measure.column: self.total(measure) for measure in measures}

    @property
    def risk(self) -> float:
        """All the water that goes undelivered, in m³/day."""
        return self.total(TOTAL_RISK)

    @property
    def risk_function(self) -> RiskFunction:
        return self.function(TOTAL_RISK)

    def by_component(self, measure: Measure) -> Floats:
        """Each component's share of a measure."""
        return self.function(measure).shares(self.rates)

    def loss_at_nodes(self, loss: Loss) -> Floats:
        if loss not in self._at_nodes:
            self._at_nodes[loss] = self.losses[loss].at_nodes(self.rates)
        return self._at_nodes[loss]

    def by_nodes(self, measure: Measure, groups: Grouping) -> Floats:
        """A measure for each group of nodes, such as each zone."""
        values = np.zeros(len(self.cut_sets.demand))
        for loss, weights in self._weights(measure):
            values += self.loss_at_nodes(loss) * weights
        return groups.mean(values, self.cut_sets.customers) if measure.per_customer else groups.total(values)

    def drawn_suspension_risks(self, rates: Floats) -> tuple[Floats, Floats]:
        """The suspension risk of each component and of each node at other rates, quickly enough for many draws."""
        time_dry = self.terms.at_nodes(self.terms.outage.unavailability, rates, roughly=True)
        if self.routes:
            time_dry += self.routes.from_routes(rates)
        if self.groups:
            time_dry += self.groups.from_groups(rates)
        if isinstance(loss := self.losses[Loss.TIME_DRY], WithShared):
            time_dry += loss.added_at_nodes(rates)
        return self.function(SUSPENSION_RISK).shares(rates), time_dry * self.cut_sets.demand

    @cached_property
    def _inventory(self) -> pd.DataFrame:
        return inventory(self.study)

    def rates_in(self, year: int) -> Floats:
        """Each component's rate in a year, as the break model has the pipes age."""
        if not self.study.break_model.uses_age:
            return self.rates
        if year not in self._rates_in:
            self.later_assets = rated_assets(replace(self.study, year=year), self._inventory)
            self._rates_in[year] = self.rates_with(self.later_assets[0])
        return self._rates_in[year]

    def rates_with(self, assets: pd.DataFrame) -> Floats:
        """Each component's rate, if the assets broke as this table of them says."""
        return np.concatenate([assets["breaks_per_year"] / HOURS_PER_YEAR, self.rates[len(assets) :]])

    @cached_property
    def demand_lost(self) -> Floats:
        """For each component, the demand that its failure alone leaves dry for any time at all."""
        return self._per_failure(self.cut_sets.demand)

    @cached_property
    def customers_out(self) -> Floats:
        """For each component, the customers that its failure alone leaves dry for any time at all."""
        return self._per_failure(self.cut_sets.customers)

    def _per_failure(self, values: Floats) -> Floats:
        return self.terms.per_failure(values) + (self.shared.per_failure(values) if self.shared else 0)

    @cached_property
    def segment_rates(self) -> tuple[Floats, Floats]:
        """For each segment, its breaks in a year, and the customers that those put out."""
        yearly, count = self.cut_sets.assets["breaks_per_year"].to_numpy(), self.cut_sets.segments.with_pipes
        segment, customers_out = self.cut_sets.components.unit[: len(yearly)], self.customers_out[: len(yearly)]
        return totals_by(segment, yearly, count), totals_by(segment, yearly * customers_out, count)

    @property
    def encos(self) -> Floats:
        """Each segment's expected number of customers out of service."""
        return encos(*self.segment_rates)


def starting_model(study: Study, known: CutSets | None = None) -> RiskModel:
    """The model that works are compared with. `known` holds the study's cut sets, if they have been found.

    Its study states the cut-set order and the number of trials, so that every scenario is counted alike.
    """
    model = RiskModel(known or find_cut_sets(study))
    model.study = replace(study, **model.cut_sets.settled)
    return model
