"""Finds where many cut sets say one thing: that any k of n routes are out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from network.outages.cuts import Routes
from network.supply_tree.routes import in_series

Route = tuple[int, ...]
_CutSet = frozenset[Route]


class Vote(NamedTuple):
    """Any `needed` of the routes in the `pool` are out, and so are all of those `beside` it."""

    needed: int
    pool: Routes
    beside: Routes


def find_votes(cut_sets: Iterable[Routes]) -> tuple[list[Vote], list[Routes]]:
    """Gather cut sets of one size into votes. Returns those, and the cut sets that are in none.

    >>> a, b, c, d = (1,), (2,), (3,), (4, 5)
    >>> find_votes([(a, b), (a, c), (b, c), (c, d), (d, (6,))])
    ([Vote(needed=2, pool=((1,), (2,), (3,)), beside=())], [((3,), (4, 5)), ((4, 5), (6,))])
    """
    cut_sets = sorted(cut_sets)
    size = len(cut_sets[0])
    # Pairs come unit by unit, so their routes must first be put together.
    whole = {it: sum(parts, ()) for parts in in_series(cut_sets if size == 2 else ()) for it in parts}
    left: dict[_CutSet, list[Routes]] = {}
    for routes in cut_sets:
        left.setdefault(frozenset(whole.get(it, it) for it in routes), []).append(routes)
    # Of a pair, "any 1 of these" is no more than a route.
    votes = [it for needed in range(size, 0 if size > 2 else 1, -1) for it in _take_votes(left, needed)]
    return votes, [routes for alike in left.values() for routes in alike]


def _take_votes(left: dict[_CutSet, list[Routes]], needed: int) -> Iterator[Vote]:
    """Grow a vote from each cut set, one route at a time, and take the cut sets that it stands for out of `left`."""
    completing: defaultdict[_CutSet, set[Route]] = defaultdict(set)
    for cut_set in left:
        for route in cut_set:
            completing[cut_set - {route}].add(route)
    for seed in [*left]:
        if seed not in left:
            continue
        stands_in_for: defaultdict[Route, list[Route]] = defaultdict(list)
        for route in sorted(seed):
            for other in completing[seed - {route}] - seed:
                stands_in_for[other].append(route)
        others = sorted(other for other, routes in stands_in_for.items() if len(routes) >= needed)
        if not others:
            continue
        pool = stands_in_for[others[0]][:needed]
        beside = seed.difference(pool)
        for other in others:
            if all(beside.union([other], rest) in left for rest in combinations(pool, needed - 1)):
                pool.append(other)
        if len(pool) > needed:
            for cut_set in map(beside.union, combinations(pool, needed)):
                del left[cut_set]
                for route in cut_set:
                    completing[cut_set - {route}].remove(route)
            yield Vote(needed, tuple(sorted(pool)), tuple(sorted(beside)))
