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
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.outages.areas import Areas
from network.outages.cuts import Cuts, PairCuts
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


@dataclass(frozen=True, eq=False)
class ShortCuts(Cuts):
    """Rows whose nodes do not go dry after `hours`, but go without this `share` of their demand."""

    share: Floats

    @property
    def shares(self) -> Floats:
        return self.share


@dataclass(frozen=True, eq=False)
class ShortPairs(PairCuts):
    """Rows for the `share` of their demand that two units together take, beyond what each takes alone."""

    share: Floats

    @property
    def shares(self) -> Floats:
        return self.share


class Shortfalls(NamedTuple):
    """What outages take from connected nodes, beyond what those lack anyway.

    `intact_m3_per_day` is what they lack anyway. `has_all_pairs` is false if the search for pairs was cut short.
    """

    singles: ShortCuts
    pairs: ShortPairs
    intact_m3_per_day: float
    has_all_pairs: bool


class _Suspects(NamedTuple):
    """The vertices on the routes to meeting points; and for each unit that may part a source from one, from which."""

    on_routes: set[int]
    parting: dict[int, set[tuple[int, int]]]
    tree_count: int


def find_shortfalls(graph: SupplyGraph, areas: Areas, segment_count: int, pair_order: Ints | None) -> Shortfalls:
    """Find the shortfall from each area, each piece of equipment and, if asked, each pair of units.

    The first `segment_count` areas are the segments with pipes. The `unit` of a single row is the number of its area
    or, after those, of its equipment. `pair_order` lists the units with the likeliest to be out first, or is None if
    pairs are not wanted.
    """
    rationing = Rationing(graph)
    suspects = _suspects(rationing, [], rationing.intact)
    alone = {unit: rationing.of(graph.vertices_of[unit]) for unit in suspects.parting} if pair_order is not None else {}
    rows = {}
    for unit in suspects.parting:
        number = unit if unit < segment_count else unit - segment_count + len(areas)
        rows[number] = short_rows(rationing, number, alone.get(unit) or rationing.of(graph.vertices_of[unit]))
    is_on_route = np.zeros(max(graph.segment.max(), areas.segments.max(initial=0)) + 2, dtype=np.intp)
    is_on_route[graph.segment[list(suspects.on_routes)]] = 1
    merged = np.flatnonzero(areas.totals(is_on_route))
    for area in merged[merged >= segment_count].tolist():
        removed = np.flatnonzero(np.isin(graph.segment, areas.take(np.array([area])).segments))
        rows[area] = short_rows(rationing, area, rationing.of(removed.tolist()))
    pairs, has_all = ([], True) if pair_order is None else _pairs(rationing, suspects, alone, pair_order)
    return Shortfalls(
        ShortCuts.joined([rows[number] for number in sorted(rows)]),
        ShortPairs.joined(pairs),
        float(rationing.intact.lacks @ np.diff(graph.demand_before)),
        has_all,
    )


def _pairs(
    rationing: Rationing, suspects: _Suspects, alone: dict[int, Ration], order: Ints
) -> tuple[list[ShortPairs], bool]:
    """The rows of the pairs, and whether all were tried."""
    graph, intact = rationing.graph, rationing.intact
    on_routes = set(graph.unit[list(suspects.on_routes)].tolist())
    blocks: list[ShortPairs] = []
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
            rows = short_rows(rationing, unit, both._replace(lacks=both.lacks - counted))
            partners, never = np.full(len(rows.unit), partner), np.full(len(rows.unit), np.inf)
            blocks.append(ShortPairs(rows.unit, rows.start, rows.stop, rows.hours, partners, never, never, rows.share))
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


def short_rows(rationing: Rationing, unit: int, ration: Ration) -> ShortCuts:
    """One row for each run of vertices that lack the same further share of their demand after the same time."""
    graph, share = rationing.graph, ration.lacks - rationing.intact.lacks
    edges = np.flatnonzero((share[1:] != share[:-1]) | (ration.hours[1:] != ration.hours[:-1])) + 1
    first, stop = np.append(0, edges), np.append(edges, graph.size)
    start, stop = graph.first_node[first], graph.first_node[stop]
    rows = ShortCuts(np.full(len(first), unit), start, stop, ration.hours[first], share[first])
    return rows.where((rows.share > NO_SHARE) & (start < stop) & np.isfinite(rows.hours))
