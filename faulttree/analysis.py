"""The figures of each top event."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import fsum

from faulttree.cut_sets import TermIndex, minimal_cut_sets
from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY
from faulttree.model import Event, Formula, Gate, Impact, inputs_first
from faulttree.probability import DiagramTooLargeError, exact_probability
from faulttree.terms import Basic, Term, extra_value
from faulttree.tree import FaultTree


@dataclass(frozen=True, kw_only=True)
class CutSet:
    """A minimal cut set and what it adds to its top, after detention.

    `delay_hours` gives, for each event, the detention between it and the top. A cut set of bare
    probabilities has no rate and no repair time.
    """

    events: tuple[str, ...]
    delay_hours: tuple[float, ...]
    rate_per_hour: float | None
    repair_hours: float | None
    unavailability: float


@dataclass(frozen=True, kw_only=True)
class TopResult:
    """The figures of one top event; `None` where one does not apply.

    `rate_per_hour`, `repair_hours` and `unavailability` are by lambda-tau over the minimal cut sets.
    `probability` is the steady-state chance of finding the top present: exact where
    `probability_is_exact`, and otherwise the unavailability. `risk` is in `risk_unit`, the impact's unit.
    `cut_sets` has the largest contribution first.
    """

    name: str
    label: str
    probability: float
    probability_is_exact: bool
    unavailability: float
    rate_per_hour: float | None
    repair_hours: float | None
    risk: float | None
    risk_unit: str | None
    cut_sets: tuple[CutSet, ...] = field(repr=False)
    warnings: tuple[str, ...]


def analyse(tree: FaultTree) -> dict[str, TopResult]:
    """Analyse each top event. Raises `TreeError` if a gate has too many cut sets to list.

    >>> pump, spare = (Event(name, rate_per_hour=1e-4, repair_hours=10) for name in ("pump", "spare"))
    >>> result = analyse(FaultTree([Gate("stop", pump & spare)]))["stop"]
    >>> f"{result.rate_per_hour:.0e} /h for {result.repair_hours:.0f} h"
    '2e-07 /h for 5 h'
    """
    return {top.name: _analyse_top(top, tree.impacts.get(top.name)) for top in tree.tops}


def _analyse_top(top: Gate, impact: Impact | None) -> TopResult:
    nodes = list(inputs_first([top]))
    events = [node for node in nodes if isinstance(node, Event)]
    basics = [Basic.of(event) for event in events]
    cut_sets = sorted(
        _valued(minimal_cut_sets(top, events), events, basics), key=lambda it: (-it.unavailability, it.events)
    )
    timed = [cut_set for cut_set in cut_sets if cut_set.rate_per_hour is not None]
    rate = fsum(cut_set.rate_per_hour or 0.0 for cut_set in timed)
    unavailability = fsum(cut_set.unavailability for cut_set in cut_sets)
    warnings = list(_warnings(events, cut_sets, timed))

    exact = None
    if not any(isinstance(node, Formula) and node.operator == "detention" and node.value for node in nodes):
        try:
            exact = exact_probability(top, {event: _steady_state(event) for event in events})
        except DiagramTooLargeError:
            warnings.append("The tree is too large for an exact probability; the figure is an upper bound.")
    elif not timed and unavailability > LARGEST_SAFE_UNAVAILABILITY:
        warnings.append("With detention the probability is a sum over cut sets, which is too high here.")
    probability = min(unavailability, 1.0) if exact is None else exact
    return TopResult(
        name=top.name,
        label=top.label,
        probability=probability,
        probability_is_exact=exact is not None,
        unavailability=unavailability,
        rate_per_hour=rate if timed or not cut_sets else None,
        repair_hours=fsum(cut_set.unavailability for cut_set in timed) / rate if rate else None,
        risk=impact.value * (unavailability if timed else probability) if impact else None,
        risk_unit=impact.unit if impact else None,
        cut_sets=tuple(cut_sets),
        warnings=tuple(warnings),
    )


def _steady_state(event: Event) -> float:
    unavailability: float = Basic.of(event).outage.unavailability
    return unavailability if event.probability is not None else unavailability / (1 + unavailability)


def _valued(terms: list[Term], events: Sequence[Event], basics: Sequence[Basic]) -> Iterator[CutSet]:
    # Only a delayed cut set can lie within another minimal one.
    delayed = TermIndex()
    for term in terms:
        outage = extra_value(term, list(delayed.within(term)), basics)
        if term.holds:
            delayed.add([term])
        rate, unavailability = max(outage.rate_per_hour, 0.0), max(outage.unavailability, 0.0)
        members = sorted(term.events, key=lambda number: events[number].name)
        yield CutSet(
            events=tuple(events[number].name for number in members),
            delay_hours=tuple(term.delay(number) for number in members),
            rate_per_hour=rate if any(events[number].probability is None for number in members) else None,
            repair_hours=unavailability / rate if rate else None,
            unavailability=unavailability,
        )


def _warnings(events: list[Event], cut_sets: list[CutSet], timed: list[CutSet]) -> Iterator[str]:
    often_out = [
        event.name
        for event in events
        if event.probability is None and Basic.of(event).outage.unavailability > LARGEST_SAFE_UNAVAILABILITY
    ]
    total = fsum(cut_set.unavailability for cut_set in timed)
    if often_out or total > LARGEST_SAFE_UNAVAILABILITY:
        names = ", ".join(often_out[:5]) + (f" and {len(often_out) - 5} more" if len(often_out) > 5 else "")
        yield (
            f"Lambda-tau assumes that rate × repair time is far below 1, but it is above "
            f"{LARGEST_SAFE_UNAVAILABILITY} for {names or 'the top event'}. The rate and risk are overstated."
        )
    untimed = [cut_set for cut_set in cut_sets if cut_set.rate_per_hour is None]
    if timed and untimed:
        yield (
            f"Cut sets of bare probabilities ({len(untimed)}) count in the probability and the risk, "
            "but not in the rate or the repair time."
        )
    if any(any(cut_set.delay_hours) for cut_set in untimed):
        yield "A cut set of bare probabilities has no duration, so detention does not shorten it."
