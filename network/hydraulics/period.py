"""Follows one closure through time, with tanks draining and controls acting, and checks the balance of its water."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from epanet_plus import EpanetConstants as Codes
from scipy.sparse import csr_array, vstack

from network.arrays import Floats, running_total
from network.hydraulics.repair_times import RepairTimes
from network.hydraulics.solver import Closure, Solution, Solver
from network.hydraulics.state import State
from network.hydraulics.tanks import StepLimit
from riskbase.units import SECONDS_PER_DAY

_LEAST_SHORT_SHARE, _ROUNDING_HOURS = 1e-5, 1e-9
# A run is out of balance if more than this share of its demand, and this much besides, is made or lost.
_MOST_IMBALANCE_SHARE, _MOST_IMBALANCE_M3 = 1e-3, 0.5
# Only a tank that fills and empties every few seconds needs more.
_MOST_STEPS_PER_HOUR = 500

_FINE, _COARSE = StepLimit(0.25, 0, 240, 0.005), StepLimit(0.25, 0.5, 1200, 1)

# Once a step has had to be solved from cold, so are this many after it.
_COLD_STEPS = 3

Watcher = Callable[[Solution, int], bool | None]


@dataclass(frozen=True, eq=False)
class Run:
    """One run through time.

    Attributes
    ----------
    hours, required_m3
        The time from the closure at which each step starts and the last ends, and the demand up to each of those.
    short_m3_per_hour
        What each node goes without, in a row for each step.
    converged
        Whether every step did.
    balanced
        Whether the water that came from sources and tanks is the water that was drawn.
    """

    hours: Floats
    required_m3: Floats
    short_m3_per_hour: "csr_array[np.float64]"
    converged: bool
    balanced: bool

    @cached_property
    def short_m3(self) -> Floats:
        """What the whole network has gone without, up to each of `hours`."""
        return running_total(self.short_m3_per_hour.sum(axis=1) * np.diff(self.hours))

    def required_by(self, hours: Floats) -> Floats:
        """The demand of the whole network up to each of these times, in m³."""
        return np.asarray(np.interp(hours, self.hours, self.required_m3))

    def undelivered_by(self, hours: Floats) -> Floats:
        """The m³ that each node has gone without, in a row for each of these times."""
        spans = np.clip(hours[:, None] - self.hours[:-1], 0, np.diff(self.hours))
        return np.asarray(spans @ self.short_m3_per_hour)

    def undelivered_in(self, times: RepairTimes) -> Floats:
        """The m³ that each node goes without on average, in a row for each repair time.

        A repair that outlasts the run goes on losing as the run did in its last day, or its later half if that is less.
        """
        left, late = times.beyond(self.hours), min(24, self.hours[-1] / 2)
        weights = np.diff(np.maximum(self.hours, self.hours[-1] - late)) / late
        return np.asarray((left[:, -1:] * weights - np.diff(left)) @ self.short_m3_per_hour)

    def part(self, start: float, stop: float) -> "Run":
        """The run between two of its hours, as one that begins at the first."""
        first = int(self.hours.searchsorted(start + _ROUNDING_HOURS)) - 1
        last = first + 1 + int(self.hours[first + 1 : -1].searchsorted(stop))
        hours = np.concatenate([[start], self.hours[first + 1 : last], [stop]])
        required = self.required_by(hours)
        short = self.short_m3_per_hour[first:last]
        return replace(self, hours=hours - start, required_m3=required - required[0], short_m3_per_hour=short)


def follow(
    solver: Solver,
    closure: Closure,
    hours: float,
    start: State | None = None,
    watcher: Watcher | None = None,
    *,
    marks: Sequence[int] = (),
    roughly: bool = False,
) -> Run:
    """Run a closure for some hours from a state, which by default is the solver's own.

    `watcher` is called after each solve, with the solution and the seconds since the closure. It may end the run, by
    giving True. There is a solve at each of the seconds in `marks`. `roughly` takes long steps until a tank is low.
    A run that would take too many steps is stopped, is carried on at the mean of its later half, and does not count as
    balanced.
    """
    api, engine, start = solver.api, solver.engine, start or solver.state
    stop, now = max(round(hours * 3600), 1), 0
    days: list[float] = []
    demands, nodes, shorts = [], [], []
    converged, imbalance_m3 = True, 0.0
    closure = solver.with_stagnant(closure)
    steps = _Steps(solver, closure)
    with solver.prepared(closure):
        api.settimeparam(Codes.EN_DURATION, start.seconds + stop)
        solver.restart(1, start)
        solver.shut(closure.links)
        while now < stop and len(days) < _MOST_STEPS_PER_HOUR * (hours + 1):
            solution = steps.solve()
            converged &= solution.converged
            if watcher and watcher(solution, now):
                stop = now
                break
            demand = np.maximum(solver.demand_m3_per_day(), 0)
            nodes.append(np.flatnonzero(solution.delivered < 1 - _LEAST_SHORT_SHARE))
            shorts.append(demand[nodes[-1]] * (1 - solution.delivered[nodes[-1]]) / 24)
            # EPANET lets water through a shut link when it has no other way to meet a flow. That shows in this sum.
            stray_m3_per_day = abs(api.node_values(Codes.EN_DEMAND).sum()) * engine.m3_per_day
            seconds = _advance(solver, min(it for it in (*marks, stop) if it > now) - now, roughly)
            now += seconds
            days.append(seconds / SECONDS_PER_DAY)
            demands.append(demand.sum())
            imbalance_m3 += stray_m3_per_day * days[-1]
    required = running_total(np.multiply(demands, days))
    first = np.cumsum([0, *map(len, nodes)])
    short = csr_array((np.concatenate(shorts), np.concatenate(nodes), first), shape=(len(days), len(engine.nodes)))
    allowed_m3 = _MOST_IMBALANCE_SHARE * required[-1] + _MOST_IMBALANCE_M3
    balanced = bool(imbalance_m3 + steps.tank_imbalance_m3 <= allowed_m3)
    run = Run(running_total(np.array(days)) * 24, required, short, converged, balanced)
    return run if now >= stop else _carried_on(run, hours)


def _advance(solver: Solver, most_seconds: int, roughly: bool) -> int:
    """Take one step, and give its seconds. Where many pumps go by tank levels, each waits for the end of the step."""
    controls = solver.engine.controls
    if not controls.is_busy:
        return solver.tanks.advance(most_seconds, _COARSE if roughly else _FINE)
    with controls.filling_put_off():
        return solver.tanks.advance(most_seconds, _COARSE)


class _Steps:
    """Solves the steps of one run: from the last flows where that works, and otherwise from cold.

    What is hard in one step is mostly hard in the next, so the way that worked last is tried first.
    """

    def __init__(self, solver: Solver, closure: Closure) -> None:
        self._solver, self._closure = solver, closure
        self._attempts = list(range(1, solver.attempt_count))
        self._cold_steps, self._imbalance_m3 = 0, 0.0

    @property
    def tank_imbalance_m3(self) -> float:
        """The tanks' imbalance over the whole run. A cold start opens a new account of it."""
        return self._imbalance_m3 + self._solver.tanks.imbalance_m3

    def solve(self) -> Solution:
        """Solve the present step."""
        solver = self._solver
        self._cold_steps -= 1
        if self._cold_steps >= 0:
            solution = self._from_cold()
        elif not (solution := solver.solve(self._closure.dry)).converged:
            solution, self._cold_steps = self._from_cold(), _COLD_STEPS
        solver.use(solver.next_step)
        return solution

    def _from_cold(self) -> Solution:
        """Solve the present step with no memory of earlier flows, trying each set of options until one converges."""
        solver, self._imbalance_m3 = self._solver, self.tank_imbalance_m3
        state = solver.present_state()
        for attempt in self._attempts:
            solver.restart(attempt, state)
            solver.shut(self._closure.links)
            solution = solver.solve(self._closure.dry)
            if solution.converged:
                self._attempts = [attempt, *(it for it in self._attempts if it != attempt)]
                break
        return solution


def _carried_on(run: Run, hours: float) -> Run:
    """Add a last step to a run that was stopped, up to `hours`, with the mean figures of its later half."""
    half = np.array([run.hours[-1] / 2, run.hours[-1]])
    short = np.diff(run.undelivered_by(half), axis=0) / half[0]
    required = run.required_m3[-1] + np.diff(run.required_by(half)) / half[0] * (hours - half[1])
    return replace(
        run,
        hours=np.append(run.hours, hours),
        required_m3=np.append(run.required_m3, required),
        short_m3_per_hour=csr_array(vstack([run.short_m3_per_hour, csr_array(short)])),
        balanced=False,
    )
