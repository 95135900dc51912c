"""What a plan makes as small as it can, under each objective."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Floats
from waterrisk.risk.measures import OBJECTIVES, YEARLY_COST, Measure
from waterrisk.study.model import Study

# A project removes next to nothing if it removes under this share of what the best single renewal does.
NEXT_TO_NOTHING = 1e-3


@dataclass(frozen=True, eq=False)
class Goal:
    """The sum of a measure over some years, each by its weight, and of what the works cost.

    For each year of the plan, `spent` is what each 1 that is spent adds, and `kept` what comes back of each 1 that is
    spent on new mains. Both are 0 unless the measure is money.
    """

    measure: Measure
    weights: Floats
    spent: Floats
    kept: Floats

    @property
    def is_money(self) -> bool:
        return self.measure is YEARLY_COST


def goal_of(study: Study, span: int) -> Goal:
    """The goal of a plan of `span` years, by the study's objective."""
    if study.objective == "money":
        return money_goal(study, span)
    return Goal(OBJECTIVES[study.objective], np.ones(span), np.zeros(span), np.zeros(span))


def money_goal(study: Study, span: int) -> Goal:
    """Present values over the appraisal. The life left in new mains counts only where the objective is money."""
    prices = study.economics
    kept = np.array([prices.life_left(year) if study.objective == "money" else 0.0 for year in range(span)])
    return Goal(YEARLY_COST, prices.discounts(prices.appraisal_years), prices.discounts(span), kept)
