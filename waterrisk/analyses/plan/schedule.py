"""Chooses works and their years within yearly budgets, with HiGHS.

Notes
-----
This is a generalised assignment problem. A small one is solved exactly as a mixed-integer programme. For a large one,
the linear relaxation puts a price on each year's money, which gives a Lagrangian bound and an order to fill years in.

References
----------
Martello and Toth (1990), Knapsack Problems: Algorithms and Computer Implementations, chapter 7.
"""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog

from network.arrays import Flags, Floats, Ints, Sparse
from waterrisk.analyses.highs import solve

NEVER = -1
NO_PAIRS = np.empty((0, 2), dtype=np.intp)
# Counts of choices of work and year: up to which the best schedule is proved, and is at least searched for.
MOST_PROVED, _MOST_SEARCHED = 120, 1500
_NODES_TO_PROVE, _NODES_TO_SEARCH, _NODES_FOR_A_YEAR = 5000, 100, 20
# In one year, the solver decides on this many works either side of the last that the money reaches.
_MARGINAL_WORKS = 40
# Works far down the order of benefit for the money cannot be reached by the budget, and are left out.
_BUDGETS_CONSIDERED = 3


@dataclass(frozen=True, eq=False)
class Allocation:
    """Works to be given a year each, or none, within yearly budgets.

    `benefits` has a row for each work and a column for each year, and a *choice* is a place in it when flattened.
    `conflicts` holds pairs of works that exclude each other. `overlaps` is the benefit that each pair of choices in
    `overlapping` counts twice.
    """

    benefits: Floats
    costs: Floats
    budgets: Floats
    conflicts: Ints
    overlapping: Ints
    overlaps: Floats

    def benefit(self, choices: Ints) -> float:
        """What some choices gain together."""
        return float(self.benefits.flat[choices].sum() - self.overlaps @ np.isin(self.overlapping, choices).all(axis=1))

    def claim(self, benefits: Floats, choices: Ints) -> None:
        """Take off `benefits`, in place, what these choices have already gained."""
        claimed = np.isin(self.overlapping, choices)[:, ::-1] * self.overlaps[:, None]
        np.subtract.at(benefits.reshape(-1), self.overlapping, claimed)

    def with_overlaps(self, rows: Sparse, taken: Sparse, gains: Floats, *, quick: bool) -> tuple[Sparse, Floats]:
        """A programme's constraints and gains, with one more variable for each overlap: 1 if both choices are taken.

        Each of the `rows` is at most 1, and `taken` has a row for each choice that flags the variables which take it.
        A `quick` search keeps only the overlaps of over 1% of the greater of their two benefits.
        """
        kept = (np.diff(taken.indptr)[self.overlapping] > 0).all(axis=1)
        if quick:
            kept &= self.overlaps > 0.01 * self.benefits.flat[self.overlapping].max(axis=1, initial=0)
        first, second = self.overlapping[kept].T
        matrix = sparse.block_array([[rows, None], [taken[first] + taken[second], -sparse.eye_array(len(first))]])
        return sparse.csr_array(matrix), np.concatenate([gains, -self.overlaps[kept]])


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each work's year from 0, or `NEVER`. No schedule's benefit is above `bound`."""

    years: Ints
    bound: float
    is_best: bool


def best_schedule(problem: Allocation, *, thorough: bool = True) -> Schedule:
    """Give each work its best year, or none.

    That is exact for a small problem. A larger one is solved year by year and then, if `thorough`, as a whole too.
    """
    useful = (problem.benefits > 0) & (problem.costs[:, None] <= problem.budgets)
    choices = np.flatnonzero(useful)
    if len(choices) <= MOST_PROVED and thorough:
        chosen, bound, is_solved = _solved(problem, choices, _NODES_TO_PROVE)
        if is_solved:
            return Schedule(_years(problem, chosen), bound, True)
    if not len(choices):
        return Schedule(_years(problem, choices), 0.0, True)
    profits, bound = _profits(problem, useful)
    found = [_year_by_year(problem, profits)]
    if thorough and len(choices) <= _MOST_SEARCHED:
        chosen, solver_bound, _ = _solved(problem, choices, _NODES_TO_SEARCH)
        found, bound = [*found, chosen], min(bound, solver_bound)
    return Schedule(_years(problem, max(found, key=problem.benefit)), bound, False)


def _rows(problem: Allocation, choices: Ints) -> "sparse.csr_array[np.float64]":
    """The constraints, each at most 1: the budgets, then each work's one year, then the conflicts."""
    work, year = np.divmod(choices, len(problem.budgets))
    count, columns = len(problem.costs), np.arange(len(choices))
    share = problem.costs[work] / np.maximum(problem.budgets[year], 1e-300)
    spending = sparse.csr_array((share, (year, columns)), shape=(len(problem.budgets), len(choices)))
    once = sparse.csr_array((np.ones(len(choices)), (work, columns)), shape=(count, len(choices)))
    either = once[problem.conflicts[:, 0]] + once[problem.conflicts[:, 1]]
    return sparse.csr_array(sparse.vstack([spending, once[np.unique(work)], either]))


def _profits(problem: Allocation, useful: Flags) -> tuple[Floats, float]:
    """Each choice's benefit less the worth of its money, by the linear relaxation; and a bound on the total."""
    benefits, costs, span = np.where(useful, problem.benefits, 0), problem.costs, len(problem.budgets)
    order = np.argsort(-benefits / np.maximum(costs, 1e-300)[:, None], axis=0, kind="stable")
    spent_before = np.cumsum(costs[order], axis=0) - costs[order]
    reachable = np.zeros(benefits.shape, dtype=bool)
    np.put_along_axis(reachable, order, spent_before <= _BUDGETS_CONSIDERED * np.cumsum(problem.budgets), axis=0)
    choices = np.flatnonzero(useful & reachable)
    rows, scale = _rows(problem, choices), benefits.max()
    gains: Floats = benefits.flat[choices] / scale
    relaxed = linprog(-gains, A_ub=cast(Any, rows), b_ub=np.ones(rows.shape[0]), method="highs-ipm")
    assert relaxed.x is not None, relaxed.message
    # With a price on each year's money, every work decides for itself; the total is a bound whatever the prices.
    worth = -relaxed["ineqlin"]["marginals"][:span] * scale
    profits = np.where(useful, benefits - costs[:, None] * worth / np.maximum(problem.budgets, 1e-300), -np.inf)
    return profits, float(worth.sum() + profits.max(axis=1, initial=0).sum())


def _year_by_year(problem: Allocation, profits: Floats) -> Ints:
    """Fills each year with the works that would lose most by waiting."""
    costs, span = problem.costs, len(problem.budgets)
    benefits, is_free = problem.benefits.copy(), np.ones(len(costs), dtype=bool)
    taken = []
    for year, budget in enumerate(problem.budgets.tolist()):
        values = benefits - profits[:, year + 1 :].max(axis=1, initial=0)[:, None]
        works = np.flatnonzero(is_free & (values[:, year] > 0) & (costs <= budget))
        works = works[np.argsort(-values[works, year] / np.maximum(costs[works], 1e-300), kind="stable")]
        reached = int(np.searchsorted(np.cumsum(costs[works]), budget))
        sure = np.setdiff1d(works[: max(reached - _MARGINAL_WORKS, 0)], problem.conflicts)
        marginal = np.setdiff1d(works[: reached + _MARGINAL_WORKS], sure)
        this_year = replace(problem, benefits=values, budgets=np.full(span, budget - costs[sure].sum()))
        chosen = [*sure.tolist(), *(_solved(this_year, marginal * span + year, _NODES_FOR_A_YEAR)[0] // span).tolist()]
        left = budget - costs[chosen].sum()
        for work in works[~np.isin(works, [*chosen, *problem.conflicts.ravel()])].tolist():
            if costs[work] <= left:
                chosen.append(work)
                left -= costs[work]
        taken.append(np.array(chosen, dtype=np.intp) * span + year)
        is_free[chosen] = False
        is_free[problem.conflicts[np.isin(problem.conflicts, chosen).any(axis=1)]] = False
        problem.claim(benefits, taken[-1])
    return np.concatenate(taken)


def _solved(problem: Allocation, choices: Ints, most_nodes: int) -> tuple[Ints, float, bool]:
    """The best of the choices that the solver finds, its bound, and whether it finished."""
    if not len(choices):
        return choices, 0.0, True
    taken = sparse.eye_array(problem.benefits.size, format="csr")[:, choices]
    quick = most_nodes < _NODES_TO_PROVE
    rows, gains = problem.with_overlaps(_rows(problem, choices), taken, problem.benefits.flat[choices], quick=quick)
    scale = gains.max() / 1e6
    found = solve(-gains / scale, LinearConstraint(rows, ub=1), gap=1e-3 if quick else 0, most_nodes=most_nodes)
    if found.x is None:
        return choices[:0], np.inf, False
    return choices[found.x[: len(choices)] > 0.5], -float(found["mip_dual_bound"]) * scale, found.status == 0


def _years(problem: Allocation, chosen: Ints) -> Ints:
    """Each work's year, from the chosen choices. Undoes any overspending within the solver's tolerance."""
    works, when = np.divmod(chosen, len(problem.budgets))
    years = np.full(len(problem.costs), NEVER)
    years[works] = when
    for year, budget in enumerate(problem.budgets):
        while problem.costs[years == year].sum() > budget * (1 + 1e-12):
            years[min(np.flatnonzero(years == year), key=lambda work: problem.benefits[work, year])] = NEVER
    return years
