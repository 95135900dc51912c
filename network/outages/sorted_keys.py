"""Sets of integers, held as rising arrays. NumPy's `isin` hashes them, which is several times slower."""

import numpy as np

from network.arrays import Flags, Ints


def is_among(keys: Ints, rising: Ints) -> Flags:
    """Whether each key is one of the rising ones."""
    if not len(rising):
        return np.zeros(len(keys), dtype=bool)
    return np.asarray(rising.take(np.searchsorted(rising, keys), mode="clip") == keys)


class KeyRanges:
    """The keys of some ranges `start:stop`, which may overlap. None is negative."""

    def __init__(self, starts: Ints, stops: Ints) -> None:
        order = np.argsort(starts)
        self._starts, self._stops = starts[order], np.append(0, np.maximum.accumulate(stops[order]))

    def hold(self, keys: Ints) -> Flags:
        """Whether each key is in any of the ranges.

        >>> KeyRanges(np.array([2, 3]), np.array([6, 4])).hold(np.array([1, 5, 6])).tolist()
        [False, True, False]
        """
        return np.asarray(keys < self._stops[np.searchsorted(self._starts, keys, side="right")])
