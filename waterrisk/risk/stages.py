"""Gathers the rows of outages that differ only in their nodes, so that each is valued once."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Floats, Ints, ranges, running_total, totals_by
from network.outages.cuts import Cuts


@dataclass(frozen=True, eq=False)
class Stages:
    """A level is what one outage leaves dry after one time, in one phase. `examples` has a row of each.

    They are in the order of their outages, and then of their hours.
    """

    cuts: Cuts
    of_row: Ints
    examples: Cuts

    def of(self, outages: Ints) -> tuple[Ints, Ints]:
        """Every level of the outages, and the place in `outages` that each came from."""
        first, stop = np.searchsorted(self.examples.unit, [outages, outages + 1])
        return ranges(first, stop - first)

    def totals(self, of_places: Floats) -> Floats:
        """For each level, the total at its nodes."""
        before = running_total(of_places)
        return totals_by(self.of_row, before[self.cuts.stop] - before[self.cuts.start], len(self.examples.unit))


def find_stages(cuts: Cuts, phase_starts: Floats) -> Stages:
    keys = [phase_starts[cuts.start], cuts.hours, cuts.unit]
    order = np.lexsort(keys)
    is_new = np.any([np.diff(key[order], prepend=-1) != 0 for key in keys], axis=0)
    of_row = np.empty_like(order)
    of_row[order] = np.cumsum(is_new) - 1
    return Stages(cuts, of_row, cuts.where(order[is_new]))
