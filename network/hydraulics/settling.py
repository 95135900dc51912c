"""Runs the intact model until it has forgotten the levels at which its tanks start.

Notes
-----
The model's cycle, mostly a day, is run again and again. It has *settled* once every tank ends a cycle as it began it.
Pumps that go by tank levels keep a rhythm of their own, and then no two days are alike. Such a model has settled once
no tank drifts one way any more, and a week of it stands for all time.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Floats
from network.hydraulics.cycle import Cycle, own_cycle
from network.hydraulics.model import Model, Pressures, opened
from network.hydraulics.period import follow
from network.hydraulics.solver import NOTHING, Closure, Solution, Solver
from network.hydraulics.starts import Timing
from network.hydraulics.state import State, intact_state
from riskbase.units import SECONDS_PER_DAY

MOST_DAYS = 60
# Even under weekly patterns, tanks are filled day by day.
_LONGEST_RECOVERY_HOURS = 48
# The tanks' first days say nothing of their drift.
_WINDOW_DAYS, _FIRST_DAYS = 7, 2
# A tank or a flow is as it was if it has moved by less than this share of its size.
_SAME_SHARE = 2e-3
# A model has run down if it comes to lack this much more of its demand than in its first cycle.
_RUN_DOWN_SHARE = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Settled:
    """A model as it usually runs. If it does not settle, this is its first cycle from the file's own levels.

    Attributes
    ----------
    model, cycle
        The model, set to repeat its cycle.
    state
        Its state at the peak of demand.
    timing
        Its window is the time from then on in which it shows all its usual states, or 0 if nothing ever changes.
    held_m3
        What each node holds on average. NaN but for tanks, and for all if the model does not settle.
    unsettled
        The tanks that keep it from settling: they run down and leave customers short, or they still drift.
    """

    model: Model
    cycle: Cycle
    state: State
    timing: Timing
    held_m3: Floats
    unsettled: Flags


class _Lap(NamedTuple):
    """One cycle of the intact model: its states at the peak and at the end, and the tanks' contents."""

    peak: State
    end: State
    mean_m3: Floats
    gained_m3: Floats
    short_share: float
    is_steady: bool


@lru_cache(maxsize=4)
def settled(model: Model, pressures: Pressures) -> Settled:
    """Settle a model. Raises `NetworkError` if EPANET cannot run it."""
    start = intact_state(model, pressures, 0)
    with opened(model) as engine:
        cycle = own_cycle(engine)
        peak = engine.peak_seconds(cycle.seconds - 1)
    model, days = replace(model, cycle_seconds=cycle.seconds), cycle.seconds / SECONDS_PER_DAY
    with opened(model) as engine:
        solver = Solver(engine, start, pressures, frozen=False)
        tanks, laps = solver.tanks, [_lap(solver, start, peak, cycle.seconds)]
        # With an odd number of cycles, times that are evenly spread over them all are so over one cycle too.
        window = ceil(_WINDOW_DAYS / days) | 1
        calm_from, is_busy = None, engine.controls.is_busy
        while True:
            gains = np.array([it.gained_m3 for it in laps])
            moves = np.abs(gains) > _SAME_SHARE * min(days, 1) * tanks.capacity_m3
            if laps[-1].end is start:
                usual, drifts = laps[:1], np.ones(len(tanks.rows), dtype=bool)
                break
            # Even a model with no tank may begin with links as it never has them again.
            if not moves[-1].any() and np.array_equal(laps[-1].end.is_shut, start.is_shut):
                usual, drifts = laps[-1:], moves[-1]
                break
            later = gains[ceil(_FIRST_DAYS / days) :]
            drifts = moves[-1] & ((later > 0).all(axis=0) | (later < 0).all(axis=0))
            if calm_from is None and not drifts.any():
                calm_from = len(laps)
            if len(laps) - window == calm_from or (calm_from is None and len(laps) * days >= MOST_DAYS):
                usual = laps[-window:]
                break
            start = laps[-1].end
            laps.append(_lap(solver, start, peak, cycle.seconds))
    mean_m3 = np.mean([it.mean_m3 for it in usual], axis=0)
    held_m3, unsettled = np.full(len(model.nodes), np.nan), np.zeros(len(model.nodes), dtype=bool)
    has_run_down = np.mean([it.short_share for it in usual]) > laps[0].short_share + _RUN_DOWN_SHARE
    unsettled[tanks.rows] = drifts | (has_run_down & (gains.sum(axis=0) < -_SAME_SHARE * tanks.capacity_m3))
    if unsettled.any():
        usual = laps[:1]
    else:
        held_m3[tanks.rows] = np.maximum(mean_m3, 0)
    recovery_hours = min(cycle.pattern_seconds / 3600, _LONGEST_RECOVERY_HOURS)
    timing = Timing(0 if usual[0].is_steady else len(usual) * days * 24, recovery_hours)
    # Where many pumps go by levels, runs are slow, and no hour of the day finds all tanks low.
    timing = Timing() if is_busy else timing
    return Settled(model=model, cycle=cycle, state=usual[0].peak, timing=timing, held_m3=held_m3, unsettled=unsettled)


def _lap(solver: Solver, start: State, peak_seconds: int, seconds: int) -> _Lap:
    """Run one cycle from a state at its beginning."""
    states, times, held = {}, [], []
    flow_range: list[Floats] = []

    def see(solution: Solution, elapsed: int) -> None:
        if elapsed in (peak_seconds, seconds):
            states[elapsed] = solver.present_state()
        times.append(elapsed)
        held.append(solver.tanks.held_m3())
        flows = [*flow_range, solution.flows_m3_per_day]
        flow_range[:] = np.min(flows, axis=0), np.max(flows, axis=0)

    run = follow(solver, Closure(NOTHING, NOTHING), (seconds + 1) / 3600, start, see, marks=(peak_seconds, seconds))
    # A run that took too many steps, and was stopped, has its start for its end.
    peak, end = states.get(peak_seconds, start), states.get(seconds, start)
    mean_m3 = np.diff(times) @ (np.add(held[1:], held[:-1]) / 2) / times[-1]
    is_steady = np.ptp(flow_range, axis=0).max() <= _SAME_SHARE * np.abs(flow_range).max()
    is_steady &= (np.ptp(held, axis=0) <= _SAME_SHARE * solver.tanks.capacity_m3).all()
    return _Lap(peak, end, mean_m3, held[-1] - held[0], run.short_m3[-1] / (run.required_m3[-1] or 1), bool(is_steady))
