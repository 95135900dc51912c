"""The cut sets that shared events bring within reach of one or two failures, whatever their number of units."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from network.arrays import Floats
from network.outages.cuts import Cuts, PairCuts
from network.outages.parallel import GroupCut
from network.outages.storage import Drainage
from network.outages.together import JointSearch, Row, Units
from waterrisk.risk.plant import Plant

# Beside a shared event, this many other units of plant in parallel may be out. More are too rare to matter.
_MOST_OTHERS = 2


class SharedCut(GroupCut):
    """A cut set that was found for a shared event. Each route is one unit, and only `shared_terms` values it."""


def unit_rows(singles: Cuts, pairs: PairCuts, groups: Sequence[GroupCut], linked: Units) -> list[Row]:
    """The cut sets that hold any of the `linked` units, and those that may lie within one, unit by unit.

    The `unit` of each single must be a unit, and not an area.
    """
    rows = [
        (units, *group[1:]) for group in groups if not isinstance(group, SharedCut) for units in _opened(group, linked)
    ]
    in_groups = [unit for group in groups for route in group.routes for unit in route]
    held = np.isin([pairs.unit, pairs.partner], list(linked)).any(axis=0)
    pairs = pairs.where(np.flatnonzero(held | np.isin([pairs.unit, pairs.partner], in_groups).all(axis=0)))
    singles = singles.where(np.isin(singles.unit, [*linked, *in_groups, *pairs.unit, *pairs.partner]))
    for cuts, members in [(singles, [singles.unit]), (pairs, [pairs.unit, pairs.partner])]:
        sets = map(frozenset, np.column_stack(members).tolist())
        rows += zip(sets, cuts.start.tolist(), cuts.stop.tolist(), cuts.hours.tolist(), strict=True)
    return rows


def _opened(group: GroupCut, linked: Units) -> Iterator[Units]:
    """The sets of one unit from each route, in which some are linked and few are not."""
    places = range(len(group.routes))
    for count in range(min(_MOST_OTHERS + 1, len(places))):
        for plain in combinations(places, count):
            choices = [[it for it in group.routes[place] if (it in linked) != (place in plain)] for place in places]
            yield from map(frozenset, product(*choices))


def shared_cuts(
    drainages: list[Drainage], known: list[Row], plant: Plant, longest_hours: Floats, first_unit: int, order: int
) -> tuple[list[SharedCut], bool]:
    """The cut sets among the equipment of each shared event, beyond those known; and whether all were tried.

    At order 2 those of a shared event with another, or with any one unit, are found too. Equipment is numbered from
    `first_unit`, and ranges are of the nodes of all phases in turn. `longest_hours` covers each unit.
    """
    pools: dict[Units, None] = {}
    for event in sorted(plant.shared):
        at_once = [it.equipment for it in plant.causes if it.cut_set.events == {event}]
        for places in (at_once, plant.holders[event]):
            if len(places) > 1:
                pools[frozenset(first_unit + it for it in places)] = None
    cuts, before, is_complete = [], 0, True
    for drainage in drainages:
        after = before + len(drainage.graph.nodes)
        own = [(units, start - before, stop - before, h) for units, start, stop, h in known if before <= start < after]
        search = JointSearch(drainage, own)
        search.search([*pools, *(a | b for a, b in combinations(pools, 2) if order == 2)])
        for pool in pools if order == 2 else ():
            search.search_with(pool, longest_hours)
        for units, start, stop, hours in search.rows:
            cuts.append(SharedCut(tuple((it,) for it in sorted(units)), start + before, stop + before, hours))
        before, is_complete = after, is_complete and search.is_complete
    return cuts, is_complete
