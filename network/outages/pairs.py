"""Cut sets of two units.

Notes
-----
Trying every pair would take a search of the graph for each. But two units do more together than apart in only two
ways. They may cut something off from the sources that neither does alone: `loops` and `detours` find those pairs. Or
one lies in an area that the other leaves to its tanks: `nested_pairs` finds those. Only these, and pairs of two units
that each have several vertices, are followed up. A main of units in series is searched once for them all.

The time is near-linear on street networks. It grows with the square of the length of a ring, as its pairs do.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise, product
from math import comb, inf

import numpy as np

from faulttree.lambda_tau import SAME_TIME
from network.arrays import Floats
from network.outages.cuts import Cuts, PairCuts, ordered_pair
from network.outages.detours import Detours
from network.outages.loops import Loops
from network.outages.nested_pairs import nested_pairs
from network.outages.storage import Drainage, Run, Span
from riskbase.progress import tracked

# A step is a visit to one vertex. To list and value a pair takes about as long as this many.
STEPS_PER_PAIR = 20


class TooManyPairsError(Exception):
    """The search for pairs would take more steps than it was allowed."""


def pair_cuts(
    drainage: Drainage, singles: Cuts, repair_hours: Floats, *, covered: bool = False, most_steps: float = inf
) -> PairCuts:
    """Find the pairs of units that leave a node dry sooner than either unit does alone.

    Parameters
    ----------
    drainage
        The network's supply graph and tanks.
    singles
        What `single_cuts` gives for it.
    repair_hours
        The longest repair time in each unit.
    covered
        If the tanks outlast the shorter of the two repairs, the pair adds no risk and is left out. With
        `covered` it is kept, for nodes that neither unit leaves dry alone, since a fault tree should show it.
    most_steps
        `TooManyPairsError` is raised once it is clear that the search takes more steps than this.
    """
    if not drainage.graph.unit_count:
        return PairCuts.joined([])
    search = _Search(drainage, most_steps)
    rows = _Rows(drainage, singles, repair_hours, covered)
    for unit, partner, spans in search.outages(None if covered else repair_hours):
        rows.add(unit, partner, spans)
    found = PairCuts.joined([rows.table(), search.within_series()])
    return found.where(np.lexsort([found.start, found.partner, found.unit]))


class _Search:
    """Lists the pairs that may matter, each with its outage, and counts the steps that this takes."""

    def __init__(self, drainage: Drainage, most_steps: float) -> None:
        self._drainage, self._graph, self._steps_left = drainage, drainage.graph, most_steps
        self._loops = Loops(drainage.graph)
        self._unit: list[int] = drainage.graph.unit.tolist()
        self._split: list[int] = np.flatnonzero(drainage.graph.is_split).tolist()

    def outages(self, repair_hours: Floats | None) -> Iterator[tuple[int, int, list[Span]]]:
        """Each pair once, but for those within one series. For `repair_hours`, see `nested_pairs`."""
        graph, drainage, loops = self._graph, self._drainage, self._loops
        count = comb(len(self._split), 2) + sum(comb(len(it), 2) for it in loops.series.values())
        for match in loops.matches:
            sizes = [len(loops.series.get(vertex, [vertex])) for vertex in match]
            count += (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2
        self._spend(count * STEPS_PER_PAIR)
        areas = self._areas_with_tanks()

        to_drain = {*combinations(self._split, 2), *self._of_irregular()}
        dry: dict[tuple[int, int], list[Span]] = {}
        for unit, runs in tracked(areas.items(), "Pairs behind tanks"):
            for partner, spans in nested_pairs(drainage, unit, runs, loops.leaks, repair_hours):
                self._spend(STEPS_PER_PAIR)
                if spans is None:
                    to_drain.add(ordered_pair(unit, partner))
                else:
                    dry[ordered_pair(unit, partner)] = spans
        for first, second in sorted({pair for match in loops.matches for pair in combinations(match, 2)}):
            if second < graph.stop[first]:
                continue
            if first in loops.series or second in loops.series:
                yield from self._across_series(first, second)
            else:
                to_drain.add(ordered_pair(self._unit[first], self._unit[second]))
        for unit, partner in tracked(to_drain, "Pairs of outages"):
            yield unit, partner, self._spans(self._runs(graph.vertices_of[unit] + graph.vertices_of[partner]))
        yield from ((*pair, spans) for pair, spans in dry.items() if pair not in to_drain)

    def within_series(self) -> PairCuts:
        """The pairs within each series. They leave what lies between them dry at once."""
        graph = self._graph
        ends = [np.empty((2, 0), dtype=np.intp)]
        triangles = {size: np.array(np.triu_indices(size, 1)) for size in set(map(len, self._loops.series.values()))}
        ends += [np.array(members)[triangles[len(members)]] for members in self._loops.series.values()]
        first, second = np.hstack(ends)
        start, stop = graph.first_node[graph.stop[first]], graph.first_node[second]
        unit, partner = np.sort([graph.unit[first], graph.unit[second]], axis=0)
        never = np.full(len(unit), inf)
        return PairCuts(unit, start, stop, np.zeros(len(unit)), partner, never, never).where(start < stop)

    def _spend(self, steps: float) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise TooManyPairsError

    def _runs(self, removed: list[int]) -> list[Run]:
        runs = self._drainage.runs(removed)
        self._spend(sum(stop - start for start, stop, _ in runs) / 2)
        return runs

    def _spans(self, runs: list[Run]) -> list[Span]:
        if any(tanks for _, _, tanks in runs):
            return self._drainage.spans(runs)
        return [(start, stop, 0.0) for start, stop, _ in runs]

    def _areas_with_tanks(self) -> dict[int, list[Run]]:
        """The outage of each unit that cuts a tank off. The steps to search them are spent here, to give up early."""
        graph, areas = self._graph, {}
        for unit in sorted({*graph.unit[graph.above_tank].tolist(), *self._split} - {-1}):
            runs = self._drainage.runs(graph.vertices_of[unit])
            tanks = 0
            for run in runs:
                tanks |= run[2]
            if tanks:
                self._spend(sum(stop - start for start, stop, _ in runs) * (1 + tanks.bit_count()))
                areas[unit] = runs
        return areas

    def _of_irregular(self) -> Iterator[tuple[int, int]]:
        """The pairs that cut more off together, and of which the labels of loops may not show one unit."""
        graph, detours = self._graph, Detours(self._drainage.isolation)
        for unit in sorted({*graph.unit[self._loops.irregular].tolist(), *self._split} - {-1}):
            before = detours.steps
            partners = {self._unit[vertex] for vertex in detours.partners(graph.vertices_of[unit])} - {-1}
            self._spend(detours.steps - before + len(partners) * STEPS_PER_PAIR)
            yield from (ordered_pair(unit, partner) for partner in partners)

    def _across_series(self, first: int, second: int) -> Iterator[tuple[int, int, list[Span]]]:
        """The outages of all the pairs that two vertices stand for, from one search."""
        runs = self._runs([first, second])
        choices = []
        for middle in (first, second):
            if middle not in self._loops.series:
                choices.append([(middle, list[Run]())])
                continue
            members, stop = self._loops.series[middle], self._drainage.isolation.stop
            low, high = members[0], stop[members[-1]]
            before, after = (next((it[2] for it in runs if it[0] <= at < it[1]), None) for at in (low, members[-1]))
            if before is not None:
                choices.append([(it, [(low, it, before), (it, stop[it], 0)]) for it in members])
            elif after is not None:
                choices.append([(it, [(it, stop[it], 0), (stop[it], high, after)]) for it in members])
            else:
                return
            sides = [(a, min(b, low), tanks) for a, b, tanks in runs] + [(max(it[0], high), *it[1:]) for it in runs]
            runs = [it for it in sides if it[0] < it[1]]
        for (one, own), (other, others) in product(*choices):
            whole = sorted(it for it in runs + own + others if it[0] < it[1])
            yield *ordered_pair(self._unit[one], self._unit[other]), self._spans(whole)


class _Rows:
    """Keeps of each pair's outage the nodes that go dry sooner than with either unit out alone."""

    def __init__(self, drainage: Drainage, singles: Cuts, repair_hours: Floats, covered: bool) -> None:
        self._first_node: list[int] = drainage.graph.first_node.tolist()
        self._repair_hours: list[float] = repair_hours.tolist()
        self._covered = covered
        self._first_single = np.searchsorted(singles.unit, np.arange(drainage.graph.unit_count + 1)).tolist()
        self._singles = list(zip(singles.start.tolist(), singles.stop.tolist(), singles.hours.tolist(), strict=True))
        self._rows: list[tuple[int, int, int, int, float, float, float]] = []

    def add(self, unit: int, partner: int, spans: list[Span]) -> None:
        """Add one row for each stretch of such nodes over which none of the three times changes."""
        first_node, first_single, rows = self._first_node, self._first_single, self._rows
        own = self._singles[first_single[unit] : first_single[unit + 1]]
        others = self._singles[first_single[partner] : first_single[partner + 1]]
        edges = sorted({edge for span in own + others for edge in span[:2]})
        overlap = min(self._repair_hours[unit], self._repair_hours[partner])
        for first, last, hours in spans:
            low, high = first_node[first], first_node[last]
            if low == high or (hours >= overlap and not self._covered):
                continue
            for start, stop in pairwise([low, *(edge for edge in edges if low < edge < high), high]):
                alone = _hours_at(own, start), _hours_at(others, start)
                sooner = min(alone)
                limit = inf if self._covered and sooner == inf else min(sooner, overlap)
                if hours < limit * (1 - SAME_TIME):
                    joins = rows and rows[-1][1:] == (start, unit, partner, hours, *alone)
                    rows.append((rows.pop()[0] if joins else start, stop, unit, partner, hours, *alone))

    def table(self) -> PairCuts:
        columns = np.array(self._rows, dtype=np.float64).reshape(-1, 7).T
        start, stop, unit, partner = columns[:4].astype(np.intp)
        return PairCuts(unit, start, stop, columns[4], partner, columns[5], columns[6])


def _hours_at(spans: list[Span], place: int) -> float:
    """The hours of the span that holds a place; infinite if none does."""
    for start, stop, hours in spans:
        if start <= place < stop:
            return hours
    return inf
