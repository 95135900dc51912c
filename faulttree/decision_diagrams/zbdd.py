"""From a decision diagram to its minimal cut sets, as a zero-suppressed diagram (Rauzy's method).

With negation, these are the smallest sets of failures that bring on the top while all else works.
"""

import sys

from faulttree.decision_diagrams.builder import Diagram
from faulttree.decision_diagrams.limits import Limits
from faulttree.traversal import post_order

# Steps of `_without` that take earlier results.
_JOIN, _AGAIN = -1, -2


class Zbdd:
    """Node 0 has no set and node 1 the empty one. Any other has the sets of `low`, and those of `high` with
    the variable at its `place`."""

    def __init__(self, diagram: Diagram, limits: Limits) -> None:
        graph, self._is_monotone = diagram.graph, not diagram.negated
        self.place, self.low, self.high = [sys.maxsize] * 2, [0, 0], [0, 0]
        self._limits = limits
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._results: dict[int, int] = {}
        sets = [0, *[1] * (len(graph.low) - 1)]
        for node, place, low, high in graph.rows():
            sets[node] = self._node(place, sets[low], self._without(sets[high], sets[low]))
        self.root = sets[graph.roots[0]]

    def nodes(self) -> list[int]:
        """Those that the root reaches, each after its branches."""
        return [it for it in post_order([self.root], lambda it: (self.low[it], self.high[it]) if it else ()) if it > 1]

    def _node(self, place: int, low: int, high: int) -> int:
        if not high:
            return low
        number = self._numbers.setdefault((place, low, high), len(self.low))
        if number == len(self.low):
            self.place.append(place)
            self.low.append(low)
            self.high.append(high)
        return number

    def _without(self, sets: int, smaller: int) -> int:
        """The sets that contain none of the smaller ones. In a monotone function, they can only equal one."""
        place, low, high, results = self.place, self.low, self.high, self._results
        found: list[int] = []
        steps = [(sets, smaller)]
        while steps:
            sets, smaller = steps.pop()
            if sets == _JOIN:
                with_variable = found.pop()
                found[-1] = results[smaller] = self._node(place[smaller >> 32], found[-1], with_variable)
                if not len(results) % 4096:
                    self._check()
                continue
            if sets == _AGAIN:
                sets = found.pop()
            if sets > 1:
                while place[smaller] < place[sets]:
                    smaller = low[smaller]
            if smaller in (1, sets):
                found.append(0)
            elif sets <= 1 or not smaller:
                found.append(sets)
            elif (key := sets << 32 | smaller) in results:
                found.append(results[key])
            elif place[sets] < place[smaller]:
                steps += (_JOIN, key), (high[sets], 0 if self._is_monotone else smaller), (low[sets], smaller)
            elif self._is_monotone:
                steps += (_JOIN, key), (high[sets], high[smaller]), (low[sets], low[smaller])
            else:
                steps += (_JOIN, key), (_AGAIN, low[smaller]), (high[sets], high[smaller]), (low[sets], low[smaller])
        return found[0]

    def _check(self) -> None:
        self._limits.check_time()
        if len(self._results) / 2 + len(self.low) > self._limits.most_copied_nodes:
            raise self._limits.out_of_memory()
