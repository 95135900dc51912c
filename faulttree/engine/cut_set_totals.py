"""The lambda-tau figures of a top, and the list of its largest cut sets."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import fsum

from faulttree.decision_diagrams.minimal_cut_sets import MinimalCutSets
from faulttree.engine.delayed_cut_set import DelayedCutSet
from faulttree.engine.event_states import EventState, is_repaired
from faulttree.engine.preprocessing import BackupEvent
from faulttree.errors import TreeError
from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY, Outage, overlap
from faulttree.model import Event
from faulttree.results import CutSet
from riskbase.wording import count_text, listed

_MOST_LISTED_EVENTS = 2_000_000


@dataclass(frozen=True)
class CutSetFilter:
    """Which cut sets to list."""

    most: int
    max_order: int | None
    min_probability: float

    def __post_init__(self) -> None:
        if self.most < 0 or (self.max_order is not None and self.max_order < 1):
            raise TreeError("list 0 or more cut sets, of order 1 or more.")
        if not 0 <= self.min_probability <= 1:
            raise TreeError(f"the least probability is {self.min_probability:g}. Give a fraction, such as 1e-9.")

    @property
    def cuts(self) -> str:
        cuts = [f"of order {self.max_order} or less"] * (self.max_order is not None)
        return " and ".join(
            cuts + [f"with a probability of {self.min_probability:g} or more"] * bool(self.min_probability)
        )

    def taken(self, largest_first: Iterable[CutSet]) -> list[CutSet]:
        taken: list[CutSet] = []
        events = 0
        for cut_set in largest_first if self.most else ():
            if cut_set.unavailability < self.min_probability * (1 - 1e-9):
                break
            if self.max_order is None or len(cut_set.events) <= self.max_order:
                taken.append(cut_set)
                events += len(cut_set.events)
            if len(taken) == self.most or events > _MOST_LISTED_EVENTS:
                break
        return sorted(taken, key=_largest_first)


@dataclass(frozen=True)
class CutSetTotals:
    """`timed` is over the cut sets that have a rate, and `untimed` the unavailability of the others."""

    count: int
    untimed_count: int
    timed: Outage
    untimed: float
    listed: list[CutSet]
    delays_untimed: bool = False

    @property
    def unavailability(self) -> float:
        return float(self.timed.unavailability + self.untimed)

    @property
    def is_timed(self) -> bool:
        return self.count > self.untimed_count

    def truncation(self, listing: CutSetFilter) -> str | None:
        if len(self.listed) == self.count:
            return None
        share = fsum(it.unavailability for it in self.listed) / self.unavailability if self.unavailability else 1
        percent = "over 99.99" if share > 0.9999 else f"{100 * share:.4g}"
        which = f", the largest of those {listing.cuts}" if listing.cuts else ", the largest"
        return (
            f"{len(self.listed):,} of {count_text(self.count)} cut sets are listed{which if self.listed else ''}. "
            f"They make {percent}% of the sum over all, which the figures use."
        )

    def warnings(self, states: Mapping[Event, EventState]) -> Iterator[str]:
        often_out = [
            event.name
            for event, state in states.items()
            if is_repaired(event)
            and not isinstance(event, BackupEvent)
            and state.basic.outage.unavailability > LARGEST_SAFE_UNAVAILABILITY
        ]
        if often_out or self.timed.unavailability > LARGEST_SAFE_UNAVAILABILITY:
            yield (
                "Lambda-tau assumes that rate × repair time is far below 1, but it is above "
                f"{LARGEST_SAFE_UNAVAILABILITY} for {listed(often_out) or 'the top event'}. "
                "The lambda-tau rate and the risk are overstated."
            )
        if self.is_timed and self.untimed_count:
            yield (
                f"Cut sets of bare probabilities or unrepaired events ({count_text(self.untimed_count)}) count in the "
                "probability and the risk, but not in the lambda-tau rate or repair time."
            )
        if self.delays_untimed:
            yield "A cut set of bare probabilities has no duration, so detention does not shorten it."


def family_sums(family: MinimalCutSets, states: Mapping[Event, EventState], listing: CutSetFilter) -> CutSetTotals:
    outages = {event: Outage(*map(float, state.basic.outage)) for event, state in states.items()}
    count = family.total(dict.fromkeys(states, 1))
    weights = {event: outage.unavailability for event, outage in outages.items()}
    if any(map(is_repaired, states)):
        untimed_count = family.total({event: int(not is_repaired(event)) for event in states})
        untimed = family.total({event: 0.0 if is_repaired(event) else it for event, it in weights.items()})
        rate, whole = family.outage(outages)
        timed = Outage(rate, max(whole - untimed, 0.0))
    else:
        untimed_count, untimed, timed = count, family.total(weights), Outage(0.0, 0.0)

    def found() -> Iterator[CutSet]:
        for events in family.likeliest(weights, listing.max_order):
            yield _cut_set(dict.fromkeys(events, 0.0), reduce(overlap, map(outages.__getitem__, events), Outage(0, 1)))

    return CutSetTotals(count, untimed_count, timed, float(untimed), listing.taken(found()))


def term_sums(
    valued: Iterable[tuple[DelayedCutSet, Outage]], events: Sequence[Event], listing: CutSetFilter
) -> CutSetTotals:
    cut_sets = [_cut_set({events[it]: term.delay(it) for it in term.events}, outage) for term, outage in valued]
    timed = [it for it in cut_sets if it.rate_per_hour is not None]
    untimed = [it for it in cut_sets if it.rate_per_hour is None]
    return CutSetTotals(
        len(cut_sets),
        len(untimed),
        Outage(fsum(it.rate_per_hour or 0.0 for it in timed), fsum(it.unavailability for it in timed)),
        fsum(it.unavailability for it in untimed),
        listing.taken(sorted(cut_sets, key=_largest_first)),
        any(any(it.delay_hours) for it in untimed),
    )


def _cut_set(delays: Mapping[Event, float], outage: Outage) -> CutSet:
    members = sorted(delays, key=lambda event: event.name)
    rate, unavailability = (max(float(figure), 0.0) for figure in outage)
    return CutSet(
        events=tuple(event.name for event in members),
        delay_hours=tuple(delays[event] for event in members),
        rate_per_hour=rate if any(map(is_repaired, members)) else None,
        repair_hours=unavailability / rate if rate else None,
        unavailability=unavailability,
    )


def _largest_first(cut_set: CutSet) -> tuple[float, tuple[str, ...]]:
    return -cut_set.unavailability, cut_set.events
