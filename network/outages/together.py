"""The cut sets among units that one event can take out together, however many they are and wherever they stand.

Notes
-----
The search starts with all of the units out. For a node that no known cut set leaves dry so soon, units are put back
one at a time for as long as it stays so, which leaves a minimal cut set. Any other one for that node lacks some member
of this one, so the search goes on with each member put back in turn. This is Reiter's hitting-set tree.

References
----------
Reiter (1987). A theory of diagnosis from first principles. Artificial Intelligence 32(1), 57-95.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from itertools import pairwise

import numpy as np

from network.arrays import Flags, Floats
from network.outages.cuts import Cut, Units
from network.outages.storage import Drainage

# Past this many outages, the search finishes its starting sets and tries no further ones.
_MOST_OUTAGES = 3000
_SOONER = 1 - 1e-9


class JointSearch:
    """Finds cut sets in one supply graph, beyond the `known` ones. `rows` gathers them."""

    def __init__(self, drainage: Drainage, known: Iterable[Cut]) -> None:
        self.drainage, self.is_complete = drainage, True
        self.rows: list[Cut] = []
        self._hours = lru_cache(maxsize=1000)(self._outage)
        self._of_cut = lru_cache(maxsize=1000)(lambda cut: self._spread(self._by_unit[min(cut)][cut]))
        self._by_unit: dict[int, dict[Units, list[Cut]]] = {}
        for row in known:
            self._note(row)

    def search(self, starts: Iterable[Units]) -> None:
        """Find the minimal cut sets within each of these sets of units."""
        everywhere = np.ones(len(self.drainage.graph.nodes), dtype=bool)
        first = dict.fromkeys(starts, everywhere)
        # The largest sets come first, so each is tried once, for all the nodes that need it.
        waiting: defaultdict[int, dict[Units, Flags]] = defaultdict(dict)
        for units in first:
            waiting[len(units)][units] = everywhere
        for size in range(max(waiting, default=0), 1, -1):
            for units, nodes in waiting.pop(size, {}).items():
                if units not in first and self._hours.cache_info().misses > _MOST_OUTAGES:
                    self.is_complete = False
                    continue
                for cut, dry in self._explain(units, nodes):
                    for fewer in (units - {unit} for unit in cut):
                        waiting[size - 1][fewer] = dry | waiting[size - 1].get(fewer, False)

    def search_with(self, units: Units, longest_hours: Floats) -> None:
        """Find the cut sets that any one further unit makes with these, unless storage outlasts it or all of them.

        `longest_hours` has the storage that covers each unit of the graph.
        """
        without, covered = self._hours(units) * _SOONER, longest_hours[list(units)].max()
        most = self._hours.cache_info().misses + len(longest_hours) + _MOST_OUTAGES
        for other in sorted(set(range(len(longest_hours))) - units):
            if self._hours.cache_info().misses > most:
                self.is_complete = False
                return
            both = units | {other}
            hours = self._hours(both)
            hours = np.where(hours < np.minimum(without, min(covered, longest_hours[other])), hours, np.inf)
            while (nodes := np.flatnonzero(hours < self._soonest(both) * _SOONER)).size:
                self._add(self._minimal(both, int(nodes[0]), hours[nodes[0]]))

    def _explain(self, units: Units, nodes: Flags) -> Iterator[tuple[Units, Flags]]:
        """Add cut sets until every node that the units leave dry has one. Gives one for each, with its nodes."""
        hours = self._hours(units)
        while (left := np.flatnonzero(nodes & (hours < self._soonest(units) * _SOONER))).size:
            self._add(self._minimal(units, int(left[0]), hours[left[0]]))
        nodes = nodes & np.isfinite(hours)
        for cut in sorted(self._within(units), key=len):
            dry = nodes & (self._of_cut(cut) * _SOONER <= hours)
            if dry.any():
                nodes = nodes & ~dry
                yield cut, dry

    def _minimal(self, units: Units, node: int, hours: float) -> Units:
        for unit in sorted(units):
            if len(units) > 1 and self._hours(units - {unit})[node] * _SOONER <= hours:
                units = units - {unit}
        return units

    def _add(self, units: Units) -> None:
        """Add a row for each range of nodes that the units leave dry sooner than any known part of them does."""
        hours = self._hours(units)
        hours = np.where(hours < self._soonest(units) * (1 - 1e-12), hours, np.inf)
        edges = [0, *(np.flatnonzero(hours[1:] != hours[:-1]) + 1).tolist(), len(hours)]
        for start, stop in pairwise(edges):
            if np.isfinite(hours[start]):
                self.rows.append(Cut.of_units(units, start, stop, float(hours[start])))
                self._note(self.rows[-1])
        self._of_cut.cache_clear()

    def _note(self, row: Cut) -> None:
        self._by_unit.setdefault(min(row.units), {}).setdefault(row.units, []).append(row)

    def _within(self, units: Units) -> dict[Units, list[Cut]]:
        return {cut: rows for unit in units for cut, rows in self._by_unit.get(unit, {}).items() if cut <= units}

    def _soonest(self, units: Units) -> Floats:
        return reduce(np.minimum, map(self._of_cut, self._within(units)), self._spread([]))

    def _spread(self, rows: Iterable[Cut]) -> Floats:
        """For each node, the least hours of the rows that hold it; infinite if none does."""
        hours = np.full(len(self.drainage.graph.nodes), np.inf)
        for row in rows:
            hours[row.start : row.stop] = np.minimum(hours[row.start : row.stop], row.hours)
        return hours

    def _outage(self, units: Units) -> Floats:
        graph = self.drainage.graph
        removed = sorted(vertex for unit in units for vertex in graph.vertices_of[unit])
        spans = self.drainage.outage(removed) if removed else []
        return self._spread(Cut((), graph.first_node[a], graph.first_node[b], hours) for a, b, hours in spans)
