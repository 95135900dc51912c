"""What a study's limited sources leave undelivered, though the customers stay connected."""

from dataclasses import dataclass, replace

import numpy as np

from network.arrays import Floats
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import LossTerms, RiskFunction
from waterrisk.risk.terms import OutageTerms, Suspension


def shortfall_terms(cut_sets: CutSets) -> LossTerms:
    """A shortfall is valued as a suspension is, but each of its rows takes only a share of the demand."""
    assert cut_sets.shortfalls
    terms = OutageTerms(replace(cut_sets, singles=cut_sets.shortfalls.singles, pairs=cut_sets.shortfalls.pairs))
    return Suspension(terms, terms.outage.unavailability)


@dataclass(frozen=True, eq=False)
class Remainder:
    """A loss from single failures, of which each component keeps only a share."""

    loss: LossTerms
    kept: Floats

    def function(self, weights: Floats) -> RiskFunction:
        whole = self.loss.function(weights)
        return replace(whole, alone=whole.alone * self.kept)

    def at_nodes(self, rates: Floats) -> Floats:
        return self.loss.at_nodes(rates * self.kept)


def beyond_shortfall(pressure: LossTerms, shortfall: LossTerms, demand: Floats) -> LossTerms:
    """EPANET shows a shortfall as a lack of pressure. This leaves the pressure only what it takes beyond that."""
    whole, counted = (it.function(demand).alone for it in (pressure, shortfall))
    return Remainder(pressure, 1 - np.divide(counted, whole, out=np.ones(len(whole)), where=whole > counted))
