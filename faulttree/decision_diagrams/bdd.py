"""A binary decision diagram (BDD) held as plain arrays, and the passes that compute probabilities on it.

Notes
-----
Each node tests one variable, and goes on to its `high` branch if that is true and to its `low` branch if not. The two
cases exclude each other, so a node's probability is (1 − p) · P(low) + p · P(high). One pass from the bottom up thus
gives the exact probability. A second pass from the top down gives the chance of reaching each node, and from that the
derivative by every variable at once. Many cases are taken together, with one array operation for each level.

References
----------
Bryant (1986). Graph-based algorithms for Boolean function manipulation. IEEE Transactions on Computers 35(8), 677-691.

Rauzy (1993). New algorithms for fault trees analysis. Reliability Engineering & System Safety 40(3), 203-211.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.float64]
_MOST_CELLS = 10_000_000


@dataclass(frozen=True)
class Bdd:
    """One or more Boolean functions. Node 0 is false and node 1 true; the others are numbered from the top down.

    Attributes
    ----------
    variables : sequence of int
        The event or module that each level tests, by its number in the `BooleanGraph`.
    starts : sequence of int
        The nodes of level `i` run from `starts[i]` up to `starts[i + 1]`.
    low, high : sequence of int
        Each node's two branches, in an `array.array`, which NumPy reads in place.
    roots : sequence of int
        The node of each function.
    negated : frozenset of int
        The variables that stand under a "not", so that their failure may also end the top event.
    """

    variables: Sequence[int]
    starts: Sequence[int]
    low: Sequence[int]
    high: Sequence[int]
    roots: Sequence[int]
    negated: frozenset[int] = frozenset()

    def probabilities(self, chances: Numbers) -> Numbers:
        """Return a row for each root's probability. `chances` has a row for each level, and a column for each case."""
        return np.hstack([self._node_probabilities(batch)[list(self.roots)] for batch in self._batches(chances)])

    def derivatives(self, chances: Numbers) -> Numbers:
        """Return the derivative of the first root's probability by each of the chances, in the same shape."""
        return np.hstack([self._derivatives(batch) for batch in self._batches(chances)])

    def bottom_up(self) -> Iterator[tuple[int, int, int, int]]:
        """Yield each node with its level, its low branch and its high branch, branches first."""
        for level, nodes in reversed(self._levels()):
            branches = zip(self.low[nodes], self.high[nodes], strict=True)
            for node, (low, high) in enumerate(branches, nodes.start):
                yield node, level, low, high

    def _levels(self) -> list[tuple[int, slice]]:
        """List the levels that have any nodes, each with those nodes."""
        return [(level, slice(start, end)) for level, (start, end) in enumerate(pairwise(self.starts)) if start < end]

    def _batches(self, chances: Numbers) -> Iterator[Numbers]:
        """Split the cases, so that a table of nodes by cases stays of a bounded size."""
        step = max(_MOST_CELLS // len(self.low), 1)
        return (chances[:, start : start + step] for start in range(0, chances.shape[1], step))

    def _node_probabilities(self, chances: Numbers) -> Numbers:
        values = np.zeros((len(self.low), chances.shape[1]))
        values[1] = 1
        low, high = np.asarray(self.low), np.asarray(self.high)
        for level, nodes in reversed(self._levels()):
            values[nodes] = (1 - chances[level]) * values[low[nodes]] + chances[level] * values[high[nodes]]
        return values

    def _derivatives(self, chances: Numbers) -> Numbers:
        values = self._node_probabilities(chances)
        reached, derivatives = np.zeros_like(values), np.zeros_like(chances)
        reached[self.roots[0]] = 1
        for level, nodes in self._levels():
            low, high, here = np.asarray(self.low[nodes]), np.asarray(self.high[nodes]), reached[nodes]
            derivatives[level] = (here * (values[high] - values[low])).sum(axis=0)
            np.add.at(reached, low, here * (1 - chances[level]))
            np.add.at(reached, high, here * chances[level])
        return derivatives
