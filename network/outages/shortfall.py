"""The outages that leave customers connected, but only to sources that are too small for them.

Notes
-----
An outage can add to a shortfall only if it parts some vertex from one source while another still reaches it. It then
also parts the first source from a *meeting point*: a vertex at which the other's water first enters what the first
reaches. So only the units that dominate a meeting point are tried, and `rationing` says what each does. A pair has one
member on a shortest route to a meeting point, and its other member dominates one once the first is out.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from network.arrays import Ints
from network.outages.areas import Areas
from network.outages.cuts import Cuts, stretches
from network.outages.dominators import dominator_tree, dominators_on_route
from network.outages.graph import SupplyGraph
from network.outages.pools import members
from network.outages.rationing import NO_SHARE, Ration, Rationing
from network.outages.trees import traced

# The search for pairs stops after it has visited this many vertices, which takes up to a few seconds.
_EFFORT = 1_000_000
# What one ration costs in those terms: a fixed part, and a part for each vertex, since it is done on whole arrays.
_RATION_EFFORT, _RATION_EFFORT_PER_VERTEX = 300, 0.15
_FIRM = -1
# One dominator tree takes about as long as the search along this many routes.
_MOST_ROUTES_SINGLY = 8


class Shortfalls(NamedTuple):
    """What outages take from connected nodes, beyond what those lack anyway.

    A pair among the `cuts` has only the share that its two units take beyond what each takes alone.
    `intact_m3_per_day` is what they lack anyway. `has_all_pairs` is false if the search for pairs was cut short.
    """

    cuts: Cuts
    intact_m3_per_day: float
    has_all_pairs: bool


class _Suspects(NamedTuple):
    """The vertices on the routes to meeting points; and for each unit that may part a source from one, from which."""

    on_routes: set[int]
    parting: dict[int, set[tuple[int, int]]]
    tree_count: int


def find_shortfalls(graph: SupplyGraph, merged: Areas, pair_order: Ints | None) -> Shortfalls:
    """Find the shortfall from each unit, each area that stuck valves merge and, if asked, each pair of units.

    The `merged` areas are numbered after the units. `pair_order` lists the units with the likeliest to be out first,
    or is None if pairs are not wanted.
    """
    rationing = Rationing(graph)
    suspects = _suspects(rationing, [], rationing.intact)
    alone = {unit: rationing.of(graph.vertices_of[unit]) for unit in suspects.parting} if pair_order is not None else {}
    tables = [
        short_cuts(rationing, [unit], alone.get(unit) or rationing.of(graph.vertices_of[unit]))
        for unit in sorted(suspects.parting)
    ]
    is_on_route = np.zeros(max(graph.segment.max(), merged.segments.max(initial=0)) + 2, dtype=np.intp)
    is_on_route[graph.segment[list(suspects.on_routes)]] = 1
    for area in np.flatnonzero(merged.totals(is_on_route)).tolist():
        removed = np.flatnonzero(np.isin(graph.segment, merged.take(np.array([area])).segments))
        tables.append(short_cuts(rationing, [graph.unit_count + area], rationing.of(removed.tolist())))
    pairs, has_all = ([], True) if pair_order is None else _pairs(rationing, suspects, alone, pair_order)
    return Shortfalls(
        Cuts.joined([*tables, *pairs]), float(rationing.intact.lacks @ np.diff(graph.demand_before)), has_all
    )


def _pairs(rationing: Rationing, suspects: _Suspects, alone: dict[int, Ration], order: Ints) -> tuple[list[Cuts], bool]:
    """The rows of the pairs, and whether all were tried."""
    graph, intact = rationing.graph, rationing.intact
    on_routes = set(graph.unit[list(suspects.on_routes)].tolist())
    blocks: list[Cuts] = []
    tried, effort = set(), 0.0
    for unit in (it for it in order.tolist() if it in on_routes):
        first = alone.get(unit, intact)
        found = _suspects(rationing, graph.vertices_of[unit], first)
        effort += found.tree_count * graph.size
        for partner, parted in found.parting.items():
            second = alone.get(partner, intact)
            is_apart = parted == suspects.parting.get(partner) and not first.sources & second.sources
            if (partner, unit) in tried or (is_apart and not graph.is_split[partner]):
                continue
            if effort > _EFFORT:
                return blocks, False
            tried.add((unit, partner))
            effort += _RATION_EFFORT + _RATION_EFFORT_PER_VERTEX * graph.size
            both = rationing.of(graph.vertices_of[unit] + graph.vertices_of[partner])
            counted = sum(np.maximum(it.lacks - intact.lacks, 0) for it in (first, second))
            blocks.append(short_cuts(rationing, [unit, partner], both._replace(lacks=both.lacks - counted)))
        if effort > _EFFORT:
            return blocks, False
    return blocks, True


def _suspects(rationing: Rationing, removed: Sequence[int], ration: Ration) -> _Suspects:
    """Which further units may add to the shortfall, with these vertices out already. `ration` is that outage's."""
    graph, is_left = rationing.graph, rationing.left(removed)
    feeders = {number: rationing.limited[[number]] for number in members(ration.sources)}
    if len(rationing.firm):
        feeders[_FIRM] = rationing.firm
    on_routes: set[int] = set()
    parting = defaultdict(set)
    for feeder, starts in feeders.items():
        before = rationing.routes(starts, removed)
        is_reached = before >= 0
        enters = is_reached[rationing.heads] & ~is_reached[rationing.tails] & is_left[rationing.tails]
        others = np.setdiff1d(rationing.limited[is_reached[rationing.limited]], starts)
        points = np.union1d(others, rationing.heads[enters]).tolist()
        routes = [np.array(traced(before, 0, point)) for point in points]
        for route, dominators in zip(routes, _dominators(rationing, starts, removed, routes), strict=True):
            on_routes.update(route[1:].tolist())
            # A unit of several vertices may part them though none of those is a dominator.
            passed = graph.unit[route[:0:-1]]
            split = passed[passed >= 0][graph.is_split[passed[passed >= 0]]]
            for unit in [*split.tolist(), *graph.unit[dominators].tolist()]:
                if unit >= 0:
                    parting[unit].add((feeder, int(route[-1])))
    return _Suspects(on_routes, dict(parting), len(feeders))


def _dominators(rationing: Rationing, starts: Ints, removed: Sequence[int], routes: list[Ints]) -> list[Ints]:
    """For each route, the vertices that all water from `starts` must pass on the way to its end, from there back."""
    graph = rationing.graph
    if len(routes) <= _MOST_ROUTES_SINGLY:
        return [dominators_on_route(graph.size, *rationing.arcs(starts, removed), it)[:0:-1] for it in routes]
    roots = starts[rationing.left(removed)[starts]].tolist()
    tree = dominator_tree(graph.successors, graph.predecessors, roots, removed)
    return [it[tree.dominates(it, int(it[-1]))][::-1] for it in routes]


def short_cuts(rationing: Rationing, units: Sequence[int], ration: Ration) -> Cuts:
    """The cut set of the units whose outage leaves this ration, for what it takes beyond the intact network's lack.

    It has a row for each run of vertices that lack the same share of their demand after the same time.
    """
    graph, share = rationing.graph, ration.lacks - rationing.intact.lacks
    first, last = stretches(graph.size, (share[1:] == share[:-1]) & (ration.hours[1:] == ration.hours[:-1]))
    start, stop, hours = graph.first_node[first], graph.first_node[last + 1], ration.hours[first]
    cuts = replace(Cuts.of_units([np.full(len(first), it) for it in units], start, stop, hours), share=share[first])
    return cuts.where((cuts.share > NO_SHARE) & (start < stop) & np.isfinite(hours))
