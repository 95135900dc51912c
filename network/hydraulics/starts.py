"""Follows a closure from as many of the intact network's states as it takes to know its mean loss.

Notes
-----
The starts are evenly spread in time, and taken in an order in which the first 2, 4, 8 and so on are evenly spread too.
The very first is when the tanks hold least.

Water is also lost after a repair, where a tank has missed its filling and runs dry before the next. So a run's state is
kept at a few times, and from each the mended network is followed through its *recovery*. One cycle of that is enough:
a tank that has got through its lowest point once, and gains from cycle to cycle, gets through it again.

One rough *trial* from the first start comes before all that. It goes on for a cycle beyond the repair, and so takes in
the repairs that begin later: if even that loses nothing, the closure is harmless. Of many closures that are not, only
those that threaten most are followed in full, and the trial stands for the others.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.hydraulics.history import History
from network.hydraulics.period import Run, follow
from network.hydraulics.repair_times import RepairTimes
from network.hydraulics.solver import Closure, Solution, Solver
from network.hydraulics.state import State

_MOST_STARTS, _LEAST_STARTS = 32, 4
# A model with more links than this is slow to run, and gets fewer starts.
_MANY_LINKS, _MOST_STARTS_IF_MANY = 500, 8
# The error that will do in the mean: a share of it, and a share of the network's demand during the repair.
_ERROR_SHARE, _ERROR_DEMAND_SHARE = 0.03, 2e-4
# Recoveries are followed after these multiples of a repair time that varies, and after this many times at most.
_RECOVERY_MULTIPLES, _MOST_RECOVERIES = (0.5, 1, 1.7), 5
# Changes under this are within the solver's tolerance.
_LEAST_M3 = 1e-6


class Timing(NamedTuple):
    """Closures start at any time within `window_hours`, and their recovery is followed for `recovery_hours`.

    By default they start at one time, and end with the repair.
    """

    window_hours: float = 0.0
    recovery_hours: float = 0.0

    @property
    def start_seconds(self) -> list[int]:
        """The times of the starts, in rising order."""
        return sorted({round(self.window_hours * 3600 * it / _MOST_STARTS) for it in range(_MOST_STARTS)})

    def trial_hours(self, times: RepairTimes) -> float:
        """The longest that a closure is kept shut."""
        return max(times.horizon, times.longest + self.recovery_hours) if self.window_hours else times.horizon


class Followed(NamedTuple):
    """What a closure does over its repair, as a mean over its starts. Each array has a row for each repair time.

    Attributes
    ----------
    nodes, extra_m3
        The nodes that get more or less water than in the intact network, and how much less: a column for each.
        That takes in the recovery.
    undelivered_m3
        All that the network goes without during the repair, including what it would when intact.
    balanced, converged
        Whether every run kept its mass balance, and converged at every step.
    start_count
        From how many starts it was followed in full. It is 0 if these are the figures of its trial.
    feared_m3
        What that trial lost in a mean repair time, at the mean rate of its whole run; 0 if it is harmless.
    """

    nodes: Ints
    extra_m3: Floats
    undelivered_m3: Floats
    balanced: bool
    converged: bool
    start_count: int
    feared_m3: float


@dataclass(frozen=True, eq=False)
class Follower:
    """Follows closures with a solver whose controls act. `intact` is the closure that shuts nothing."""

    solver: Solver
    intact: Closure
    history: History
    timing: Timing

    def tried(self, closure: Closure, times: RepairTimes, least_m3: float) -> Followed:
        """Make a closure's trial. A loss of `least_m3` or less is harmless."""
        start = self._ordered_starts()[0]
        hours = times.longest if self.solver.engine.controls.is_busy else self.timing.trial_hours(times)
        run, _ = self._shut(closure, start, hours, [], roughly=True)
        usual, undelivered = self.history.run.part(start, start + run.hours[-1]), run.undelivered_in(times)
        lost_m3 = run.short_m3[-1] - usual.short_m3[-1]
        found = _mean([(undelivered - usual.undelivered_in(times)) * (lost_m3 > least_m3)], [undelivered], [run])
        return found._replace(start_count=0, feared_m3=(lost_m3 > least_m3) * lost_m3 * times.longest / run.hours[-1])

    def followed(self, closure: Closure, times: RepairTimes, least_m3: float) -> Followed:
        """Follow a closure in full. Recoveries that lose `least_m3` or less are not followed from every start."""
        history, starts, runs = self.history, self._ordered_starts(), list[Run]()
        ends = _recovery_seconds(times) if self.timing.recovery_hours else []
        if len(starts) > 1 and not self._loses_in_recovery(closure, times, starts[0], least_m3):
            ends = []
        # A recovery's loss is taken to change evenly from one of those times to the next.
        hours = np.array([0, *ends]) / 3600
        weights = -np.diff(times.beyond(hours)) / np.diff(hours)
        extras, totals = [], []
        for start in starts:
            run, states = self._shut(closure, start, times.horizon, ends)
            usual_run, undelivered = history.run.part(start, start + run.hours[-1]), run.undelivered_in(times)
            runs.append(run)
            after = [self._recovery(closure, state, start + end / 3600, runs) for end, state in states.items()]
            steps = np.diff([0 * undelivered[0], *after], axis=0)
            extras.append(undelivered - usual_run.undelivered_in(times) + weights[:, : len(after)] @ steps)
            totals.append(undelivered)
            if _is_known(np.sum(extras, axis=2), usual_run.required_by(times.hours)):
                break
        return _mean(extras, totals, runs)

    def _ordered_starts(self) -> list[float]:
        """The hours of the starts, in the order in which to try them."""
        hours = list(self.history.starts)
        lowest = int(np.argmin([self.history.held_m3(it).sum() for it in hours]))
        places = sorted(range(len(hours)), key=lambda it: f"{it:b}".zfill(_MOST_STARTS.bit_length())[::-1])
        most = _MOST_STARTS_IF_MANY if len(self.solver.engine.links) > _MANY_LINKS else _MOST_STARTS
        return [hours[(lowest + it) % len(hours)] for it in places[:most]]

    def _loses_in_recovery(self, closure: Closure, times: RepairTimes, start: float, least_m3: float) -> bool:
        """Whether water is lost after the longest closure, at whichever of three times in its last cycle that ends."""
        hours = self.timing.trial_hours(times)
        ends = [round((hours - self.timing.recovery_hours * it / 3) * 3600) for it in (2, 1, 0)]
        _, states = self._shut(closure, start, hours, ends, roughly=True)
        return any(self._recovery(closure, it, start + end / 3600, []).sum() > least_m3 for end, it in states.items())

    def _shut(
        self, closure: Closure, start: float, hours: float, ends: list[int], *, roughly: bool = False
    ) -> tuple[Run, dict[int, State | None]]:
        """Run a closure. Also gives its state after each of `ends` seconds, or None where no tank is then in danger."""
        states: dict[int, State | None] = {}

        def see(_: Solution, seconds: int) -> None:
            if seconds in ends:
                is_low = self.history.may_run_dry(self.solver.tanks.held_m3(), start + seconds / 3600)
                states[seconds] = self.solver.present_state() if is_low else None

        hours = max(hours, (ends[-1] + 1) / 3600) if ends else hours
        return follow(self.solver, closure, hours, self.history.starts[start], see, marks=ends, roughly=roughly), states

    def _recovery(self, closure: Closure, state: State | None, start: float, runs: list[Run]) -> Floats:
        """The m³ that each node loses once a closure has been opened again, in a state. Its run is added to `runs`."""
        history, solver = self.history, self.solver
        if state is None:
            return np.zeros(len(solver.engine.nodes))

        def is_over(_: Solution, seconds: int) -> bool:
            return seconds > 0 and not history.may_run_dry(solver.tanks.held_m3(), start + seconds / 3600)

        state = history.reopened(state, solver.with_stagnant(closure).links, start)
        runs.append(run := follow(solver, self.intact, self.timing.recovery_hours, state, is_over))
        end = run.hours[-1:]
        return np.asarray(run.undelivered_by(end)[0] - history.run.part(start, start + end[0]).undelivered_by(end)[0])


def _mean(extras_m3: list[Floats], undelivered_m3: list[Floats], runs: list[Run]) -> Followed:
    """The mean over some starts, each of which has a row for each repair time and a column for each node."""
    extra = np.mean(extras_m3, axis=0)
    nodes = np.flatnonzero((np.abs(extra) > _LEAST_M3).any(axis=0))
    is_sound = all(it.balanced for it in runs), all(it.converged for it in runs)
    return Followed(nodes, extra[:, nodes], np.mean(undelivered_m3, axis=0).sum(axis=1), *is_sound, len(extras_m3), 0.0)


def _recovery_seconds(times: RepairTimes) -> list[int]:
    """The lengths of closure after which the recovery is followed, in rising order."""
    varies = times.sd_hours > 0
    hours = np.unique([*times.hours[~varies], *np.outer(times.hours[varies], _RECOVERY_MULTIPLES).flat, times.horizon])
    hours = hours[hours <= times.horizon]
    if len(hours) > _MOST_RECOVERIES:
        hours = np.geomspace(max(hours[0], 1 / 60), hours[-1], _MOST_RECOVERIES)
    return sorted({max(round(it * 3600), 1) for it in hours})


def _is_known(losses_m3: Floats, required_m3: Floats) -> bool:
    """Whether enough starts have been tried. Each has a row, with its loss for each repair time.

    The mean of n evenly spread starts errs by about their standard deviation ÷ n. Where none has lost anything, the
    trial has shown that another might, so twice as many are tried.
    """
    count, is_nothing = len(losses_m3), losses_m3.max() <= _LEAST_M3
    if count.bit_count() > 1 or count < _LEAST_STARTS * (2 if is_nothing else 1):
        return False
    allowed_m3 = _ERROR_SHARE * losses_m3.mean(axis=0) + _ERROR_DEMAND_SHARE * required_m3
    return bool((losses_m3.std(axis=0) / count).sum() <= allowed_m3.sum())
