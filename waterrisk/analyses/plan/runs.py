"""Chooses runs of adjoining mains, and their years, where each site has a fixed cost.

Notes
-----
This is set packing within yearly budgets: each column is a run that could be a project. Where all runs can be listed,
HiGHS solves it exactly. Otherwise each year's runs are grown from the most promising stretches, and packed greedily
and then by HiGHS. `bound.py` says how far that can be from the best.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from typing import Any, TypeAlias, cast

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog

from network.arrays import Flags, Floats, Ints
from waterrisk.analyses.highs import solve
from waterrisk.analyses.plan.schedule import NEVER, Allocation
from waterrisk.analyses.plan.sites import Sites

# Up to this many choices of run and year, every run is listed.
_MOST_LISTED = 3000
# Up to this many choices of project and year, all years are packed again together.
_MOST_REGROUPED = 600
_NODES_TO_PROVE, _NODES_FOR_A_YEAR, _RUNS_FOR_A_YEAR = 2000, 10, 150
# Runs are grown from enough stretches to spend the budget this many times, and from no fewer than this many.
_BUDGETS_SEEDED, _LEAST_SEEDS = 4, 60
# A run stops growing after this many stretches in a row that leave it under this share of its best return.
_PATIENCE, _POOR = 6, 0.7
_TINY = 1e-9
# A row for each run, which flags its stretches.
_Runs: TypeAlias = "sparse.csr_array[np.float64]"


@dataclass(frozen=True, eq=False)
class Packing:
    """Stretches to be renewed in runs, where each run pays for a site.

    The `problem`'s works are the stretches, with an infinite cost for any that may not be renewed. `charges` is what a
    site takes off the benefit in each year. The `worth` of a run's stretches must come to `floor`.
    """

    problem: Allocation
    sites: Sites
    charges: Floats
    worth: Floats
    floor: float

    def value(self, years: Ints) -> float:
        """The benefit of a schedule."""
        done, span = np.flatnonzero(years != NEVER), len(self.charges)
        return self.problem.benefit(done * span + years[done]) - float(self.charges @ self.sites.counts(years, span))


def best_runs(packing: Packing, *, thorough: bool) -> tuple[Ints, bool]:
    """Each stretch's year, and whether that is proved to be the best."""
    found, span = [], len(packing.charges)
    if thorough and (runs := _every_run(packing, _MOST_LISTED // span)) is not None:
        years, is_solved = _packed(packing, _matrix(runs, len(packing.worth)), range(span), _NODES_TO_PROVE)
        if is_solved:
            return years, True
        found.append(years)
    found.append(_year_by_year(packing, thorough=False))
    if thorough:
        found.append(_year_by_year(packing, thorough=True))
        found.append(_regrouped(packing, found))
    return max((_retimed(packing, it) for it in found), key=packing.value), False


def _every_run(packing: Packing, most: int) -> list[list[int]] | None:
    """Every run that a year's money could buy, or None if there are too many."""
    costs, room = packing.problem.costs, packing.problem.budgets.max() - packing.sites.job
    runs = [frozenset([it]) for it in np.flatnonzero(costs <= room).tolist()]
    seen = set(runs)
    for run in runs:
        if len(runs) > most:
            return None
        left = room - costs[list(run)].sum()
        for other in sorted({it for member in run for it in packing.sites.neighbours[member]} - run):
            if costs[other] <= left and (longer := run | {other}) not in seen:
                seen.add(longer)
                runs.append(longer)
    return [sorted(it) for it in runs]


def _matrix(runs: Sequence[Sequence[int]], count: int) -> _Runs:
    starts = np.cumsum([0, *map(len, runs)])
    members = np.array([it for run in runs for it in run], dtype=np.intp)
    return sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(runs), count))


def _grown(sites: Sites, values: Floats, costs: Floats, budget: float) -> list[list[int]]:
    """Runs that start at a promising stretch, and each time take in the neighbour with the best return."""
    useful = np.flatnonzero((values > 0) & (costs + sites.job <= budget))
    seeds: set[int] = set()
    for overhead in (_TINY, sites.job + _TINY, budget):
        order = useful[np.argsort(-values[useful] / (costs[useful] + overhead), kind="stable")]
        reach = int(np.searchsorted(np.cumsum(costs[order] + sites.job), _BUDGETS_SEEDED * budget))
        seeds.update(order[: max(reach, _LEAST_SEEDS)].tolist())
    gains, prices, returns = values.tolist(), costs.tolist(), (values / (costs + _TINY)).tolist()
    runs: dict[tuple[int, ...], None] = dict.fromkeys((it,) for it in useful.tolist())
    for seed in sorted(seeds):
        run, seen, edge = list[int](), {seed}, [(0.0, seed)]
        gain, cost, best, poor = 0.0, sites.job + _TINY, 0.0, 0
        while edge and poor < _PATIENCE:
            _, stretch = heappop(edge)
            if cost + prices[stretch] > budget + _TINY:
                continue
            run.append(stretch)
            gain, cost = gain + gains[stretch], cost + prices[stretch]
            best = max(best, gain / cost)
            poor = poor + 1 if returns[stretch] < _POOR * best else 0
            if gains[stretch] > 0:
                runs[tuple(sorted(run))] = None
            for other in sites.neighbours[stretch]:
                if other not in seen:
                    seen.add(other)
                    heappush(edge, (-returns[other], other))
    return [list(it) for it in runs]


def _year_by_year(packing: Packing, *, thorough: bool) -> Ints:
    """Fill each year in turn from the stretches that are left."""
    problem, count = packing.problem, len(packing.worth)
    years, span = np.full(count, NEVER), len(packing.charges)
    benefits = problem.benefits.copy()
    for year, budget in enumerate(problem.budgets.tolist()):
        costs = np.where(years == NEVER, problem.costs, np.inf)
        now = replace(packing, problem=replace(problem, benefits=benefits, costs=costs))
        runs = _matrix(_grown(packing.sites, benefits[:, year], costs, budget), count)
        runs = runs[np.flatnonzero(np.asarray(runs @ packing.worth) >= packing.floor)]
        taken = _greedily(now, runs, year, np.zeros(count, dtype=bool))
        if thorough and taken.any():
            own = _matrix([it.tolist() for it in packing.sites.runs(np.flatnonzero(taken))], count)
            few = sparse.csr_array(sparse.vstack([own, _promising(now, runs, year)]))
            other = _greedily(now, runs, year, _packed(now, few, [year], _NODES_FOR_A_YEAR)[0] == year)
            if now.value(np.where(other, year, NEVER)) > now.value(np.where(taken, year, NEVER)):
                taken = other
        years[taken] = year
        problem.claim(benefits, np.flatnonzero(taken) * span + year)
    return years


def _regrouped(packing: Packing, plans: list[Ints]) -> Ints:
    """Pack all years at once, from the projects of some plans and the runs that their stretches could make instead.

    Filling one year at a time takes the best of a district first, and must then pay for new sites to do the rest.
    """
    problem, sites, count = packing.problem, packing.sites, len(packing.worth)
    runs = dict.fromkeys(tuple(run.tolist()) for plan in plans for _, run in sites.projects(plan))
    if not 1 < len(runs) * len(problem.budgets) <= _MOST_REGROUPED:
        return plans[-1]
    costs = np.where(np.any(np.array(plans) != NEVER, axis=0), problem.costs, np.inf)
    grown = _matrix(_grown(sites, problem.benefits[:, 0], costs, problem.budgets.max()), count)
    ample = replace(packing, problem=replace(problem, budgets=np.full(1, problem.budgets.sum())))
    columns = sparse.csr_array(sparse.vstack([_matrix(list(runs), count), _promising(ample, grown, 0)]))
    return _packed(packing, columns, range(len(problem.budgets)), _NODES_FOR_A_YEAR)[0]


def _greedily(packing: Packing, runs: _Runs, year: int, taken: Flags) -> Flags:
    """Add to what is taken, each time the run with the best return. One that touches a project needs no new site."""
    problem, sites, span = packing.problem, packing.sites, len(packing.charges)
    benefits, taken, fresh = problem.benefits.copy(), taken.copy(), np.flatnonzero(taken)
    is_reached, left = np.zeros(sites.ends.max() + 1, dtype=bool), problem.budgets[year]
    left -= problem.costs[fresh].sum() + sites.job * len(sites.runs(fresh))
    while runs.shape[0]:
        taken[fresh], is_reached[sites.ends[fresh]] = True, True
        problem.claim(benefits, fresh * span + year)
        is_apart = runs @ (is_reached[sites.ends[:, 0]] | is_reached[sites.ends[:, 1]]) == 0
        gains = runs @ np.where(taken, 0, benefits[:, year]) - packing.charges[year] * is_apart
        costs = runs @ np.where(taken, 0, problem.costs) + sites.job * is_apart
        returns = np.where(costs <= left, gains / (costs + _TINY), 0)
        if returns[best := int(returns.argmax())] <= 0:
            break
        members = runs.indices[runs.indptr[best] : runs.indptr[best + 1]].astype(np.intp)
        fresh, left = members[~taken[members]], left - costs[best]
    return taken


def _promising(packing: Packing, runs: _Runs, year: int) -> _Runs:
    """The runs that the linear relaxation of one year takes, or comes nearest to taking."""
    problem = packing.problem
    gains = runs @ problem.benefits[:, year] - packing.charges[year]
    shares = (np.asarray(runs @ problem.costs) + packing.sites.job) / problem.budgets[year]
    kept = np.flatnonzero(gains > 0)
    if len(kept) <= _RUNS_FOR_A_YEAR:
        return runs[kept]
    rows = sparse.csr_array(sparse.vstack([sparse.csr_array(shares[None, kept]), runs[kept].T]))
    rows, gains = rows[np.flatnonzero(np.diff(rows.indptr))], gains[kept] / gains.max()
    relaxed = linprog(-gains, A_ub=cast(Any, rows), b_ub=np.ones(rows.shape[0]))
    assert relaxed.x is not None, relaxed.message
    merit = gains + rows.T @ relaxed["ineqlin"]["marginals"] + relaxed.x
    return runs[kept[np.argsort(-merit, kind="stable")[:_RUNS_FOR_A_YEAR]]]


def _packed(packing: Packing, runs: _Runs, years: Sequence[int], most_nodes: int) -> tuple[Ints, bool]:
    """Each stretch's year in the best packing of these runs into these years, and whether the solver finished."""
    problem, count, span = packing.problem, len(packing.worth), len(packing.charges)
    gains, costs = runs @ problem.benefits - packing.charges, np.asarray(runs @ problem.costs) + packing.sites.job
    is_open = (gains > 0) & (costs[:, None] <= problem.budgets) & np.isin(np.arange(span), years)
    run, year = np.nonzero(is_open & (np.asarray(runs @ packing.worth) >= packing.floor)[:, None])
    result = np.full(count, NEVER)
    if not len(run):
        return result, True
    held = runs[run].tocoo()
    choices = sparse.csr_array((held.data, (held.col * span + year[held.row], held.row)), (count * span, len(run)))
    spending = sparse.csr_array((costs[run] / problem.budgets[year], (year, np.arange(len(run)))), (span, len(run)))
    once = sparse.csr_array(held.T)[np.unique(held.col)]
    quick = most_nodes < _NODES_TO_PROVE
    rows, values = problem.with_overlaps(sparse.vstack([spending, once]), choices, gains[run, year], quick=quick)
    gap = 2e-3 if quick else 0
    scaled, is_run = -values * 1e6 / values.max(), np.arange(len(values)) < len(run)
    found = solve(scaled, LinearConstraint(rows, ub=1), gap=gap, most_nodes=most_nodes, is_whole=is_run)
    if found.x is None:
        return result, False
    left, is_solved = problem.budgets * (1 + 1e-12), found.status == 0
    for column in sorted(np.flatnonzero(found.x[: len(run)] > 0.5), key=lambda it: -values[it]):
        # The solver may overspend within its tolerance.
        if costs[run[column]] > left[year[column]]:
            is_solved = False
            continue
        left[year[column]] -= costs[run[column]]
        result[held.col[held.row == column]] = year[column]
    return result, is_solved


def _retimed(packing: Packing, years: Ints) -> Ints:
    """Move each project to the year in which it gains most, of those with the money for it."""
    problem, sites, moved = packing.problem, packing.sites, years.copy()
    left = problem.budgets - sites.spending(years, problem.costs, len(problem.budgets))
    for year, run in reversed(list(sites.projects(years))):
        cost = problem.costs[run].sum() + sites.job
        left[year] += cost
        fits = (left >= cost) | (np.arange(len(left)) == year)
        moved[run] = best = np.where(fits, problem.benefits[run].sum(axis=0) - packing.charges, -np.inf).argmax()
        left[best] -= cost
    return max(years, moved, key=packing.value)
