"""A cut set with the delays that detention gates put on it: how such sets combine, absorb each other and are valued.

Notes
-----
Without detention, a cut set makes any larger one redundant. With it, that holds only if the smaller one acts no later.
In `detention(A, h) or (A and B)`, the set {A, B} still matters during the first h hours of A. So it is kept, and counts
for just that extra outage, which inclusion and exclusion gives. `lambda_tau` has the formulas for one delay, and their
source.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from faulttree.lambda_tau import SAME_TIME, Outage, detained, outlasting, overlap, without


class Delay(NamedTuple):
    """Events, by number, that must have been out together for `hours` before their cut set acts."""

    events: frozenset[int]
    hours: float


class DelayedCutSet(NamedTuple):
    """Events, by number, that must all be out, and the delays on them, if any."""

    events: frozenset[int]
    delays: frozenset[Delay] = frozenset()

    def delay_hours(self, event: int) -> float:
        """Return how long an event must have been out before the set acts."""
        return max((delay.hours for delay in self.delays if event in delay.events), default=0.0)

    def joined(self, other: DelayedCutSet) -> DelayedCutSet:
        """Return the AND of the two sets."""
        return DelayedCutSet(self.events | other.events, _strictest(self.delays | other.delays))

    def delayed_by(self, hours: float) -> DelayedCutSet:
        """Return this set as it comes out of a detention gate."""
        longer = {Delay(delay.events, delay.hours + hours) for delay in self.delays}
        return DelayedCutSet(self.events, _strictest({*longer, Delay(self.events, hours)}))

    def absorbs(self, other: DelayedCutSet) -> bool:
        """Tell whether this set makes the other redundant: it needs no other events, and acts no later."""
        return self.events <= other.events and all(
            delay.hours <= other.delay_hours(event) * (1 + SAME_TIME) for delay in self.delays for event in delay.events
        )


class EventOutage(NamedTuple):
    """An event as lambda-tau sees it: its outage and, if it is repaired, the mean and any spread of its repair time."""

    outage: Outage
    repair_hours: Any = None
    sd_hours: Any = None

    def after(self, hours: float) -> Outage:
        """Return what is left after a delay, by the distribution rule. A repair time with no spread is fixed."""
        if self.repair_hours is None:
            return self.outage
        return outlasting(
            self.outage.rate_per_hour, self.repair_hours, 0.0 if self.sd_hours is None else self.sd_hours, hours
        )


def outage_of(cut_set: DelayedCutSet, outages: Sequence[EventOutage]) -> Outage:
    """Return the outage that a cut set causes after its delays. `outages` has that of each event, by number."""
    if not cut_set.events:
        return Outage(0.0, 1.0)
    if any(outages[event].sd_hours is not None for event in cut_set.events):
        # Events have overlapped for h hours exactly when each has lasted that long.
        return reduce(overlap, (outages[event].after(cut_set.delay_hours(event)) for event in sorted(cut_set.events)))
    return _by_mean_rule(cut_set, outages)


def extra_outage(cut_set: DelayedCutSet, counted: Sequence[DelayedCutSet], outages: Sequence[EventOutage]) -> Outage:
    """Return the outage that a cut set causes beyond that of the sets already counted, by inclusion and exclusion."""
    if any(other.absorbs(cut_set) for other in counted):
        return Outage(0.0, 0.0)
    outage = outage_of(cut_set, outages)
    if counted and np.any(outage.unavailability > 0):
        for index, other in enumerate(counted):
            outage = without(outage, extra_outage(cut_set.joined(other), counted[:index], outages))
    return outage


# Some events, the outage of their AND before its delay, and the hours of that delay if there is one.
_Group = tuple[frozenset[int], Outage, float | None]


def _by_mean_rule(cut_set: DelayedCutSet, outages: Sequence[EventOutage]) -> Outage:
    """Apply each delay to the mean duration of the overlap of its events, from the innermost gate outwards.

    A delay counts its hours from the top of the tree down, so the longest are the innermost. How many of them belong
    to its own gate is known only at the next delay out, so until then a group's outage is kept unshortened.
    """
    groups: dict[int, _Group] = {event: (frozenset([event]), outages[event].outage, None) for event in cut_set.events}
    for delay in sorted(cut_set.delays, key=lambda it: (-it.hours, sorted(it.events))):
        inner = [groups[event] for event in delay.events]
        events = frozenset().union(*(members for members, _, _ in inner))
        groups.update(dict.fromkeys(events, (events, _overlap_of(inner, delay.hours), delay.hours)))
    return _overlap_of(groups.values(), 0.0)


def _overlap_of(groups: Iterable[_Group], outer_hours: float) -> Outage:
    """Return the AND of the groups, each taken once and shortened by its delay beyond `outer_hours`."""
    by_first_event = {
        min(events): outage if hours is None else detained(outage, hours - outer_hours)
        for events, outage, hours in groups
    }
    return reduce(overlap, (by_first_event[event] for event in sorted(by_first_event)))


def _strictest(delays: set[Delay] | frozenset[Delay]) -> frozenset[Delay]:
    """Drop each delay that another one implies."""
    return frozenset(
        delay
        for delay in delays
        if not any(delay != other and delay.events <= other.events and delay.hours <= other.hours for other in delays)
    )
