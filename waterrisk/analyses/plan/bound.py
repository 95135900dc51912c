"""The most that any plan of projects could gain.

Notes
-----
A stretch's benefit is the sum, over the years from its own, of what it would lose by waiting one more year. So a
plan's benefit is a sum over the years, each term of which depends only on the set of stretches done by then. That set
costs no more than the budgets so far, with at least one site for each run in it. Each term is bounded by itself: a
price on money takes the place of the budget (a Lagrangian relaxation), which leaves a prize-collecting forest problem,
and that is relaxed to a linear programme. Gains that two stretches share count twice, which can only raise the bound.
"""

from typing import Any, cast

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from network.arrays import Floats
from waterrisk.analyses.plan.runs import Packing
from waterrisk.analyses.plan.sites import Sites

_PRICES_TRIED = 5


def most_benefit(packing: Packing) -> float:
    """No schedule's benefit is above this."""
    problem, sites = packing.problem, packing.sites
    usable = problem.costs + sites.job <= problem.budgets.max()
    losses, charges = -np.diff(problem.benefits[usable], append=0), -np.diff(packing.charges, append=0)
    sites, costs = Sites(sites.ends[usable], sites.job), problem.costs[usable]
    return sum(
        _most_for(sites, losses[:, year], costs, charges[year], money)
        for year, money in enumerate(np.cumsum(problem.budgets).tolist())
    )


def _most_for(sites: Sites, values: Floats, costs: Floats, charge: float, money: float) -> float:
    """A bound on the value of the stretches that some money buys, less a charge for each site."""

    def price_at_margin(gains: Floats, prices: Floats) -> float:
        returns = np.maximum(gains, 0) / (prices + 1e-9)
        order = np.argsort(-returns, kind="stable")
        return float(np.append(returns[order], 0)[np.searchsorted(np.cumsum(prices[order]), money, side="right")])

    # The best price lies near those at which the money runs out if each stretch needs a site, and if none does.
    low, high = 0.8 * price_at_margin(values - charge, costs + sites.job), price_at_margin(values, costs)
    least = np.inf
    for _ in range(_PRICES_TRIED if high else 1):
        price = (low + high) / 2
        gain, spent = _forest(sites, values - price * costs, costs, charge + price * sites.job)
        least = min(least, gain + price * money)
        low, high = (price, high) if spent > money else (low, price)
    return least


def _forest(sites: Sites, values: Floats, costs: Floats, charge: float) -> tuple[float, float]:
    """A bound on the value of any stretches, less a charge for each run; and what those that reach it cost.

    Each point that is reached is either the root of a run, or is entered along a stretch that is taken.
    """
    # No run gains by a stretch that loses more than a second site would, nor where all gains are less than one site.
    runs = [it for it in sites.runs(np.flatnonzero(values > -charge)) if np.maximum(values[it], 0).sum() > charge]
    if not runs:
        return 0.0, 0.0
    kept = np.concatenate(runs)
    points, ends = np.unique(sites.ends[kept].ravel(), return_inverse=True)
    one, each = sparse.eye_array(len(kept)), sparse.eye_array(len(points), format="csr")
    first, second = each[ends[::2]], each[ends[1::2]]
    # The variables: each stretch taken, entering its first end and entering its second; then each point as a root.
    reached = sparse.hstack([sparse.csr_array(first.T.shape), first.T, second.T, each])
    taken = sparse.eye_array(len(kept), reached.shape[1])
    entered = sparse.hstack([-one, one, one, sparse.csr_array(first.shape)])
    rows = sparse.vstack([reached, taken - first @ reached, taken - second @ reached, entered])
    gains = np.concatenate([values[kept], np.zeros(2 * len(kept)), np.full(len(points), -charge)])
    limits, scale = (np.arange(rows.shape[0]) < len(points)).astype(np.float64), np.abs(gains).max()
    found = linprog(-gains / scale, A_ub=cast(Any, rows), b_ub=limits, bounds=(0, 1))
    assert found.x is not None, found.message
    return float(gains @ found.x), float(costs[kept] @ found.x[: len(kept)] + sites.job * found.x[-len(points) :].sum())
