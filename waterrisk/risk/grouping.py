"""Sums over rows that belong together."""

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints, totals_by


class Grouping:
    """Sums up rows that belong together, such as the assets of each pipe."""

    def __init__(self, labels: Ints, count: int) -> None:
        self.labels, self.count = labels, count

    def total(self, values: "Floats | pd.Series[float]") -> Floats:
        return totals_by(self.labels, np.asarray(values, dtype=np.float64), self.count)

    def mean(self, values: "Floats | pd.Series[float]", weights: "Floats | pd.Series[float]") -> Floats:
        """Where all of a group's weights are zero, its rows count equally."""
        total = self.total(weights)[self.labels]
        equal = 1 / np.bincount(self.labels)[self.labels]
        return self.total(np.asarray(values) * np.divide(np.asarray(weights), total, out=equal, where=total > 0))

    def largest(self, values: Floats) -> Floats:
        largest = np.zeros(self.count)
        np.maximum.at(largest, self.labels, values)
        return largest
