"""The money side of a work: the years in which its benefits count, and how much of its cost is new main."""

from collections.abc import Sequence

import numpy as np

from network.arrays import Floats
from waterrisk.analyses.rank.ageing import Ageing
from waterrisk.risk.measures import YEARLY_COST
from waterrisk.risk.model import RiskModel
from waterrisk.scenarios import Connect, Duplicate, Reline, Replace, Scenario
from waterrisk.scenarios.base import works_in
from waterrisk.study.model import Study

_NEW_MAINS = (Replace, Duplicate, Connect)


def appraisal(base: RiskModel) -> list[tuple[int, float]]:
    """Each year whose benefits count, with its discount; none if the study puts no value on them."""
    prices = base.study.economics
    discounts = prices.discounts(prices.appraisal_years).tolist() if base.study.values_benefits else []
    return [(base.study.year + number, discount) for number, discount in enumerate(discounts)]


def present_costs(base: RiskModel, models: Sequence[RiskModel]) -> Floats:
    """What failures cost over the appraisal, discounted, in each of some models that were made from `base`."""
    ageing, costs = Ageing(base, models), np.zeros(len(models))
    functions = [model.function(YEARLY_COST) for model in models]
    for year, discount in appraisal(base):
        costs += [discount * it.total(rates) for it, rates in zip(functions, ageing.rates_in(year), strict=True)]
    return costs


def cost_of_mains(scenario: Scenario, study: Study) -> float:
    """What the new mains of a scenario cost to lay, as far as that is known. It is at most a stated cost."""
    total, works = 0.0, works_in(scenario)
    for work in works:
        total += float(np.nan_to_num(work.cost(study))) if isinstance(work, _NEW_MAINS) else 0.0
        study = study if work is works[-1] else work.apply(study)
    return total if scenario.cost is None else min(total, scenario.cost)


def goes_by_price_of_mains(scenario: Scenario) -> bool:
    """Whether a scenario lays or lines a main, and states no cost for that."""
    return scenario.cost is None and any(
        goes_by_price_of_mains(it) if isinstance(it, Scenario) else isinstance(it, (*_NEW_MAINS, Reline))
        for it in scenario.works
    )
