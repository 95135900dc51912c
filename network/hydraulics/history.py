"""What the intact network does through time, for closures to start from and to be measured against."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Floats, Ints
from network.hydraulics.period import Run
from network.hydraulics.state import State

# A tank is back to normal when it lacks no more than this share of the most that it usually holds.
_NORMAL_SHARE = 0.02


class Step(NamedTuple):
    """The start of one step: what the tanks hold, and the controlled links as in `State`."""

    hours: float
    held_m3: Floats
    is_shut: Flags
    regulates: Flags
    settings: Floats


@dataclass(frozen=True, eq=False)
class History:
    """The intact network's `run`, with its `steps`. Those have the links in the rows `controlled`.

    `starts` has the states from which closures are followed, by their hours in the run.
    """

    run: Run
    steps: list[Step]
    controlled: Ints
    starts: dict[float, State]

    @cached_property
    def _hours(self) -> Floats:
        return np.array([it.hours for it in self.steps])

    @cached_property
    def _held_m3(self) -> Floats:
        return np.array([it.held_m3 for it in self.steps])

    def held_m3(self, hours: float) -> Floats:
        """What each tank holds at a time."""
        place = np.interp(hours, self._hours, np.arange(len(self.steps)))
        before, after = self._held_m3[int(place)], self._held_m3[int(np.ceil(place))]
        return np.asarray(before + (after - before) * (place % 1))

    @cached_property
    def _spare_m3(self) -> Floats:
        return np.asarray(np.maximum(self._held_m3.min(axis=0), _NORMAL_SHARE * self._held_m3.max(axis=0)))

    def may_run_dry(self, held_m3: Floats, hours: float) -> bool:
        """Whether any tank that holds this much at a time lacks more than it ever has to spare."""
        return bool((self.held_m3(hours) - held_m3 > self._spare_m3 + 1e-3).any())

    def reopened(self, state: State, links: Ints, hours: float) -> State:
        """A state with some links put as the intact network has them at a time."""
        step, first, changed = self.steps[int(self._hours.searchsorted(hours + 1e-9)) - 1], self.starts[0], {}
        for name in ("is_shut", "regulates", "settings"):
            intact, changed[name] = getattr(first, name).copy(), getattr(state, name).copy()
            intact[self.controlled] = getattr(step, name)
            changed[name][links] = intact[links]
        return replace(state, **changed)
