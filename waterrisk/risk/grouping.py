"""Sums over rows that belong together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints, totals_by


class Grouping:
    """Sums up rows that belong together, such as the assets of each pipe. `labels` has each row's group, from 0."""

    def __init__(self, labels: Ints, count: int) -> None:
        self.labels, self.count = labels, count

    def total(self, values: "Floats | pd.Series[float]") -> Floats:
        return totals_by(self.labels, np.asarray(values, dtype=np.float64), self.count)

    def mean(self, values: "Floats | pd.Series[float]", weights: "Floats | pd.Series[float]") -> Floats:
        """Each group's weighted mean. Where all of a group's weights are zero, its rows count equally."""
        total = self.total(weights)[self.labels]
        equal = 1 / np.bincount(self.labels)[self.labels]
        return self.total(np.asarray(values) * np.divide(np.asarray(weights), total, out=equal, where=total > 0))

    def largest(self, values: Floats) -> Floats:
        """Each group's largest value, or 0 if that is larger."""
        largest = np.zeros(self.count)
        np.maximum.at(largest, self.labels, values)
        return largest

    def ends(self, *keys: "Floats | pd.Series[float]") -> tuple[Ints, Ints]:
        """Each group's first and last row in order of the keys, with NaN last. Every group must have a row."""
        sizes = np.bincount(self.labels, minlength=self.count)
        keys = () if len(self.labels) == self.count else keys
        order = np.lexsort([*map(np.asarray, reversed(keys)), self.labels])
        return order[np.cumsum(sizes) - sizes], order[np.cumsum(sizes) - 1]


def distinct_rows(columns: Sequence[Floats | Ints]) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns, in order of the last column first.

    Gives each row's number, and for each number the first row that has it.

    >>> distinct_rows([np.array([5, 7, 5]), np.array([1, 0, 1])])
    (array([1, 0, 1]), array([1, 0]))
    """
    order = np.lexsort(columns)
    is_new = np.arange(len(order)) == 0
    for column in (it[order] for it in columns):
        is_new[1:] |= column[1:] != column[:-1]
    numbers = np.empty_like(order)
    numbers[order] = np.cumsum(is_new) - 1
    return numbers, order[is_new]
