"""A decision diagram as plain arrays, and the passes over it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
_MOST_CELLS = 10_000_000


@dataclass(frozen=True)
class Bdd:
    """Nodes 0 and 1 are the constants. Those of `variables[i]` are `starts[i]` up to `starts[i + 1]`.

    Variables run from the top down, so a node's branches come after it or are constants.
    """

    variables: Sequence[int]
    starts: Sequence[int]
    low: NDArray[np.intp]
    high: NDArray[np.intp]
    roots: Sequence[int]

    def levels(self) -> list[tuple[int, slice]]:
        return [(place, slice(*ends)) for place, ends in enumerate(pairwise(self.starts)) if ends[0] < ends[1]]

    def chances(self, present: Numbers) -> Numbers:
        """The probability of each root. `present` has a row for each variable, and a column for each case."""
        return np.hstack([self._upwards(part)[list(self.roots)] for part in self._in_parts(present)])

    def slopes(self, present: Numbers) -> Numbers:
        """The derivative of the first root's probability by that of each variable."""
        return np.hstack([self._downwards(part) for part in self._in_parts(present)])

    def _in_parts(self, present: Numbers) -> Iterator[Numbers]:
        step = max(_MOST_CELLS // len(self.low), 1)
        return (present[:, start : start + step] for start in range(0, present.shape[1], step))

    def _upwards(self, present: Numbers) -> Numbers:
        values = np.zeros((len(self.low), present.shape[1]))
        values[1] = 1
        for place, nodes in reversed(self.levels()):
            values[nodes] = (1 - present[place]) * values[self.low[nodes]] + present[place] * values[self.high[nodes]]
        return values

    def _downwards(self, present: Numbers) -> Numbers:
        values = self._upwards(present)
        reached, slopes = np.zeros_like(values), np.zeros_like(present)
        reached[self.roots[0]] = 1
        for place, nodes in self.levels():
            low, high, here = self.low[nodes], self.high[nodes], reached[nodes]
            slopes[place] = (here * (values[high] - values[low])).sum(axis=0)
            np.add.at(reached, low, here * (1 - present[place]))
            np.add.at(reached, high, here * present[place])
        return slopes

    def rows(self) -> Iterator[tuple[int, int, int, int]]:
        """Each node with its variable's place and its low and high branch, from the bottom up."""
        for place, nodes in reversed(self.levels()):
            branches: Any = zip(self.low[nodes].tolist(), self.high[nodes].tolist(), strict=True)
            for node, (low, high) in enumerate(branches, nodes.start):
                yield node, place, low, high
