"""The rules of thumb that a plan is compared with: oldest first, and most breaks first."""

import numpy as np

from network.arrays import Floats, Ints
from waterrisk.analyses.plan.runs import Packing, best_runs
from waterrisk.analyses.plan.schedule import NEVER, NO_PAIRS, Allocation
from waterrisk.analyses.plan.sites import Sites
from waterrisk.analyses.plan.stretches import Stretches

OLDEST_FIRST, MOST_BREAKS_FIRST = "oldest first", "highest break rate first"


def rules_of_thumb(stretches: Stretches) -> dict[str, Floats]:
    """Each rule that can be used, the usual one first, with how urgent it finds a metre of each stretch."""
    if np.isnan(stretches.costs).all():
        return {}
    assets = stretches.assets
    age = stretches.model.study.year + 1 - assets["installed"].to_numpy(dtype=np.float64)
    per_metre = (assets["breaks_per_year"] / np.maximum(assets["length_m"], 1e-9)).to_numpy(dtype=np.float32)
    rules = {OLDEST_FIRST: age} if np.isfinite(age).mean() >= 0.5 else {}
    return {**rules, MOST_BREAKS_FIRST: per_metre.astype(np.float64)}


def by_rule(urgency: Floats, costs: Floats, sites: Sites, budgets: Floats) -> Ints:
    """The year of each stretch's renewal under a rule.

    Where a site has a cost, the stretches are made into projects as the plan's are, with urgency in place of return.
    """
    if not sites.job:
        return _in_turn(np.argsort(-urgency, kind="stable"), costs, budgets)
    values, span = np.nan_to_num(urgency * costs), len(budgets)
    benefits, prices = np.repeat(values[:, None], span, axis=1), np.where(np.isnan(costs), np.inf, costs)
    problem = Allocation(benefits, prices, budgets * (1 + 1e-12), NO_PAIRS, NO_PAIRS, np.empty(0))
    return best_runs(Packing(problem, sites, np.zeros(span), values, 0.0), thorough=False)[0]


def _in_turn(queue: Ints, costs: Floats, budgets: Floats) -> Ints:
    """Each year takes in order the stretches that still fit its budget."""
    years, waiting = np.full(len(costs), NEVER), list(zip(queue.tolist(), costs[queue].tolist(), strict=True))
    for year in np.flatnonzero(budgets).tolist():
        left, later = budgets[year] * (1 + 1e-12), []
        for stretch, cost in waiting:
            if cost <= left:
                years[stretch], left = year, left - cost
            else:
                later.append((stretch, cost))
        waiting = later
    return years
