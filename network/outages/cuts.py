"""Cut sets of one unit, and the tables in which all cut sets are held."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from network.arrays import Flags, Floats, Ints
from network.outages.storage import Drainage


@dataclass(frozen=True, eq=False)
class Cuts:
    """Rows that each say: with `unit` out, the nodes `start:stop` of the graph are dry after `hours`.

    The rows of one cut set never overlap.
    """

    unit: Ints
    start: Ints
    stop: Ints
    hours: Floats

    def where(self, rows: Flags | Ints) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def shifted(self, places: int) -> Self:
        return replace(self, start=self.start + places, stop=self.stop + places)

    @classmethod
    def joined(cls, blocks: list[Self]) -> Self:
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
    """Rows for `unit` and `partner` out together, where that acts sooner than either does alone.

    `unit_hours` and `partner_hours` are the hours of each alone, infinite if it cuts these nodes off never.
    """

    partner: Ints
    unit_hours: Floats
    partner_hours: Floats


def single_cuts(drainage: Drainage) -> Cuts:
    """Every unit's outage, in the order of the units."""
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
