"""Cut sets of one unit, and the tables in which all cut sets are held."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from faulttree.lambda_tau import SAME_TIME
from network.arrays import Flags, Floats, Ints
from network.outages.storage import Drainage


@dataclass(frozen=True, eq=False)
class Cuts:
    """A table of outages. Each row says: with `unit` out, some nodes are dry after `hours`.

    The nodes are `SupplyGraph.nodes[start:stop]`. `hours` is 0 where no tank reaches them. A cut set has a row for each
    such range of nodes, and its rows never overlap.
    """

    unit: Ints
    start: Ints
    stop: Ints
    hours: Floats

    @property
    def shares(self) -> Floats:
        """The share of its nodes' demand that each row takes."""
        return np.ones(len(self.unit))

    def where(self, rows: Flags | Ints) -> Self:
        """The chosen rows, given as a mask or as row numbers."""
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def shifted(self, places: int) -> Self:
        """The same rows, for a list of nodes that has `places` more at its front."""
        return replace(self, start=self.start + places, stop=self.stop + places)

    @classmethod
    def joined(cls, blocks: list[Self]) -> Self:
        """The rows of several tables, one after another. With no tables, an empty one."""

        def column(name: str) -> Any:
            empty = np.empty(0, dtype=np.float64 if name.endswith("hours") else np.intp)
            return np.concatenate([empty, *(getattr(block, name) for block in blocks)])

        return cls(**{field.name: column(field.name) for field in fields(cls)})

    def touching(self, nodes: Flags) -> Self:
        """The rows that hold any of the flagged nodes."""
        before = np.concatenate([[0], np.cumsum(nodes)])
        return self.where(before[self.stop] > before[self.start])


@dataclass(frozen=True, eq=False)
class PairCuts(Cuts):
    """A table of outages of `unit` and `partner` together, for nodes that go dry sooner than with either out alone.

    `unit_hours` and `partner_hours` are the hours that the nodes last with each out alone; infinite if they never go
    dry.
    """

    partner: Ints
    unit_hours: Floats
    partner_hours: Floats

    def outlasted_by(self, repair_hours: Floats) -> Self:
        """The rows whose hours are over before either repair is. `repair_hours` has the longest in each unit."""
        overlaps = np.minimum(repair_hours[self.unit], repair_hours[self.partner])
        return self.where(self.hours < overlaps * (1 - SAME_TIME))

    def tidied(self) -> Self:
        """The rows in order, with those joined that differ only in their nodes and that meet."""
        rows = self.where(np.lexsort([self.start, self.partner, self.unit]))
        columns = rows.unit, rows.partner, rows.hours, rows.unit_hours, rows.partner_hours
        goes_on = np.all([rows.start[1:] == rows.stop[:-1], *(it[1:] == it[:-1] for it in columns)], axis=0)
        first, last = stretches(len(rows.unit), goes_on)
        return replace(rows.where(first), stop=rows.stop[last])


def stretches(count: int, goes_on: Flags) -> tuple[Ints, Ints]:
    """The first and last of each stretch of rows, given whether each row but the first goes on from the one before."""
    return np.flatnonzero(np.append(True, ~goes_on)[:count]), np.flatnonzero(np.append(~goes_on, True)[:count])


def ordered_pair(unit: int, partner: int) -> tuple[int, int]:
    """Two units with the lower first, which is how a pair is held."""
    return (unit, partner) if unit < partner else (partner, unit)


def single_cuts(drainage: Drainage) -> Cuts:
    """Find the outage of every unit alone, in the order of the units.

    A unit that is one vertex, with no tank in its subtree, leaves just that subtree dry at once. That is read off the
    dominator tree for all such units together. Only the others need their tanks drained.
    """
    graph = drainage.graph
    vertices = np.flatnonzero(graph.unit >= 0)
    needs_more = graph.is_split[graph.unit[vertices]] | graph.above_tank[vertices]
    plain = vertices[~needs_more]
    others = [
        (unit, *span)
        for unit in np.unique(graph.unit[vertices[needs_more]]).tolist()
        for span in drainage.outage(graph.vertices_of[unit])
    ]
    rows = np.vstack(
        [
            np.column_stack([graph.unit[plain], plain, graph.stop[plain], np.zeros(len(plain))]),
            np.reshape(others, (-1, 4)),
        ]
    )
    unit, start, stop = rows[:, :3].astype(np.intp).T
    cuts = Cuts(unit, graph.first_node[start], graph.first_node[stop], rows[:, 3])
    cuts = cuts.where((cuts.start < cuts.stop) & np.isfinite(cuts.hours))
    return cuts.where(np.argsort(cuts.unit, kind="stable"))
