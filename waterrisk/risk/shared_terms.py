"""Values the outages in which an event that several attached trees share takes part.

Notes
-----
Units with an event in common do not fail independently, so their outages cannot be multiplied. Each cut set of units is
therefore opened into cut sets of events, in which a shared event stands once; those are minimised and valued as in a
fault tree. Causes with no shared event stay with `OutageTerms`, which takes those with one as never happening.

A term belongs in equal parts to the causes that it holds, and is linear in the rate of one further component. In the
rare term with more of those, the others count at their present rates.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from math import inf, prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from faulttree.engine.delayed_cut_set import DelayedCutSet, EventOutage, extra_outage, outage_of
from faulttree.lambda_tau import Outage, repairable
from network.arrays import Flags, Floats, running_total, spread_over, totals_by
from network.outages.rationing import Rationing
from network.outages.shortfall import short_rows
from network.outages.together import Units
from waterrisk.risk.components import FOREVER_HOURS
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import LossTerms, RiskFunction
from waterrisk.risk.shared_cuts import SharedCut
from waterrisk.risk.terms import OutageTerms

# Of the ways in which many units can be out together, this many of the likeliest are kept.
_MOST_WAYS, _MOST_MODES = 300, 256


class _Row(NamedTuple):
    """A cut set of units, for a range of nodes. `is_shared` if `OutageTerms` values none of it."""

    units: Units
    start: int
    stop: int
    hours: float
    is_shared: bool = False


class Term(NamedTuple):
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


class SharedTerms:
    """Terms as arrays, with a row for each cause of each. `outage` is that row's part, at a rate of 1."""

    def __init__(self, cut_sets: CutSets, ordinary: OutageTerms, terms: list[Term]) -> None:
        self.cut_sets, self.ordinary = cut_sets, ordinary
        self.terms = [term for term in terms for _ in term.causes]
        self.cause = np.array([cause for term in terms for cause in term.causes], dtype=np.intp)
        none = ordinary.count
        rows = [(it.start, it.stop, none if it.partner is None else it.partner, len(it.causes)) for it in self.terms]
        self.start, self.stop, self.partner, self.parts = np.array(rows, dtype=np.intp).reshape(-1, 4).T
        figures = np.array([it.outage for it in self.terms], dtype=np.float64).reshape(-1, 2).T
        self.outage = Outage(*(figures / self.parts / cut_sets.components.rate_per_hour[self.cause]))
        shared = cut_sets.components.plant.linking
        self.is_alone = np.array([it.partner is None and bool(it.events & shared) for it in self.terms], dtype=bool)

    def within(self, values: Floats) -> Floats:
        """For each row, the total of the values at its nodes."""
        before = running_total((values * self.cut_sets.supplied)[self.cut_sets.nodes])
        return np.asarray(before[self.stop] - before[self.start])

    def factors(self, rates: Floats) -> Floats:
        """For each row, the product of the rates of its cause and its partner."""
        by_group = np.append(totals_by(self.ordinary.group_of_component, rates, self.ordinary.count), 1)
        return np.asarray(rates[self.cause] * by_group[self.partner])

    def per_failure(self, values: Floats) -> Floats:
        """For each component, the mean total of the values at the nodes that one failure of it leaves dry."""
        lost = self.within(values) * self.outage.rate_per_hour * self.parts * self.is_alone
        return totals_by(self.cause, lost, len(self.cut_sets.components.unit))

    def cut_chances(self) -> Floats:
        """For each component, its part of the chance that its failure takes water from anyone."""
        chances = np.zeros(len(self.cut_sets.components.unit))
        cuts: Flags = self.is_alone & (self.within(self.cut_sets.demand) > 0)
        np.maximum.at(chances, self.cause, self.outage.rate_per_hour * cuts)
        return chances


@dataclass(frozen=True, eq=False)
class WithShared:
    """A loss, and what shared events add to it. `values` holds that for each row of `terms`."""

    loss: LossTerms
    terms: SharedTerms
    values: Floats

    def function(self, weights: Floats) -> RiskFunction:
        terms, groups, count = self.terms, self.terms.ordinary.group_of_component, self.terms.ordinary.count
        values, pair = terms.within(weights) * self.values, terms.partner < count
        half = csr_array((values[pair], (groups[terms.cause[pair]], terms.partner[pair])), shape=(count, count))
        alone = terms.ordinary.unpaired(totals_by(terms.cause, values * ~pair, len(groups)))
        return self.loss.function(weights) + replace(alone, paired=half + half.T)

    def at_nodes(self, rates: Floats) -> Floats:
        return self.loss.at_nodes(rates) + self.added_at_nodes(rates)

    def added_at_nodes(self, rates: Floats) -> Floats:
        terms, cut_sets = self.terms, self.terms.cut_sets
        by_place = spread_over(terms.start, terms.stop, self.values * terms.factors(rates), len(cut_sets.nodes))
        return np.asarray(totals_by(cut_sets.nodes, by_place, len(cut_sets.demand)) * cut_sets.supplied)


class Opener:
    """Opens cut sets of units into those of events. Each group of plain components is an event, after the plant's."""

    def __init__(self, cut_sets: CutSets, ordinary: OutageTerms) -> None:
        self.cut_sets, self.components, self.plant = cut_sets, cut_sets.components, cut_sets.components.plant
        components, groups = self.components, ordinary.group_of_component
        self.shared, self.first_plain = self.plant.linking, len(self.plant.events)
        self.group_rates = totals_by(groups, components.rate_per_hour, ordinary.count)
        self.outages = list(self.plant.outages)
        self.ways: defaultdict[int, list[DelayedCutSet]] = defaultdict(list)
        self.causes: defaultdict[int, dict[int, DelayedCutSet]] = defaultdict(dict)
        for example in np.unique(groups, return_index=True)[1].tolist():
            unit, hours = int(components.unit[example]), float(components.repair_hours[example])
            if cause := components.cause_of(example):
                self.causes[unit][example] = cause.cut_set
            self.ways[unit].append(cause.cut_set if cause else DelayedCutSet(frozenset([len(self.outages)])))
            spread = None if components.sd_hours is None else float(components.sd_hours[example])
            self.outages.append(EventOutage(repairable(1.0, hours), hours, spread))
        self.linked = cut_sets.linked
        self._delayed: dict[tuple[Units, float], list[DelayedCutSet]] = {}
        self._extras: dict[tuple[DelayedCutSet, ...], Outage] = {}
        self._together: dict[Units, list[DelayedCutSet]] = {}

    def suspensions(self) -> list[Term]:
        """The terms of being cut off. Only rows whose other units lie among its own can overlap with a row."""
        by_others: defaultdict[Units, list[_Row]] = defaultdict(list)
        for row in self._rows():
            by_others[row.units - self.linked].append(row)
        terms: list[Term] = []
        for others, rows in by_others.items():
            wanted = [row for row in rows if row.units & self.linked]
            if not wanted:
                continue
            parts = (frozenset(it) for size in range(len(others) + 1) for it in combinations(others, size))
            near = [row for part in parts for row in by_others.get(part, ())]
            alike: dict[object, list[Term]] = {}
            for start, stop in pairwise(sorted({edge for row in near for edge in (row.start, row.stop)})):
                if any(row.start <= start < row.stop for row in wanted):
                    here = [row for row in near if row.start <= start < row.stop]
                    key = (self.cut_sets.phase_starts[start], *((it.units, it.hours) for it in here))
                    if key not in alike:
                        alike[key] = list(self._terms(here, others, start, stop))
                    terms += (term._replace(start=start, stop=stop) for term in alike[key])
        return terms

    def _rows(self) -> Iterator[_Row]:
        """The cut sets that hold a unit with a shared event, and those that may lie within one."""
        yield from (_Row(*row) for row in self.cut_sets.linked_rows())
        for cut in self.cut_sets.groups:
            if isinstance(cut, SharedCut):
                yield _Row(frozenset(unit for (unit,) in cut.routes), cut.start, cut.stop, cut.hours, is_shared=True)

    def _terms(self, rows: list[_Row], others: Units, start: int, stop: int) -> Iterator[Term]:
        """The terms of the rows with just these other units, for nodes that all of the rows hold."""
        opens, closes = float(self.cut_sets.phase_starts[start]), float(self.cut_sets.phase_stops[start])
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
            left = Outage(
                outage.rate_per_hour * (opens <= hours < closes) * scale, (outage.unavailability - beyond) * scale
            )
            units = {unit for row in origins for unit in row.units}
            if left.rate_per_hour > 0 or left.unavailability > 0:
                yield Term(events, self._held(units, events), plain[0] if plain else None, start, stop, hours, left)

    def _held(self, units: set[int] | Units, events: frozenset[int]) -> tuple[int, ...]:
        """The causes of the units that these events bring about."""
        return tuple(it for unit in sorted(units) for it, way in self.causes[unit].items() if way.events <= events)

    def _valued(
        self, rows: list[_Row], others: Units, least_hours: float
    ) -> Iterator[tuple[DelayedCutSet, Outage, list[_Row]]]:
        """Each wanted cut set of events with what it adds to the smaller ones, and the rows that it comes from."""
        origins: defaultdict[DelayedCutSet, list[_Row]] = defaultdict(list)
        for row in rows:
            for way in self._ways_after(row.units, min(max(row.hours, least_hours), FOREVER_HOURS)):
                origins[way].append(row)
        smaller: list[DelayedCutSet] = []
        for cut_set in sorted(origins, key=lambda it: (len(it.events), sum(hours for _, hours in it.delays))):
            within, sources = [it for it in smaller if it.events <= cut_set.events], origins[cut_set]
            if any(it.absorbs(cut_set) for it in within):
                continue
            smaller.append(cut_set)
            is_ordinary = not cut_set.events & self.shared and not all(row.is_shared for row in sources)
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

    def shortfalls(self) -> list[Term]:
        """The terms of being left with sources that are too small, from each mode with all that it takes out."""
        modes, terms, before = self._modes(), [], 0
        for drainage in self.cut_sets.drainages:
            graph, rationing = drainage.graph, Rationing(drainage.graph)
            opens, closes = float(self.cut_sets.phase_starts[before]), float(self.cut_sets.phase_stops[before])
            shares: dict[float, dict[DelayedCutSet, float]] = {}
            for mode in modes:
                causes = self._held(self.linked, mode.events)
                removed = [it for unit in set(self.components.unit[list(causes)]) for it in graph.vertices_of[unit]]
                rows = short_rows(rationing, 0, rationing.of(removed)).shifted(before)
                for start, stop, hours, share in zip(rows.start, rows.stop, rows.hours, rows.share, strict=True):
                    times = [min(max(float(hours), it), FOREVER_HOURS) for it in (opens, closes)]
                    shares |= {it: self._exclusive(modes, it) for it in times if it not in shares}
                    short = max(shares[times[0]][mode] - shares[times[1]][mode], 0) * share
                    terms.append(Term(mode.events, causes, None, start, stop, hours, Outage(0.0, short)))
            before += len(graph.nodes)
        return terms

    def _modes(self) -> list[DelayedCutSet]:
        """The causes with a shared event, and the likeliest unions of those that have one in common; largest first."""
        causes = list(dict.fromkeys(cause.cut_set for cause in self.plant.causes if cause.is_shared))
        modes, newest = dict.fromkeys(causes), causes
        while newest and (room := len(causes) + _MOST_MODES - len(modes)) > 0:
            unions = dict.fromkeys(a.joined(b) for a in newest for b in causes if a.events & b.events & self.shared)
            newest = heapq.nlargest(room, (it for it in unions if it not in modes), key=self._chance)
            modes |= dict.fromkeys(newest)
        return sorted(modes, key=lambda it: (len(it.events), sum(hours for _, hours in it.delays)), reverse=True)

    def _exclusive(self, modes: list[DelayedCutSet], hours: float) -> dict[DelayedCutSet, float]:
        """The share of the time for which each mode has lasted some hours, and no larger one has."""
        shares: dict[DelayedCutSet, float] = {}
        for mode in modes:
            whole = outage_of(mode.delayed_by(hours), self.outages).unavailability
            shares[mode] = max(whole - sum(share for other, share in shares.items() if mode.absorbs(other)), 0.0)
        return shares
