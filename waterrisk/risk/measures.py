"""What each part's failures cost, and what each node bears."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Floats
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.terms import OutageTerms, RiskFunction


@dataclass(frozen=True, eq=False)
class Losses:
    """Figures for each part, and then for each node of the network.

    What a part leaves dry is that of its failure alone; its risk includes its half of each pair.
    """

    cut_chance: Floats  # that its failure leaves any demand dry, or newly under pressure
    cut_chance_if_closing: Floats  # the same, if every valve closes
    demand_lost: Floats
    customers_out: Floats
    risk: Floats
    pair_risk: float
    node_rate_per_hour: Floats
    node_unavailability: Floats


def find_losses(cut_sets: CutSets, terms: OutageTerms, customers: Floats) -> Losses:
    """`customers` is the count at each node of the network."""
    rates, chance = cut_sets.parts.rate_per_hour, terms.outage.rate_per_hour
    at_stake, form = terms.within(cut_sets.demand), terms.form(cut_sets.demand)
    cut_chance, cut_chance_if_closing = terms.cut_chances(at_stake)
    return Losses(
        cut_chance=cut_chance,
        cut_chance_if_closing=cut_chance_if_closing,
        demand_lost=terms.of_singles(at_stake * chance),
        customers_out=terms.of_singles(terms.within(customers) * chance),
        risk=form.shares(rates),
        pair_risk=RiskFunction(form.group_of_part, 0 * form.alone, form.paired).total(rates),
        node_rate_per_hour=terms.at_nodes(chance, rates),
        node_unavailability=terms.at_nodes(terms.outage.unavailability, rates),
    )


def reliability(failures_per_year: Floats | float) -> Floats:
    """The chance of a year with no failure."""
    return np.asarray(np.exp(-failures_per_year))


def encos(breaks_per_year: Floats, customers_out_per_year: Floats) -> Floats:
    """A segment's chance of a break within a year × the customers that its mean break puts out."""
    mean = np.divide(
        customers_out_per_year, breaks_per_year, out=np.zeros(len(breaks_per_year)), where=breaks_per_year > 0
    )
    return np.asarray((1 - reliability(breaks_per_year)) * mean)
