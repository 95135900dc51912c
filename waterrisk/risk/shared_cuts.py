"""The cut sets that shared events bring within reach of one or two failures, whatever their number of units."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

from network.outages.cuts import Cut, Cuts, Units
from network.outages.together import JointSearch
from waterrisk.risk.cut_sets import CutSets

# Beside a shared event, this many other units of plant in parallel may be out. More are too rare to matter.
_MOST_OTHERS = 2


def linked_units(cut_sets: CutSets) -> Units:
    """The units that do not fail independently of each other."""
    plant = cut_sets.components.plant
    return frozenset(cut_sets.segments.with_pipes + it for event in plant.linking for it in plant.holders[event])


def linked_cuts(cut_sets: CutSets) -> list[Cut]:
    """The cut sets that hold a linked unit, and the smaller ones that may lie within those. No route has two units."""
    dry, linked = cut_sets.dry, linked_units(cut_sets)
    larger, pairs, singles = (dry.where(it) for it in (dry.count > 2, dry.count == 2, dry.count == 1))
    pairs = pairs.where((pairs.members_among(linked) > 0) | (pairs.members_among(larger.unit) == 2))
    singles = singles.where(singles.members_among([*linked, *larger.unit, *pairs.unit]) > 0)
    opened = [Cut.of_units(units, it.start, it.stop, it.hours) for it in larger for units in _choices(it, linked)]
    return [*opened, *singles, *pairs]


def _choices(cut: Cut, linked: Units) -> Iterator[tuple[int, ...]]:
    """The ways to take one unit from each route, such that some are linked and few are not."""
    places = range(len(cut.routes))
    for count in range(min(_MOST_OTHERS + 1, len(places))):
        for plain in combinations(places, count):
            yield from product(*([it for it in cut.routes[at] if (it in linked) != (at in plain)] for at in places))


def with_shared_cuts(cut_sets: CutSets) -> CutSets:
    """Add the cut sets among the equipment of each shared event, beyond those that are known.

    At order 2 those of a shared event with another, or with any one unit, are found too.
    """
    plant, phases, known = cut_sets.components.plant, cut_sets.phases, linked_cuts(cut_sets)
    longest_hours = cut_sets.components.longest_repairs(cut_sets.graph.unit_count) * cut_sets.seasons.peak
    struck: dict[Units, None] = {}  # the sets of units that one event can take out
    for event in sorted(plant.shared):
        at_once = [it.equipment for it in plant.causes if it.cut_set.events == {event}]
        for places in (at_once, plant.holders[event]):
            if len(places) > 1:
                struck[frozenset(cut_sets.segments.with_pipes + it for it in places)] = None
    searches = []
    for number, drainage in enumerate(phases.drainages):
        own = Cuts.of([it for it in known if phases.places[number] <= it.start < phases.places[number + 1]])
        searches.append(search := JointSearch(drainage, own.shifted(-phases.places[number])))
        search.search([*struck, *(a | b for a, b in combinations(struck, 2) if cut_sets.order == 2)])
        for units in struck if cut_sets.order == 2 else ():
            search.search_with(units, longest_hours)
    shared = phases.joined([Cuts.of(it.rows) for it in searches])
    return replace(cut_sets, shared=shared, has_all_shared=all(it.is_complete for it in searches))
