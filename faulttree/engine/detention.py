"""The minimal cut sets of a tree with detention, each with its delays, built from the events up."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from faulttree.decision_diagrams.limits import Limits
from faulttree.engine.delayed_cut_set import DelayedCutSet, EventOutage, extra_value, value
from faulttree.errors import TooHardError
from faulttree.lambda_tau import Outage, repairable
from faulttree.model import Event, Formula, Node, inputs_first, is_formula

MOST_TERMS = 2_000_000


class TermIndex:
    """Finds, among the terms added, those whose events all lie in a given term."""

    def __init__(self) -> None:
        self._by_event: defaultdict[int, list[DelayedCutSet]] = defaultdict(list)

    def add(self, terms: Iterable[DelayedCutSet]) -> None:
        for term in terms:
            min((self._by_event[event] for event in term.events), key=len).append(term)

    def within(self, term: DelayedCutSet) -> Iterator[DelayedCutSet]:
        for event in term.events:
            yield from (other for other in self._by_event.get(event, ()) if other.events <= term.events)


def valued(terms: Iterable[DelayedCutSet], basics: Sequence[EventOutage]) -> Iterator[tuple[DelayedCutSet, Outage]]:
    """What each term adds to those before it."""
    # Only a delayed cut set can lie within another minimal one.
    delayed = TermIndex()
    for term in terms:
        yield term, extra_value(term, list(delayed.within(term)), basics)
        if term.holds:
            delayed.add([term])


def minimal_cut_sets(
    top: Node,
    events: Sequence[Event],
    basics: Sequence[EventOutage],
    limits: Limits,
    keep: Callable[[DelayedCutSet], bool],
) -> list[DelayedCutSet]:
    """The minimal cut sets of a coherent tree, smallest first. Events are numbered by their place in `events`.

    Cut sets that detention covers entirely are left out, as are those that `keep` refuses.
    """
    # Whether detention covers a term depends on repair times alone, so a rate of zero must not hide it.
    unit = [_at_unit_rate(basic) for basic in basics]
    nodes = list(inputs_first([top]))
    uses = Counter(child for node in nodes for child in node.inputs)
    # An OR that feeds nothing but another OR is minimised there, which keeps a long series linear.
    merged_above = {child for node in nodes if _is_or(node) for child in node.inputs if uses[child] == 1}
    found: dict[Node, list[DelayedCutSet]] = {event: [DelayedCutSet(frozenset([i]))] for i, event in enumerate(events)}
    for node in nodes:
        if isinstance(node, Event):
            continue
        inputs = [found[child] for child in node.inputs]
        if _is_or(node):
            terms = _concatenate(inputs, reusable=[child in merged_above for child in node.inputs])
            found[node] = terms if node in merged_above else _minimise(terms, unit)
        else:
            assert isinstance(node, Formula)
            found[node] = _combine(node, inputs, unit, limits, keep)
        for child in node.inputs:
            uses[child] -= 1
            if not uses[child]:
                del found[child]
    return list(filter(keep, found[top]))


def _at_unit_rate(basic: EventOutage) -> EventOutage:
    """Of drawn repair times the longest stands, so that no draw loses a cut set."""
    if basic.repair_hours is None:
        return EventOutage(Outage(0.0, 1.0))
    hours = float(np.max(basic.repair_hours))
    return EventOutage(
        repairable(1 / hours, hours), hours, None if basic.sd_hours is None else float(np.max(basic.sd_hours))
    )


def _is_or(node: Node) -> bool:
    return is_formula(node, "or")


def _concatenate(inputs: list[list[DelayedCutSet]], reusable: list[bool]) -> list[DelayedCutSet]:
    terms = max((terms for terms, free in zip(inputs, reusable, strict=True) if free), key=len, default=[])
    for other in inputs:
        if other is not terms:
            terms.extend(other)
    return terms


def _combine(
    formula: Formula,
    inputs: list[list[DelayedCutSet]],
    unit: Sequence[EventOutage],
    limits: Limits,
    keep: Callable[[DelayedCutSet], bool],
) -> list[DelayedCutSet]:
    if formula.operator == "detention":
        held = (term.held(formula.value) for term in inputs[0])
        return _minimise(held, unit)
    needed = formula.needed
    # with_count[k] holds the cut sets of "at least k of the inputs so far".
    with_count: list[list[DelayedCutSet]] = [[DelayedCutSet(frozenset())], *([] for _ in range(needed))]
    for index, terms in enumerate(inputs):
        fewest_useful = max(needed - (len(inputs) - 1 - index), 1)
        for count in range(min(index + 1, needed), fewest_useful - 1, -1):
            if len(with_count[count - 1]) * len(terms) + len(with_count[count]) > MOST_TERMS:
                raise TooHardError(f"with detention, one gate has more than {MOST_TERMS:,} cut sets")
            limits.check_time()
            joined = filter(keep, (first.joined(second) for first in with_count[count - 1] for second in terms))
            with_count[count] = _minimise([*with_count[count], *joined], unit)
    return with_count[needed]


def _minimise(terms: Iterable[DelayedCutSet], unit: Sequence[EventOutage]) -> list[DelayedCutSet]:
    happening = [term for term in dict.fromkeys(terms) if not term.holds or value(term, unit).unavailability]
    smaller = TermIndex()
    kept: list[DelayedCutSet] = []
    for _, same_size in groupby(sorted(happening, key=_size), key=_size):
        by_events: defaultdict[frozenset[int], list[DelayedCutSet]] = defaultdict(list)
        for term in same_size:
            if not any(other.absorbs(term) for other in smaller.within(term)):
                by_events[term.events].append(term)
        survivors = [term for rivals in by_events.values() for term in _soonest(rivals, unit)]
        smaller.add(survivors)
        kept.extend(survivors)
    return kept


def _soonest(rivals: list[DelayedCutSet], unit: Sequence[EventOutage]) -> list[DelayedCutSet]:
    """Of terms over the same events, those that no other absorbs. A tie goes to the longer outage."""
    if len(rivals) == 1:
        return rivals
    rivals.sort(key=lambda term: (sum(map(term.delay, term.events)), -value(term, unit).unavailability))
    kept: list[DelayedCutSet] = []
    for term in rivals:
        if not any(other.absorbs(term) for other in kept):
            kept.append(term)
    return kept


def _size(term: DelayedCutSet) -> int:
    return len(term.events)
