"""The rule of thumb that a plan is compared with: oldest first, or else highest break rate first."""

import numpy as np

from network.arrays import Floats, Ints
from waterrisk.analyses.plan.schedule import NEVER
from waterrisk.analyses.rank.replacements import Replacements

OLDEST_FIRST = "oldest first"


def rule_of_thumb(each: Replacements) -> tuple[str | None, Ints]:
    """Give the rule's name, and the pipes in its order. There is no rule where no pipe has a price."""
    if np.isnan(each.costs).all():
        return None, np.empty(0, dtype=np.intp)
    assets = each.model.cut_sets.assets
    laid = assets.groupby("pipe", sort=False)["installed"].min().to_numpy(dtype=np.float64)
    if np.isfinite(laid).mean() >= 0.5:
        return OLDEST_FIRST, np.argsort(laid, kind="stable")
    per_metre = each.by_pipe(each.model.rates) / np.maximum(each.by_pipe(assets["length_m"].to_numpy()), 1e-9)
    return "highest break rate first", np.argsort(-per_metre.astype(np.float32), kind="stable")


def in_turn(queue: Ints, costs: Floats, budget: float, span: int) -> Ints:
    """The year of each pipe's replacement, where each year takes in order the pipes that still fit its budget."""
    years, waiting = np.full(len(costs), NEVER), [(pipe, costs[pipe]) for pipe in queue.tolist() if budget]
    for year in range(span):
        left, later = budget, []
        for pipe, cost in waiting:
            if cost <= left:
                years[pipe], left = year, left - cost
            else:
                later.append((pipe, cost))
        waiting = later
    return years


def ages_not_known(rule: str | None) -> str | None:
    """A check that the usual rule could be used."""
    if rule in (None, OLDEST_FIRST):
        return None
    return f"Most pipes have no year laid, so the plan is compared with '{rule}' and not '{OLDEST_FIRST}'."
