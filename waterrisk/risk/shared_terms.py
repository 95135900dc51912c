"""Values the outages in which an event that several attached trees share takes part.

Notes
-----
Units with an event in common do not fail independently, so their outages cannot be multiplied. Each cut set of units is
therefore opened into cut sets of events, in which a shared event stands once; those are minimised and valued as in a
fault tree. Causes with no shared event stay with `valuation`, which takes those with one as never happening.

A term belongs in equal parts to the causes that it holds, and is linear in the rate of one further component. In the
rare term with more of those, the others count at their present rates.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from math import inf, prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import eye_array

from faulttree.engine.delayed_cut_set import DelayedCutSet, EventOutage, extra_outage, outage_of
from faulttree.lambda_tau import Outage, repairable
from network.arrays import Flags, Floats, Ints, Sparse, totals_by
from network.outages.cuts import Cut, Units
from waterrisk.risk.components import FOREVER_HOURS
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import Factor, Products
from waterrisk.risk.shared_cuts import linked_cuts, linked_units
from waterrisk.risk.shared_modes import shared_modes
from waterrisk.risk.terms import Blame, Terms
from waterrisk.risk.valuation import Valued

# Of the ways in which many units can be out together, this many of the likeliest are kept.
_MOST_WAYS = 300


class EventCut(NamedTuple):
    """What a cut set of `events` puts on a range of nodes, with its `partner` group, if any, at a rate of 1.

    `causes` are the components that it holds, and `hours` those of the storage.
    """

    events: frozenset[int]
    causes: tuple[int, ...]
    partner: int | None
    start: int
    stop: int
    hours: float
    outage: Outage


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedTerms(Terms):
    """The loss from cut sets of events. Each has a term for each of its causes, with an equal part of its loss.

    `cuts` and `cause` have those for each term. `is_alone` says whether a shared event needs no partner for it.
    """

    cuts: list[EventCut]
    cause: Ints
    is_alone: Flags

    def per_failure(self, values: Floats) -> Floats:
        """As `Terms.per_failure`. Each cause of a shared event takes out all that the event does, not just its part."""
        whole = self.products.weights * [len(it.causes) for it in self.cuts] * self.is_alone
        return totals_by(self.cause, whole * self.within(values), len(self.cut_sets.components.unit))

    def blame(self, rates: Floats) -> Blame:
        """All of the loss goes to the shared events as one cause, which is numbered after the units."""
        units = np.full((len(self.cuts), 1), self.cut_sets.graph.unit_count)
        return Blame(units, self.start, self.stop, self.values(rates))


def valued_events(cut_sets: CutSets, cuts: list[EventCut]) -> Valued:
    """The terms of some cut sets of events: first of those with no partner, and then of the others."""
    components, found = cut_sets.components, Valued([], [])
    groups: Sparse = eye_array(len(components.examples), format="csr")
    for size in (1, 2):
        own = [it for it in cuts if (it.partner is None) == (size == 1)]
        each, cause = [it for it in own for _ in it.causes], np.array([n for it in own for n in it.causes], np.intp)
        start, stop, partner = np.array([(it.start, it.stop, it.partner or 0) for it in each], np.intp).reshape(-1, 3).T
        members = np.array([components.group[cause], partner][:size])
        factors = tuple(Factor(groups[it], groups) for it in members)
        units = components.unit[components.examples[members]].T
        is_alone = np.array([size == 1 and bool(it.events & components.plant.linking) for it in each], dtype=bool)
        parts = np.array([np.divide(it.outage, len(it.causes)) for it in each]).reshape(-1, 2).T
        for terms, figure in zip((found.outages, found.time), parts / components.rate_per_hour[cause], strict=True):
            products = Products(factors, figure)
            terms.append(SharedTerms(cut_sets, products, start, stop, units, cuts=each, cause=cause, is_alone=is_alone))
    return found


def suspensions_through_the_year(cut_sets: CutSets) -> list[EventCut]:
    """The cut sets of events that leave nodes dry, each once for every season, with that season's share."""
    return [
        it._replace(outage=Outage(*(share * figure for figure in it.outage)))
        for share, in_season in cut_sets.by_season()
        for it in EventCuts(in_season).suspensions()
    ]


class EventCuts:
    """Opens cut sets of units into those of events. Each group of plain components is an event, after the plant's."""

    def __init__(self, cut_sets: CutSets) -> None:
        self.cut_sets, self.components, self.plant = cut_sets, cut_sets.components, cut_sets.components.plant
        components = self.components
        self.shared, self.first_plain = self.plant.linking, len(self.plant.events)
        self.group_rates = components.by_group(components.rate_per_hour)
        self.outages = list(self.plant.outages)
        self.ways: defaultdict[int, list[DelayedCutSet]] = defaultdict(list)
        self.causes: defaultdict[int, dict[int, DelayedCutSet]] = defaultdict(dict)
        for example in components.examples.tolist():
            unit, hours = int(components.unit[example]), float(components.repair_hours[example])
            if cause := components.cause_of(example):
                self.causes[unit][example] = cause.cut_set
            self.ways[unit].append(cause.cut_set if cause else DelayedCutSet(frozenset([len(self.outages)])))
            spread = None if components.sd_hours is None else float(components.sd_hours[example]) or None
            self.outages.append(EventOutage(repairable(1.0, hours), hours, spread))
        self.linked = linked_units(cut_sets)
        # The cut sets of which `valuation` values no part, not even the failures that are independent.
        self._unvalued = dict.fromkeys(cut_sets.shared)
        self._delayed: dict[tuple[Units, float], list[DelayedCutSet]] = {}
        self._extras: dict[tuple[DelayedCutSet, ...], Outage] = {}
        self._together: dict[Units, list[DelayedCutSet]] = {}

    def suspensions(self) -> list[EventCut]:
        """The cut sets of events that leave nodes dry. Only rows whose other units lie among a row's own overlap it."""
        by_others: defaultdict[Units, list[Cut]] = defaultdict(list)
        for row in [*linked_cuts(self.cut_sets), *self._unvalued]:
            by_others[row.units - self.linked].append(row)
        terms: list[EventCut] = []
        for others, rows in by_others.items():
            wanted = [row for row in rows if row.units & self.linked]
            if not wanted:
                continue
            parts = (frozenset(it) for size in range(len(others) + 1) for it in combinations(others, size))
            near = [row for part in parts for row in by_others.get(part, ())]
            alike: dict[object, list[EventCut]] = {}
            for start, stop in pairwise(sorted({edge for row in near for edge in (row.start, row.stop)})):
                if any(row.start <= start < row.stop for row in wanted):
                    here = [row for row in near if row.start <= start < row.stop]
                    key = (self.cut_sets.phases.number(start), *((it.units, it.hours) for it in here))
                    if key not in alike:
                        alike[key] = list(self._terms(here, others, start, stop))
                    terms += (term._replace(start=start, stop=stop) for term in alike[key])
        return terms

    def _terms(self, rows: list[Cut], others: Units, start: int, stop: int) -> Iterator[EventCut]:
        """The terms of the rows with just these other units, for nodes that all of the rows hold."""
        phases = self.cut_sets.phases
        opens, closes, _ = map(float, phases.window(start, 0.0))
        # A way that storage covers by the end of the phase is missing from `later`.
        later: defaultdict[frozenset[int], float] = defaultdict(float)
        for cut_set, outage, _ in self._valued(rows, others, closes) if closes < inf else ():
            later[cut_set.events] += outage.unavailability
        for cut_set, outage, origins in self._valued(rows, others, opens):
            events = cut_set.events
            hours, beyond = min(row.hours for row in origins), min(later[events], outage.unavailability)
            later[events] -= beyond
            plain = sorted(event - self.first_plain for event in events if event >= self.first_plain)
            scale = prod(self.group_rates[group] for group in plain[1:])
            begins = bool(phases.window(start, hours).begins)
            left = Outage(outage.rate_per_hour * begins * scale, (outage.unavailability - beyond) * scale)
            units = {unit for row in origins for unit in row.units}
            if left.rate_per_hour > 0 or left.unavailability > 0:
                yield EventCut(events, self._held(units, events), plain[0] if plain else None, start, stop, hours, left)

    def _held(self, units: set[int] | Units, events: frozenset[int]) -> tuple[int, ...]:
        """The causes of the units that these events bring about."""
        return tuple(it for unit in sorted(units) for it, way in self.causes[unit].items() if way.events <= events)

    def _valued(
        self, rows: list[Cut], others: Units, least_hours: float
    ) -> Iterator[tuple[DelayedCutSet, Outage, list[Cut]]]:
        """Each wanted cut set of events with what it adds to the smaller ones, and the rows that it comes from."""
        origins: defaultdict[DelayedCutSet, list[Cut]] = defaultdict(list)
        for row in rows:
            for way in self._ways_after(row.units, min(max(row.hours, least_hours), FOREVER_HOURS)):
                origins[way].append(row)
        smaller: list[DelayedCutSet] = []
        for cut_set in sorted(origins, key=lambda it: (len(it.events), sum(hours for _, hours in it.delays))):
            within, sources = [it for it in smaller if it.events <= cut_set.events], origins[cut_set]
            if any(it.absorbs(cut_set) for it in within):
                continue
            smaller.append(cut_set)
            is_ordinary = not cut_set.events & self.shared and not all(row in self._unvalued for row in sources)
            if not is_ordinary and sources[0].units - self.linked == others:
                if (key := (cut_set, *within)) not in self._extras:
                    self._extras[key] = extra_outage(cut_set, within, self.outages)
                if self._extras[key].unavailability > 0:
                    yield cut_set, self._extras[key], sources

    def _ways_after(self, units: Units, hours: float) -> list[DelayedCutSet]:
        """The ways of taking out all of the units that outlast some hours of storage."""
        if (units, hours) not in self._delayed:
            delayed = (way.delayed_by(hours) for way in self._ways_together(units))
            self._delayed[units, hours] = [it for it in delayed if outage_of(it, self.outages).unavailability > 0]
        return self._delayed[units, hours]

    def _ways_together(self, units: Units) -> list[DelayedCutSet]:
        """The minimal cut sets of events that take out all of the units."""
        if units not in self._together:
            last = max(units)
            before = self._ways_together(units - {last}) if len(units) > 1 else [DelayedCutSet(frozenset())]
            kept: list[DelayedCutSet] = []
            joined = dict.fromkeys(first.joined(second) for first in before for second in self.ways[last])
            is_cut = len(units) > 1 and len(joined) > _MOST_WAYS
            likeliest = heapq.nlargest(_MOST_WAYS, joined, key=self._chance) if is_cut else list(joined)
            for way in sorted(likeliest, key=lambda it: len(it.events)):
                if len(units) == 1 or not any(other.absorbs(way) for other in kept):
                    kept.append(way)
            self._together[units] = kept
        return self._together[units]

    def _chance(self, way: DelayedCutSet) -> float:
        rates = (self.group_rates[it - self.first_plain] for it in way.events if it >= self.first_plain)
        return float(outage_of(way, self.outages).unavailability * prod(rates))

    def shortfalls(self) -> list[EventCut]:
        """The cut sets of events that leave too little water: each mode, alone and with one further failure."""
        cut_sets, components, terms = self.cut_sets, self.components, list[EventCut]()
        modes = shared_modes(self.plant, cut_sets.segments.with_pipes)
        exclusive = cache(lambda hours: self.exclusive(list(modes), min(float(hours), FOREVER_HOURS)))
        for mode, units in modes.items():
            causes = self._held(units, mode.events)
            for cut in cut_sets.shortfalls.shared[units] if cut_sets.shortfalls else ():
                window = np.array(cut_sets.phases.window(cut.start, cut.hours)[:2])
                groups = np.flatnonzero(np.isin(components.unit[components.examples], list(cut.units))).tolist()
                for group in groups if cut.routes else [None]:
                    out = np.array([exclusive(it)[mode] for it in window])
                    if group is not None:
                        out *= components.outage(components.examples[[group, group]], window).unavailability
                    short = Outage(0, max(out[0] - out[1], 0) * cut.share)
                    terms.append(EventCut(mode.events, causes, group, cut.start, cut.stop, cut.hours, short))
        return terms

    def exclusive(self, modes: list[DelayedCutSet], hours: float) -> dict[DelayedCutSet, float]:
        """The share of the time for which each mode has lasted some hours, and no larger one has."""
        shares: dict[DelayedCutSet, float] = {}
        for mode in modes:
            whole = outage_of(mode.delayed_by(hours), self.outages).unavailability
            shares[mode] = max(whole - sum(share for other, share in shares.items() if mode.absorbs(other)), 0.0)
        return shares
