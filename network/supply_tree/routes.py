"""Gathers pairs of units into routes that stand in parallel."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeVar

from network.outages.cuts import Routes

# A unit, or several in series.
_Part = TypeVar("_Part", int, tuple[int, ...])


def routes_of_pairs(pairs: Iterable[tuple[int, ...]]) -> Iterator[Routes]:
    """Two routes at a time, such that each pair is a unit of the one with a unit of the other, once.

    >>> list(routes_of_pairs([(1, 3), (1, 4), (2, 3), (2, 4)]))
    [((1, 2), (3, 4))]
    """
    partners = _partners(pairs)
    routes = _alike(partners)
    number = {unit: place for place, units in enumerate(routes) for unit in units}
    left = [{number[unit] for unit in partners[units[0]]} for units in routes]
    for others in left:
        if others:
            second = sorted(others)
            first = [other for other in sorted(left[second[0]]) if left[other] >= others]
            for one in first:
                left[one].difference_update(second)
            for other in second:
                left[other].difference_update(first)
            yield tuple(tuple(unit for place in side for unit in routes[place]) for side in (first, second))


def in_series(pairs: Iterable[tuple[_Part, ...]]) -> list[list[_Part]]:
    """The members of some pairs, grouped into those that are in series: they have the same partners."""
    return _alike(_partners(pairs))


def _partners(pairs: Iterable[tuple[_Part, ...]]) -> dict[_Part, set[_Part]]:
    partners = defaultdict(set)
    for one, other in pairs:
        partners[one].add(other)
        partners[other].add(one)
    return partners


def _alike(partners: dict[_Part, set[_Part]]) -> list[list[_Part]]:
    alike = defaultdict(list)
    for one in sorted(partners):
        alike[frozenset(partners[one])].append(one)
    return list(alike.values())
