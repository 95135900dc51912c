"""The figures of each top event."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.limits import DEFAULT_MEGABYTES, DEFAULT_SECONDS, MOST_EVENTS, Limits
from faulttree.engine.cut_set_totals import CutSetFilter
from faulttree.engine.event_states import analysis_hours
from faulttree.engine.preprocessing import preprocess
from faulttree.engine.solvers import DetentionSolver, ExactSolver, Solver, solver_for
from faulttree.errors import TooHardError, TreeError
from faulttree.impact import Impact
from faulttree.model import Gate, inputs_first
from faulttree.quantities.evaluator import Evaluator
from faulttree.quantities.expressions import is_distribution, subexpressions
from faulttree.results import Interval, TopResult
from faulttree.tree import FaultTree, check_mission, quantities_of

MOST_SAMPLES = 10_000_000


def analyse(
    tree: FaultTree,
    *,
    mission_hours: float | None = None,
    cut_sets: bool = True,
    max_cut_sets: int = 10_000,
    max_order: int | None = None,
    min_probability: float = 0.0,
    exact: bool = True,
    importance: bool = False,
    times: Sequence[float] = (),
    samples: int = 0,
    seed: int = 0,
    time_limit_s: float = DEFAULT_SECONDS,
    memory_limit_mb: float = DEFAULT_MEGABYTES,
) -> dict[str, TopResult]:
    """Analyse each top event, at `mission_hours` or else at the tree's own time.

    `max_cut_sets`, `max_order` and `min_probability` cut only the list of cut sets, unless `exact` is false: then
    the figures are sums over the cut sets within the last two. Without `cut_sets` none are worked out.
    `times` are hours for a `timeline`, and `samples` draws for an `interval`.
    Raises `TooHardError` if a probability passes the limits. Cut sets that pass them are left out, with a warning.

    >>> from faulttree import Event
    >>> pump, spare = (Event(name, rate_per_hour=1e-4, repair_hours=10) for name in ("pump", "spare"))
    >>> result = analyse(FaultTree([Gate("stop", pump & spare)]))["stop"]
    >>> f"{result.frequency_per_hour:.3e} /h for {result.down_hours:.0f} h; by lambda-tau {result.rate_per_hour:.3e} /h"
    '1.996e-07 /h for 5 h; by lambda-tau 2.000e-07 /h'
    """
    for hours in (mission_hours, *times):
        check_mission(hours)
    if not (samples == 0 or 2 <= samples <= MOST_SAMPLES) or seed < 0:
        raise TreeError(f"ask for 2 to {MOST_SAMPLES:,} samples, with a seed of 0 or more.")
    if len(tree.events) > MOST_EVENTS:
        raise TreeError(f"the tree has over {MOST_EVENTS:,} events. Merge events in series into one.")
    listing, limits = CutSetFilter(max_cut_sets, max_order, min_probability), Limits(time_limit_s, memory_limit_mb)
    builder, roots = BddBuilder(limits), preprocess(tree.tops, tree.common_causes)
    stated = tree.mission_hours if mission_hours is None else mission_hours

    def solved(top: Gate) -> tuple[Solver, TopResult]:
        hours = analysis_hours(roots[top], stated)
        solver = solver_for(roots[top], hours, builder, listing, exact=exact)
        result = _figures(top, solver, hours, tree.impacts.get(top.name))
        if stated is None and hours < math.inf:
            solver.warnings.append(f"The tree states no time, and has no steady state. It is taken at {hours:,g} h.")
        if samples and not any(
            map(is_distribution, subexpressions(quantities_of(inputs_first([top]), tree.common_causes)))
        ):
            solver.warnings.append("No figure has a distribution, so the interval has no width.")
        return solver, replace(
            result,
            importance=solver.importance() if importance else (),
            timeline=_timeline(top, solver, times) if len(times) else (),
            interval=_interval(solver, hours, samples, seed) if samples else None,
        )

    # Every probability comes first, so that no top's cut sets can use up the time that another's probability needs.
    found = []
    for top in tree.tops:
        with _explained(top, exact):
            found.append(limits.run(partial(solved, top)))
    results = {}
    for solver, result in found:
        if cut_sets or not isinstance(solver, ExactSolver):
            try:
                result = limits.run(partial(_with_cut_sets, result, solver, tree.impacts.get(result.name), exact))
            except TooHardError as error:
                solver.warnings.append(f"The cut sets are left out: {error}. Raise it, or ask for truncated ones.")
        results[result.name] = replace(result, warnings=tuple(solver.warnings))
    return results


@contextmanager
def _explained(top: Gate, exact: bool) -> Iterator[None]:
    try:
        yield
    except TooHardError as error:
        cut = "ask for truncated cut sets with exact=False and max_order=2" if exact else "cut closer"
        how = "exactly" if exact else "at this cut"
        raise TooHardError(
            f"'{top.name}' is too hard to solve {how}: {error}.", f"Raise the limit, or {cut}."
        ) from None


def _figures(top: Gate, solver: Solver, hours: float, impact: Impact | None) -> TopResult:
    probability = float(np.ravel(solver.probability(solver.states))[0])
    frequency = solver.frequency()
    lasting = probability if frequency and hours == math.inf else 0.0
    if lasting and any(event.probability is not None for event in solver.events):
        # What is present while every repairable part works never begins or ends, and so has no duration.
        sound = {
            it: state._replace(chance=0.0) if it.probability is None else state for it, state in solver.states.items()
        }
        lasting *= not np.any(solver.probability(sound))
    return TopResult(
        name=top.name,
        label=top.label,
        probability=probability,
        probability_is_exact=solver.is_exact,
        mission_hours=hours if hours < math.inf else None,
        frequency_per_hour=frequency,
        down_hours=lasting / frequency if lasting and frequency else None,
        risk=impact.value * probability if impact else None,
        risk_unit=impact.unit if impact else None,
    )


def _with_cut_sets(result: TopResult, solver: Solver, impact: Impact | None, exact: bool) -> TopResult:
    sums = solver.sums()
    rate = float(sums.timed.rate_per_hour)
    solver.warnings += sums.warnings(solver.states)
    if not solver.is_coherent:
        solver.warnings.append("The cut sets leave out what must not have failed, so sums over them are upper bounds.")
    truncation = sums.truncation(solver.listing)
    if not exact:
        note = f"The figures are sums over the cut sets {solver.listing.cuts}. Those left out would add to them."
        solver.warnings.append(note)
        truncation = f"{note} {truncation or ''}".strip()
    by_lambda_tau = sums.is_timed and solver.is_coherent and result.mission_hours is None
    return replace(
        result,
        unavailability=sums.unavailability,
        rate_per_hour=rate if sums.is_timed or not sums.count else None,
        repair_hours=float(sums.timed.unavailability) / rate if rate else None,
        risk=impact.value * sums.unavailability if impact and by_lambda_tau else result.risk,
        cut_set_count=sums.count,
        cut_sets=tuple(sums.listed),
        truncation=truncation,
        importance=solver.with_shares(result.importance) if result.importance else (),
    )


def _timeline(top: Gate, solver: Solver, times: Iterable[float]) -> tuple[tuple[float, float], ...]:
    if isinstance(solver, DetentionSolver):
        raise TreeError(
            f"'{top.name}' has a detention gate, and so only a steady state and no figures against time. "
            "Ask for no times, or move it to a tree of its own."
        )
    hours = np.array(list(times), dtype=float)
    chances = np.broadcast_to(solver.probability(solver.states_at(Evaluator(hours))), hours.shape)
    return tuple(zip(hours.tolist(), chances.tolist(), strict=True))


def _interval(solver: Solver, hours: float, samples: int, seed: int) -> Interval:
    rng, draws, clipped = np.random.default_rng(seed), np.empty(samples), 0
    at_once = max(20_000_000 // (len(solver.events) + 20), 1)
    for start in range(0, samples, at_once):
        values = Evaluator(hours, rng, min(at_once, samples - start))
        draws[start : start + at_once] = solver.probability(solver.states_at(values))
        clipped += values.clipped
    if clipped:
        solver.warnings.append(f"{clipped:,} drawn figures were out of range, and were moved to its edge.")
    low, median, high = np.quantile(draws, [0.05, 0.5, 0.95]).tolist()
    mean, spread = float(draws.mean()), float(draws.std(ddof=1))
    return Interval(mean=mean, standard_deviation=spread, low=low, median=median, high=high, samples=samples, seed=seed)
