"""What share of its demand each part lacks as an outage goes on, on average over the times at which it may begin.

The tanks are full when it begins. The water is then followed in each season, and from several hours of the day.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, components, running_total, totals_by
from network.balance.flows import TRICKLE
from network.balance.supply import FIRM, SHUT, Supply
from network.balance.tanks import step

# With no tank, demand is taken at up to so many levels. With tanks, and a demand that varies through the day, it is
# taken in so many seasons and at so many levels in each, and the outage begins at so many hours of the day.
_LEVELS, _SEASONS, _LEVELS_IN_A_DAY, _STARTS = 24, 4, 8, 4
_MOST_STEPS, _MOST_DAYS = 12, 40
# A share of the demand that is smaller than this is a rounding error.
NO_SHARE = 1e-7


class Demand(NamedTuple):
    """The demand in each month and in each hour of the day, as multiples of the mean. Either may be just `(1.0,)`."""

    monthly: tuple[float, ...] = (1.0,)
    hourly: tuple[float, ...] = (1.0,)

    @property
    def peak(self) -> float:
        return max(self.monthly) * max(self.hourly)


class Curve(NamedTuple):
    """From each of the rising `hours` after an outage began, that much of the demand is unmet. At first none is."""

    hours: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()

    def at(self, hours: Floats) -> Floats:
        return np.append(0.0, self.shares)[np.searchsorted(self.hours, hours, side="right")]


# From some hours into an outage, each part lacks this much, as a multiple of its mean demand.
_History = list[tuple[float, dict[int, float]]]


def separately(supply: Supply) -> Iterator[Supply]:
    """The supply of each set of parts that has a limit on its water, and shares it with no other."""
    parts = np.unique([it for arc in supply.arcs for it in arc[:2]]).astype(np.intp)
    inner = np.searchsorted(parts, np.reshape([it[:2] for it in supply.arcs if it[0] != FIRM], (-1, 2)))
    label = dict(zip(parts.tolist(), components(len(parts), *inner.T).tolist(), strict=True)) if len(parts) else {}
    for own in dict.fromkeys(label[head] for tail, head, _ in supply.arcs if tail == FIRM):
        yield Supply(
            tuple(it for it in supply.arcs if label[it[1]] == own),
            tuple(it for it in supply.demand if label.get(it[0]) == own),
            tuple(it for it in supply.stores if it.part not in (FIRM, SHUT) and label.get(it.part) == own),
        )


@lru_cache(maxsize=20_000)
def shortage(supply: Supply, demand: Demand) -> tuple[dict[int, Curve], int]:
    """The curve of each part that some source reaches, but with too little; and how many steps that took.

    A well gives 30 of the 40 m³/h that a town draws, and a tank of 100 m³ makes up the rest for 10 h:

    >>> from network.balance.supply import Store
    >>> shortage(Supply.of([(FIRM, 1, 30.0)], {1: 40.0}, [Store(1, 100.0)]), Demand())[0]
    {1: Curve(hours=(10.0,), shares=(0.25,))}
    """
    if not (needy := supply.starved(demand.peak) & supply.fed):
        return {}, 1
    histories = list(_histories(supply, demand))
    edges = np.unique([hour for _, history in histories for hour, _ in history])
    curves = {}
    for part in needy:
        shares = np.zeros(len(edges))
        for weight, history in histories:
            hours, lacks = zip(*((hour, it.get(part, 0.0)) for hour, it in history), strict=True)
            shares += weight * Curve(hours, lacks).at(edges)
        if shares.max(initial=0) > NO_SHARE:
            curves[part] = _in_few_steps(edges, shares)
    return curves, sum(len(history) for _, history in histories)


def _histories(supply: Supply, demand: Demand) -> Iterator[tuple[float, _History]]:
    """How the outage goes for each of some times at which it may begin, with the share of the year that each has."""
    if supply.stores and len(demand.hourly) > 1:
        day = _rounded(np.array(demand.hourly), _LEVELS_IN_A_DAY)
        for season, weight in _levels(np.array(demand.monthly), _SEASONS):
            if not supply.starved(season * day.max()):
                return
            for start in range(0, len(day), len(day) // _STARTS):
                blocks = [(len(list(run)), season * it) for it, run in groupby(np.roll(day, -start).tolist())]
                yield weight / _STARTS, _day_by_day(supply, blocks)
        return
    for factor, weight in _levels(np.outer(demand.monthly, demand.hourly).ravel(), _LEVELS):
        if not supply.starved(factor):
            return
        now, levels, history = 0.0, [it.volume_m3 for it in supply.stores], _History()
        while now < inf:
            hours, flows, levels = step(supply, levels, factor, inf)
            history.append((now, {part: factor * share for part, share in flows.short.items()}))
            now += hours
        yield weight, history


def _day_by_day(supply: Supply, blocks: list[tuple[int, float]]) -> _History:
    """Follow days of some blocks of hours, each at its own demand, until they all go alike."""
    levels, history, day, last_change = [it.volume_m3 for it in supply.stores], _History(), 0, None
    for _ in range(_MOST_DAYS):
        at_dawn, lowest, now, today, lost = levels, levels, 24.0 * day, _History(), defaultdict[int, float](float)
        for length, factor in blocks:
            end = now + length
            while now < end:
                hours, flows, levels = step(supply, levels, factor, end - now)
                today.append((now, {part: factor * share for part, share in flows.short.items()}))
                for part, lack in today[-1][1].items():
                    lost[part] += lack * hours / 24
                now, lowest = (now + hours if hours < end - now else end), list(map(min, lowest, levels))
        change = [after - before for before, after in zip(at_dawn, levels, strict=True)]
        if all(abs(it) <= 1e-6 * store.volume_m3 for it, store in zip(change, supply.stores, strict=True)):
            break
        history += today
        day += 1
        if last_change and all(abs(a - b) <= TRICKLE + 1e-6 * abs(a) for a, b in zip(change, last_change, strict=True)):
            # The days go alike until a falling tank is empty, so those can be passed over.
            days = int(min((low / -it for low, it in zip(lowest, change, strict=True) if it < -TRICKLE), default=0))
            history.append((24.0 * day, dict(lost)))
            day, levels = day + days, [level + days * it for level, it in zip(levels, change, strict=True)]
        last_change = change
    return [*history, (24.0 * day, dict(lost))]


def _rounded(values: Floats, most: int) -> Floats:
    """The values, with those that lie close together put at their mean, so that at most so many differ."""
    if len(np.unique(values)) <= most:
        return values
    band = np.minimum((values - values.min()) / np.ptp(values) * most, most - 1).astype(np.intp)
    return np.asarray(totals_by(band, values, most)[band] / np.bincount(band)[band])


def _levels(values: Floats, most: int) -> list[tuple[float, float]]:
    """At most so many levels of the values, from the highest down, each with its share of them."""
    levels, counts = np.unique(_rounded(values, most), return_counts=True)
    return list(zip(levels.tolist(), (counts / len(values)).tolist(), strict=True))[::-1]


def _in_few_steps(hours: Floats, shares: Floats) -> Curve:
    """A curve of few steps, which has lost as much as this one by each of them. They are shortest at its start."""
    changes = np.abs(np.diff(shares, prepend=0)) > NO_SHARE
    hours, shares = hours[changes], shares[changes]
    if len(hours) > _MOST_STEPS:
        lost, span = running_total(shares[:-1] * np.diff(hours)), hours[-1] - hours[0]
        edges = hours[0] + np.append(0, np.geomspace(min(1.0, span / _MOST_STEPS), span, _MOST_STEPS - 1))
        hours, shares = edges, np.append(np.diff(np.interp(edges, hours, lost)) / np.diff(edges), shares[-1])
    return Curve(tuple(hours.tolist()), tuple(shares.tolist()))
