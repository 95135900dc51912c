"""One cut set with its delays: how such terms combine, absorb each other and are valued."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from faulttree.lambda_tau import SAME_TIME, Outage, detained, outlasting, overlap, without


class Delay(NamedTuple):
    """Events that must have been out together for `hours` before the term acts."""

    events: frozenset[int]
    hours: float


class DelayedCutSet(NamedTuple):
    """Events, by number, that are all out, and the holds that detention gates put on them."""

    events: frozenset[int]
    holds: frozenset[Delay] = frozenset()

    def delay(self, event: int) -> float:
        return max((hold.hours for hold in self.holds if event in hold.events), default=0.0)

    def joined(self, other: DelayedCutSet) -> DelayedCutSet:
        """Both terms at once."""
        return DelayedCutSet(self.events | other.events, _strictest(self.holds | other.holds))

    def held(self, hours: float) -> DelayedCutSet:
        """This term behind a detention gate."""
        longer = {Delay(hold.events, hold.hours + hours) for hold in self.holds}
        return DelayedCutSet(self.events, _strictest({*longer, Delay(self.events, hours)}))

    def absorbs(self, other: DelayedCutSet) -> bool:
        """Whether this term needs no more events than the other, and acts no later."""
        return self.events <= other.events and all(
            hold.hours <= other.delay(event) * (1 + SAME_TIME) for hold in self.holds for event in hold.events
        )


class EventOutage(NamedTuple):
    """An event's outage, and its repair time where that has a spread or is fixed."""

    outage: Outage
    repair_hours: Any = None
    sd_hours: Any = None

    def after(self, hours: float) -> Outage:
        if self.repair_hours is None:
            return self.outage
        return outlasting(
            self.outage.rate_per_hour, self.repair_hours, 0.0 if self.sd_hours is None else self.sd_hours, hours
        )


def value(term: DelayedCutSet, basics: Sequence[EventOutage]) -> Outage:
    """The outage of a term, given that of each event. Inner holds are applied before outer ones."""
    if not term.events:
        return Outage(0.0, 1.0)
    if any(basics[event].sd_hours is not None for event in term.events):
        # Events have overlapped for h hours exactly when each has lasted that long.
        return reduce(overlap, (basics[event].after(term.delay(event)) for event in sorted(term.events)))
    groups = {event: (frozenset([event]), basics[event].outage, float("inf")) for event in term.events}
    # Holds count hours from the top of the tree down, so the longest are the innermost. A group's
    # outage is kept undetained, beside its hold, until the next hold out says how much is its own.
    for hold in sorted(term.holds, key=lambda hold: (-hold.hours, sorted(hold.events))):
        inner = [groups[event] for event in hold.events]
        merged = (frozenset().union(*(group[0] for group in inner)), _all(inner, hold.hours), hold.hours)
        groups.update(dict.fromkeys(merged[0], merged))
    return _all(groups.values(), 0.0)


def extra_value(term: DelayedCutSet, counted: Sequence[DelayedCutSet], basics: Sequence[EventOutage]) -> Outage:
    """The outage of a term beyond that of terms already counted, by inclusion and exclusion."""
    if any(other.absorbs(term) for other in counted):
        return Outage(0.0, 0.0)
    outage = value(term, basics)
    if counted and np.any(outage.unavailability > 0):
        for index, other in enumerate(counted):
            outage = without(outage, extra_value(term.joined(other), counted[:index], basics))
    return outage


def _all(groups: Iterable[tuple[frozenset[int], Outage, float]], outer_hours: float) -> Outage:
    return reduce(
        overlap,
        (
            outage if hours == float("inf") else detained(outage, hours - outer_hours)
            for _, (_, outage, hours) in sorted({min(group[0]): group for group in groups}.items())
        ),
    )


def _strictest(holds: set[Delay] | frozenset[Delay]) -> frozenset[Delay]:
    """Drops each hold that another one implies."""
    return frozenset(
        hold
        for hold in holds
        if not any(hold != other and hold.events <= other.events and hold.hours <= other.hours for other in holds)
    )
