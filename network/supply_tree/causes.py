"""The sets of units that leave some node of a target dry, each with its hours and the tanks that give them."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from math import inf
from typing import NamedTuple

import numpy as np

from network.arrays import Flags
from network.outages.cuts import Cuts, PairCuts
from network.outages.storage import Drainage
from network.supply_tree.names import tidy

# Units, the range of the graph's nodes that they leave dry, and after how many hours.
Row = tuple[tuple[int, ...], int, int, float]


class Cause(NamedTuple):
    """With these `units` out, the set of `tanks` keeps the target in water for `hours`.

    `is_local` says that only a part of the target loses its supply.
    """

    units: tuple[int, ...]
    hours: float
    tanks: int
    is_local: bool


def rows_of(cuts: Cuts) -> Iterator[Row]:
    """The rows of a table of singles or of pairs."""
    members = [cuts.unit, cuts.partner] if isinstance(cuts, PairCuts) else [cuts.unit]
    units = zip(*(column.tolist() for column in members), strict=True)
    return zip(units, cuts.start.tolist(), cuts.stop.tolist(), cuts.hours.tolist(), strict=True)


def find_causes(drainage: Drainage, rows: Iterable[Row], target: Flags) -> list[Cause]:
    """The causes of an outage at any flagged node of the graph, but for those that a smaller one makes needless."""
    graph, places = drainage.graph, np.flatnonzero(target)
    before: list[int] = np.append(0, np.cumsum(target)).tolist()
    soonest: dict[tuple[int, ...], tuple[float, int]] = {}
    reached: dict[tuple[int, ...], int] = {}
    for members, start, stop, hours in rows:
        if before[stop] > before[start]:
            units = tuple(sorted(members))
            soonest[units] = min((tidy(hours), before[start]), soonest.get(units, (inf, 0)))
            reached[units] = reached.get(units, 0) + before[stop] - before[start]

    causes = []
    for units, (hours, first) in soonest.items():
        smaller = (part for size in range(1, min(len(units), 3)) for part in combinations(units, size))
        if any(soonest[part][0] <= hours for part in smaller if part in soonest):
            continue
        tanks = 0
        if hours:
            vertex = graph.vertex_at(int(places[first]))
            runs = drainage.runs([it for unit in units for it in graph.vertices_of[unit]])
            tanks = next(reach for start, stop, reach in runs if start <= vertex < stop)
        causes.append(Cause(units, hours, tanks, reached[units] < len(places)))
    return causes
