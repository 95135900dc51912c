"""The sets of units that leave some node of a target dry, each with its hours and the tanks that give them."""

from collections.abc import Collection
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Floats
from network.outages.cuts import Cuts, Routes
from network.outages.storage import Drainage
from network.supply_tree.names import tidy


class Cause(NamedTuple):
    """With these `routes` out, the set of `tanks` keeps the target in water for `hours`.

    `is_local` says that only a part of the target loses its supply.
    """

    routes: Routes
    hours: float
    tanks: int
    is_local: bool


def find_causes(drainage: Drainage, cuts: Cuts, target: Flags) -> list[Cause]:
    """The causes of an outage at any flagged node of the graph, but for those that a smaller one makes needless."""
    graph, places = drainage.graph, np.flatnonzero(target)
    before: list[int] = np.append(0, np.cumsum(target)).tolist()
    soonest: dict[Routes, tuple[float, int]] = {}
    reached: dict[Routes, int] = {}
    for cut in cuts.touching(target):
        routes = tuple(sorted(cut.routes))
        soonest[routes] = min((tidy(cut.hours), before[cut.start]), soonest.get(routes, (inf, 0)))
        reached[routes] = reached.get(routes, 0) + before[cut.stop] - before[cut.start]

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


def by_season(causes: list[Cause], hours: Floats, linked: Collection[int]) -> tuple[list[Cause], list[list[Cause]]]:
    """The causes that are the same all year, and the others as they are in each season.

    `hours` has a row for each season, and a column for each cause. A cause counts only what those within it do not,
    so one that has a unit in common with a cause whose hours vary goes by season too. `linked` units fail by events
    that they share, and so count as one.
    """

    def units(cause: Cause) -> set[int]:
        return {-1 if unit in linked else unit for route in cause.routes for unit in route}

    varying = {unit for it, spread in zip(causes, np.ptp(hours, axis=0), strict=True) if spread for unit in units(it)}
    if not varying:
        return causes, []
    is_steady = np.array([varying.isdisjoint(units(it)) for it in causes])
    steady, others = list(compress(causes, is_steady)), list(compress(causes, ~is_steady))
    return steady, [
        [it._replace(hours=tidy(lasts)) for it, lasts in zip(others, row, strict=True)] for row in hours[:, ~is_steady]
    ]
