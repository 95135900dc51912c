"""The sets of units that leave some node of a target dry, each with its hours and the tanks that give them."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from network.arrays import Flags
from network.outages.cuts import Cuts, PairCuts
from network.outages.storage import Drainage
from network.supply_tree.names import tidy
from network.supply_tree.routes import Block

# Routes that are out, the range of the graph's nodes that they leave dry, and after how many hours.
Row = tuple[Block, int, int, float]


class Cause(NamedTuple):
    """With these `routes` out, the set of `tanks` keeps the target in water for `hours`.

    `is_local` says that only a part of the target loses its supply.
    """

    routes: Block
    hours: float
    tanks: int
    is_local: bool


def rows_of(cuts: Cuts) -> Iterator[Row]:
    """The rows of a table of singles or of pairs."""
    members = [cuts.unit, cuts.partner] if isinstance(cuts, PairCuts) else [cuts.unit]
    routes = zip(*(zip(column.tolist()) for column in members), strict=True)
    return zip(routes, cuts.start.tolist(), cuts.stop.tolist(), cuts.hours.tolist(), strict=True)


def find_causes(drainage: Drainage, rows: Iterable[Row], target: Flags) -> list[Cause]:
    """The causes of an outage at any flagged node of the graph, but for those that a smaller one makes needless."""
    graph, places = drainage.graph, np.flatnonzero(target)
    before: list[int] = np.append(0, np.cumsum(target)).tolist()
    soonest: dict[Block, tuple[float, int]] = {}
    reached: dict[Block, int] = {}
    for members, start, stop, hours in rows:
        if before[stop] > before[start]:
            routes = tuple(sorted(members))
            soonest[routes] = min((tidy(hours), before[start]), soonest.get(routes, (inf, 0)))
            reached[routes] = reached.get(routes, 0) + before[stop] - before[start]

    causes = []
    for routes, (hours, first) in soonest.items():
        if len(routes) > 1 and any(soonest[it,][0] <= hours for it in routes if (it,) in soonest):
            continue
        tanks = 0
        if hours:
            vertex = graph.vertex_at(int(places[first]))
            runs = drainage.runs([it for route in routes for it in graph.vertices_of[route[-1]]])
            tanks = next((reach for start, stop, reach in runs if start <= vertex < stop), 0)
        causes.append(Cause(routes, hours, tanks, reached[routes] < len(places)))
    return causes
