"""Gathers cut sets of several units into routes that stand in parallel.

A *block* is a list of routes, and stands for every set that takes one unit from each.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

Block = list[frozenset[int]]


def blocks_of(cut_sets: Collection[tuple[int, ...]]) -> list[Block]:
    """Find few blocks that together stand for just these sets.

    >>> [list(map(sorted, block)) for block in blocks_of([(1, 3), (1, 4), (2, 3), (2, 4)])]
    [[[1, 2], [3, 4]]]
    >>> [sorted(map(sorted, block)) for block in blocks_of([(1, 3, 4), (2, 3, 4)])]
    [[[1, 2], [3], [4]]]
    """
    return [*_of_pairs([it for it in cut_sets if len(it) == 2]), *_of_larger([it for it in cut_sets if len(it) > 2])]


def _of_pairs(pairs: list[tuple[int, ...]]) -> Iterator[Block]:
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
            yield [frozenset(unit for place in side for unit in routes[place]) for side in (first, second)]


def _of_larger(cut_sets: list[tuple[int, ...]]) -> list[Block]:
    """Join blocks that differ in one route, until none do."""
    blocks = [frozenset(frozenset([unit]) for unit in units) for units in cut_sets]
    while True:
        by_rest: defaultdict[frozenset[frozenset[int]], list[frozenset[int]]] = defaultdict(list)
        for block in blocks:
            for route in sorted(block, key=min):
                by_rest[block - {route}].append(route)
        left, joined = dict.fromkeys(blocks), []
        for rest, routes in sorted(by_rest.items(), key=lambda item: -len(item[1])):
            if len(routes) > 1 and all(rest | {route} in left for route in routes):
                for route in routes:
                    del left[rest | {route}]
                joined.append(rest | {frozenset().union(*routes)})
        if not joined:
            return [sorted(block, key=min) for block in blocks]
        blocks = list(dict.fromkeys([*joined, *left]))
