"""The steps by which a target goes short: each a share of its demand, and the cut sets that take that share.

Notes
-----
The losses of all cut sets add up, but in a fault tree a cut set absorbs any that holds it. So each step gets an event
of its own for its share, which keeps it apart from the others, and within a step no cut set holds another.
"""

from collections import Counter, defaultdict
from itertools import product
from typing import NamedTuple

from network.arrays import Floats, running_total
from network.outages.cuts import Cut, Cuts, Routes
from network.supply_tree.names import tidy


class Step(NamedTuple):
    """Each cut set in `delays` takes this `share` of the target's demand, after its hours. All are of one size."""

    share: float
    delays: dict[Routes, float]


def find_steps(cuts: Cuts, demand: Floats) -> list[Step]:
    """The steps of some shortfalls, fewest failures first. `demand` is the target's, at each node of the graph."""
    before = running_total(demand)
    alike: defaultdict[tuple[int, float], list[Cut]] = defaultdict(list)
    for cut in cuts.touching(demand > 0):
        alike[len(cut.routes), tidy(cut.hours)].append(cut)

    steps: defaultdict[tuple[int, float, int], dict[Routes, float]] = defaultdict(dict)
    for size in sorted({size for size, _ in alike}):
        rows = {hours: alike[size, hours] for its_size, hours in sorted(alike) if its_size == size}
        parts = _parts({route for same in rows.values() for cut in same for route in cut.routes})
        # One cut set may take the same share again, after more hours.
        taken: Counter[tuple[Routes, float]] = Counter()
        for hours, same in rows.items():
            shares: defaultdict[Routes, float] = defaultdict(float)
            for cut in same:
                for routes in product(*(parts[it] for it in cut.routes)):
                    shares[tuple(sorted(routes))] += cut.share * (before[cut.stop] - before[cut.start]) / before[-1]
            for routes, exact in shares.items():
                share = tidy(exact)
                steps[size, -share, taken[routes, share]][routes] = hours
                taken[routes, share] += 1
    return [Step(-key[1], steps[key]) for key in sorted(steps)]


def _parts(routes: set[tuple[int, ...]]) -> dict[tuple[int, ...], list[tuple[int, ...]]]:
    """Divide each route where it overlaps others, so that any two parts are the same or have no unit in common."""
    holders: defaultdict[int, list[tuple[int, ...]]] = defaultdict(list)
    for route in routes:
        for unit in route:
            holders[unit].append(route)
    together: defaultdict[frozenset[tuple[int, ...]], list[int]] = defaultdict(list)
    for unit in sorted(holders):
        together[frozenset(holders[unit])].append(unit)
    parts = defaultdict(list)
    for its_routes, units in together.items():
        for route in its_routes:
            parts[route].append(tuple(units))
    return parts
