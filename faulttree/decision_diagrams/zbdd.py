"""The minimal cut sets of a binary decision diagram, as a zero-suppressed decision diagram (ZBDD).

Notes
-----
A ZBDD holds a family of sets, and shares their common parts, so billions of sets may take few nodes. The minimal cut
sets of a BDD node are those of its low branch, together with those of its high branch that contain none of the low
ones, each with the node's variable added. With negation, these are the smallest sets of failures that bring on the top
event while all else works.

References
----------
Minato (1993). Zero-suppressed BDDs for set manipulation in combinatorial problems. 30th Design Automation Conference,
272-277.

Rauzy (1993). New algorithms for fault trees analysis. Reliability Engineering & System Safety 40(3), 203-211.
"""

import sys
from itertools import pairwise

from faulttree.decision_diagrams.bdd import Bdd
from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.limits import Limits
from faulttree.traversal import post_order

# Steps of `_without` that work on the results of earlier steps. They stand where a node's number otherwise does.
_MAKE_NODE, _FILTER_AGAIN = -1, -2
# A diagram with fewer nodes is done before the library has made its table.
_LEAST_FOR_LIBRARY = 1000


def minimal_sets(bdd: Bdd, builder: BddBuilder) -> tuple[int, list[tuple[int, int, int, int]]]:
    """Return the ZBDD of a diagram's minimal cut sets: its root, and its nodes but 0 and 1, each after its branches.

    A node is given as (number, variable, low, high). The library is many times quicker than `Zbdd`, but cannot take
    negation.
    """
    sets: Bdd | Zbdd
    if bdd.negated or len(bdd.low) < _LEAST_FOR_LIBRARY:
        sets = Zbdd(bdd, builder.limits)
        root, levels = sets.root, sets.level
    else:
        sets = builder.minimal_sets(bdd)
        root, levels = sets.roots[0], [0, 0]
        for level, (start, end) in enumerate(pairwise(sets.starts)):
            levels += [level] * (end - start)
    low, high = sets.low, sets.high
    reached = post_order([root], lambda node: (low[node], high[node]) if node > 1 else ())
    return root, [(node, bdd.variables[levels[node]], low[node], high[node]) for node in reached if node > 1]


class Zbdd:
    """The minimal cut sets of a BDD's first root, which are the sets of the node `root`.

    Node 0 holds no set, and node 1 only the empty one. Any other node `n` holds the sets of `low[n]`, and those of
    `high[n]` with the BDD's variable at `level[n]` added.
    """

    def __init__(self, bdd: Bdd, limits: Limits) -> None:
        self.level, self.low, self.high = [sys.maxsize] * 2, [0, 0], [0, 0]
        self._limits = limits
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._cache: dict[int, int] = {}
        sets = [0, *[1] * (len(bdd.low) - 1)]
        for node, level, low, high in bdd.bottom_up():
            sets[node] = self._node(level, sets[low], self._without(sets[high], sets[low]))
        self.root = sets[bdd.roots[0]]

    def _node(self, level: int, low: int, high: int) -> int:
        """Return the one node with these parts, making it if it is new. One whose high branch is 0 is suppressed."""
        if not high:
            return low
        number = self._numbers.setdefault((level, low, high), len(self.low))
        if number == len(self.low):
            self.level.append(level)
            self.low.append(low)
            self.high.append(high)
        return number

    def _without(self, sets: int, smaller: int) -> int:
        """Return the node of those `sets` that contain none of the `smaller` ones.

        This is a recursion on both nodes' branches, run on a stack of `steps` so that its depth is not limited. Each
        step leaves its result on `found`.

        The cache is most of the memory that cut sets take, so its key is one integer, `sets << 32 | smaller`, which
        is smaller than a tuple.
        """
        level, low, high, cache = self.level, self.low, self.high, self._cache
        found: list[int] = []
        steps = [(sets, smaller)]
        while steps:
            sets, smaller = steps.pop()
            if sets == _MAKE_NODE:
                key, with_variable = smaller, found.pop()
                found[-1] = cache[key] = self._node(level[key >> 32], found[-1], with_variable)
                if len(cache) % 4096 == 0:
                    self._check_limits()
                continue
            if sets == _FILTER_AGAIN:
                sets = found.pop()
            if sets > 1:
                while level[smaller] < level[sets]:
                    smaller = low[smaller]
            if smaller in (1, sets):
                found.append(0)
            elif sets <= 1 or not smaller:
                found.append(sets)
            elif (key := sets << 32 | smaller) in cache:
                found.append(cache[key])
            elif level[sets] < level[smaller]:
                steps += (_MAKE_NODE, key), (high[sets], smaller), (low[sets], smaller)
            else:
                steps += (_MAKE_NODE, key), (_FILTER_AGAIN, low[smaller])
                steps += (high[sets], high[smaller]), (low[sets], low[smaller])
        return found[0]

    def _check_limits(self) -> None:
        self._limits.check_time()
        if len(self._cache) / 2 + len(self.low) > self._limits.most_copied_nodes:
            raise self._limits.out_of_memory()
