"""Gathers the rows of outages that differ only in their nodes, so that each is valued once."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Floats, Ints, ranges, running_total, totals_by
from network.outages.cuts import Cuts
from waterrisk.risk.grouping import distinct_rows


@dataclass(frozen=True, eq=False)
class Stages:
    """A stage is what one outage leaves dry after one time, in one phase. `examples` has a row of each.

    They are in the order of their outages, and then of their hours.
    """

    cuts: Cuts
    of_row: Ints
    examples: Cuts

    def of(self, outages: Ints) -> tuple[Ints, Ints]:
        """Every stage of the outages, and the place in `outages` that each came from."""
        first, stop = np.searchsorted(self.examples.unit, [outages, outages + 1])
        return ranges(first, stop - first)

    def totals(self, of_places: Floats) -> Floats:
        """For each stage, the total at its nodes."""
        before = running_total(of_places)
        return totals_by(self.of_row, before[self.cuts.stop] - before[self.cuts.start], len(self.examples.unit))


def find_stages(cuts: Cuts, phase_starts: Floats) -> Stages:
    """Gather the rows that have the same outage, the same hours of storage and the same phase."""
    of_row, examples = distinct_rows([phase_starts[cuts.start], cuts.hours, cuts.unit])
    return Stages(cuts, of_row, cuts.where(examples))
