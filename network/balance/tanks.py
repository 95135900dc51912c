"""Follows the tanks' levels through time, and works out what they do in a year in which nothing fails."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from network.arrays import Floats
from network.balance.supply import EMPTY, FULL, PART_FULL, Balance, ByPart, Supply, balance
from riskbase.units import HOURS_PER_YEAR

_YEARS_TO_SETTLE = 10
_HOURS = np.arange(HOURS_PER_YEAR + 1.0)
# A tank is taken as full or empty within this share of its volume.
_NEARLY = 1e-9


class Step(NamedTuple):
    """Some `hours` of steady flows, and the m³ in each tank at their end."""

    hours: float
    flows: Balance
    levels: list[float]


def step(supply: Supply, levels: Sequence[float], factor: float, most_hours: float, shut_off: ByPart = ()) -> Step:
    """Let the water flow for `most_hours`, or until a tank empties or fills."""
    volumes = [it.volume_m3 for it in supply.stores]
    states = tuple(
        EMPTY if level <= _NEARLY * volume else FULL if level >= (1 - _NEARLY) * volume else PART_FULL
        for level, volume in zip(levels, volumes, strict=True)
    )
    flows, hours = balance(supply, factor, states, shut_off), most_hours
    for level, volume, rise in zip(levels, volumes, flows.rises, strict=True):
        hours = min(hours, (volume - level) / rise if rise > 0 else -level / rise if rise else inf)
    after = [level + rise * hours for level, rise in zip(levels, flows.rises, strict=True)]
    return Step(
        hours, flows, [full if it >= (1 - _NEARLY) * full else it for it, full in zip(after, volumes, strict=True)]
    )


class Moment(NamedTuple):
    """The usual state at one time: it holds for `hours` more, at `factor` times the mean demand."""

    hours: float
    factor: float
    levels: list[float]
    short: dict[int, float]


class UsualYear:
    """The year that repeats itself while nothing fails. `factors` has the demand in each hour of it, as a multiple.

    Attributes
    ----------
    is_steady
        Whether the sources meet even the peak demand, so that the tanks stay full.
    unmet_m3_per_day
        The demand that goes unmet all the same.
    """

    def __init__(self, supply: Supply, factors: Floats) -> None:
        self.peak = float(factors.max())
        self.is_steady = not supply.starved(self.peak)
        self._factor_hours, self._volumes = np.append(0, np.cumsum(factors)), [it.volume_m3 for it in supply.stores]
        changes = [*(np.flatnonzero(np.diff(factors)) + 1).tolist(), len(factors)]
        levels = self._volumes
        for _ in range(_YEARS_TO_SETTLE):
            self._starts: list[float] = []
            self._steps: list[tuple[float, list[float], Balance]] = []
            now, at_new_year, unmet_m3 = 0.0, levels, 0.0
            for change in changes:
                factor = float(factors[change - 1])
                while now < change:
                    hours, flows, after = step(supply, levels, factor, change - now)
                    self._starts.append(now)
                    self._steps.append((factor, levels, flows))
                    unmet_m3 += hours * factor * sum(flows.short.get(part, 0) * it for part, it in supply.demand)
                    now, levels = (now + hours if hours < change - now else change), after
            if np.allclose(levels, at_new_year):
                break
        self._starts.append(HOURS_PER_YEAR)
        self.unmet_m3_per_day = unmet_m3 * 24 / HOURS_PER_YEAR

    def at(self, hour: float) -> Moment:
        """The usual state at an hour of any year."""
        # Late in a long run, rounding may leave the clock just short of the change that it was set to.
        hour = (hour + 1e-6) % HOURS_PER_YEAR
        number = bisect_right(self._starts, hour) - 1
        (factor, levels, flows), since = self._steps[number], hour - 1e-6 - self._starts[number]
        levels = [level + rise * max(since, 0) for level, rise in zip(levels, flows.rises, strict=True)]
        return Moment(self._starts[number + 1] - hour + 1e-6, factor, levels, flows.short)

    def has_levels(self, hour: float, levels: list[float]) -> bool:
        """Whether the tanks are as they usually are at that hour."""
        usual = self._volumes if self.is_steady else self.at(hour).levels
        return all(abs(it - other) <= 1e-6 * full for it, other, full in zip(levels, usual, self._volumes, strict=True))

    def demand_hours_within(self, start: float, stop: float) -> float:
        """As `demand_hours`, for one span."""
        return stop - start if self.peak == 1 else float(self.demand_hours(np.array(start), np.array(stop)))

    def demand_hours(self, start: Floats, stop: Floats) -> Floats:
        """The demand between two times, in hours of the mean demand."""
        years, hour = np.divmod([start, stop], HOURS_PER_YEAR)
        before = years * HOURS_PER_YEAR + np.interp(hour, _HOURS, self._factor_hours)
        return np.asarray(before[1] - before[0])
