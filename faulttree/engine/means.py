"""A top's mean probability over its mission, or over whole test cycles."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from faulttree.engine.event_states import States, depends_on_time, lacks_steady_state, top_frequency
from faulttree.engine.hidden_failures import is_tested, schedules_of
from faulttree.engine.solvers import DetentionSolver, ExactSolver, Solver
from faulttree.engine.time_averages import over_cycles, over_mission
from faulttree.model import Event
from faulttree.quantities.evaluator import Evaluator

_TIMES_AT_ONCE = 256


def repeats_with_tests(events: list[Event]) -> bool:
    """Tell whether periodic tests, and nothing else, keep these events from a steady state."""
    unsteady = list(filter(lacks_steady_state, events))
    return bool(unsteady) and all(map(is_tested, unsteady))


def mean_probability(solver: Solver, values: Evaluator, *, cyclic: bool) -> Any:
    """Return the mean over whole test cycles if `cyclic`, or else from 0 to the time of `values`, for each draw."""
    varies = any(it.rate_per_hour is not None or depends_on_time(it) for it in solver.events)
    if isinstance(solver, DetentionSolver) or not varies or not 0 < values.hours < math.inf:
        return solver.probability(solver.states if values.rng is None else solver.states_at(values))
    total: Any = 0.0
    for states, weights in _cases(solver, values, cyclic):
        chances = weights * solver.probability(states)
        total = total + (chances if values.rng else np.sum(chances))
    return total


def mean_frequency(solver: Solver, values: Evaluator) -> float | None:
    """Return how often the top begins over whole test cycles, per hour, or None if the solver cannot tell."""
    if not (isinstance(solver, ExactSolver) and solver.is_coherent):
        return None
    cases = _cases(solver, values, cyclic=True)
    return float(sum(np.sum(weights * top_frequency(solver.bdd, states)) for states, weights in cases))


def _cases(solver: Solver, values: Evaluator, cyclic: bool) -> Iterator[tuple[States, Any]]:
    """Yield the events' states at some of the times, with the weights of those. With draws, it is one time each."""
    schedules = schedules_of(solver.events)
    points = over_cycles(schedules) if cyclic else over_mission(values.hours, schedules)
    steady = solver.states_at(values.at(math.inf), [it for it in solver.events if not is_tested(it)]) if cyclic else {}
    changing = [it for it in solver.events if it not in steady]
    known = solver.states_at(values, changing) if cyclic else {}
    size = 1 if values.rng else _TIMES_AT_ONCE
    for start in range(0, len(points.hours), size):
        solver.builder.limits.check_time()
        hours, weights = (it[start : start + size] for it in points)
        if not cyclic:
            yield solver.states_at(values.at(hours)), weights
            continue
        states = dict(steady)
        for event, state in known.items():
            assert state.lambda_tau.hidden
            rate, chance = map(np.ravel, state.lambda_tau.hidden.outage_at(hours))
            states[event] = state._replace(chance=chance, fails_per_hour=rate)
        yield states, weights
