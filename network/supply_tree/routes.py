"""Gathers pairs of units into routes that stand in parallel."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from network.outages.cuts import Routes


def routes_of_pairs(pairs: Iterable[tuple[int, ...]]) -> Iterator[Routes]:
    """Two routes at a time, such that each pair is a unit of the one with a unit of the other, once.

    >>> list(routes_of_pairs([(1, 3), (1, 4), (2, 3), (2, 4)]))
    [((1, 2), (3, 4))]
    """
    partners: defaultdict[int, set[int]] = defaultdict(set)
    for unit, partner in pairs:
        partners[unit].add(partner)
        partners[partner].add(unit)
    # Units with the same partners are in series.
    alike: defaultdict[frozenset[int], list[int]] = defaultdict(list)
    for unit in sorted(partners):
        alike[frozenset(partners[unit])].append(unit)
    routes = list(alike.values())
    number = {unit: place for place, units in enumerate(routes) for unit in units}
    left = [{number[unit] for unit in units} for units in alike]
    for others in left:
        if others:
            second = sorted(others)
            first = [other for other in sorted(left[second[0]]) if left[other] >= others]
            for one in first:
                left[one].difference_update(second)
            for other in second:
                left[other].difference_update(first)
            yield tuple(tuple(unit for place in side for unit in routes[place]) for side in (first, second))
