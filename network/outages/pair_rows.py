"""Turns the outage of a pair into rows for the nodes that it leaves dry sooner than either of its units does."""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from faulttree.lambda_tau import SAME_TIME
from network.arrays import Floats
from network.outages.cuts import Cuts
from network.outages.storage import Drainage, Span

# A range of nodes, the two units, and the hours for which the nodes last: with both out, and with each out alone.
PairRow = tuple[int, int, int, int, float, float, float]


class PairRows:
    """Gathers the rows of any number of pairs. For the arguments, see `pairs.pair_cuts`."""

    def __init__(self, drainage: Drainage, singles: Cuts, repair_hours: Floats, covered: bool) -> None:
        self._first_node, self._repair_hours, self._covered = drainage.graph.first_node, repair_hours, covered
        self._first_single = np.searchsorted(singles.unit, np.arange(drainage.graph.unit_count + 1))
        self._singles = singles
        self._alone: dict[int, list[Span]] = {}
        self._rows: list[PairRow] = []

    def add(self, unit: int, partner: int, spans: list[Span]) -> None:
        """Add one row for each stretch of such nodes over which none of the three times changes."""
        first_node, rows = self._first_node.item, self._rows
        own, others = self._spans_alone(unit), self._spans_alone(partner)
        edges = sorted({edge for span in own + others for edge in span[:2]})
        overlap = min(self._repair_hours.item(unit), self._repair_hours.item(partner))
        for first, last, hours in spans:
            low, high = first_node(first), first_node(last)
            if low == high or (hours >= overlap and not self._covered):
                continue
            for start, stop in pairwise([low, *(edge for edge in edges if low < edge < high), high]):
                alone = _hours_at(own, start), _hours_at(others, start)
                sooner = min(alone)
                limit = inf if self._covered and sooner == inf else min(sooner, overlap)
                if hours < limit * (1 - SAME_TIME):
                    rows.append((start, stop, unit, partner, hours, *alone))

    def _spans_alone(self, unit: int) -> list[Span]:
        """The ranges of nodes that a unit leaves dry alone, with their hours."""
        if unit not in self._alone:
            rows, singles = slice(*self._first_single[unit : unit + 2]), self._singles
            columns = (it[rows].tolist() for it in (singles.start, singles.stop, singles.hours))
            self._alone[unit] = list(zip(*columns, strict=True))
        return self._alone[unit]

    def table(self) -> Cuts:
        """All the rows that were added."""
        return pair_table(self._rows)


def pair_table(rows: list[PairRow]) -> Cuts:
    """The table of some pairs that were found one at a time."""
    columns = np.array(rows, dtype=np.float64).reshape(-1, 7)
    start, stop, *units = columns[:, :4].astype(np.intp).T
    return replace(Cuts.of_units(units, start, stop, columns[:, 4]), alone_hours=columns[:, 5:].ravel())


def _hours_at(spans: list[Span], place: int) -> float:
    """The hours of the span that holds a place; infinite if none does."""
    for start, stop, hours in spans:
        if start <= place < stop:
            return hours
    return inf
