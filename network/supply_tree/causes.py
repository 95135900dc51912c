"""The sets of units that leave some node of a target dry, each with its hours and the tanks that give them."""

from collections import defaultdict
from collections.abc import Collection
from itertools import chain, compress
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
    so one that holds a seasonal cause goes by season too. `linked` units fail by events that they share, and so count
    as one.
    """
    is_steady = np.ptp(hours, axis=0) == 0
    if is_steady.all():
        return causes, []
    routes = [[{-1 if unit in linked else unit for unit in route} for route in it.routes] for it in causes]
    holding: defaultdict[int, set[int]] = defaultdict(set)
    for number in np.flatnonzero(is_steady).tolist():
        for unit in chain(*routes[number]):
            holding[unit].add(number)
    waiting = np.flatnonzero(~is_steady).tolist()
    while waiting:
        on_each_route = (set[int]().union(*(holding[unit] for unit in route)) for route in routes[waiting.pop()])
        larger = [it for it in set.intersection(*on_each_route) if is_steady[it]]
        is_steady[larger] = False
        waiting += larger
    steady, others = list(compress(causes, is_steady)), list(compress(causes, ~is_steady))
    return steady, [
        [it._replace(hours=tidy(lasts)) for it, lasts in zip(others, row, strict=True)] for row in hours[:, ~is_steady]
    ]
