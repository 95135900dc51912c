"""Counts the sites of some works, each of which has a fixed cost."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from network.arrays import components

# Where something is dug: the two nodes that it runs between, or one node twice.
Stretch = tuple[str, str]


def site_count(stretches: Sequence[Stretch]) -> int:
    """How many sites there are, if stretches that meet at a node are one.

    >>> site_count([("A", "B"), ("B", "C"), ("C", "C"), ("D", "D")])
    2
    """
    if not stretches:
        return 0
    numbers, nodes = pd.factorize(np.array(stretches, dtype=object).ravel())
    return len(np.unique(components(len(nodes), numbers[::2], numbers[1::2])))
