"""Cut sets of plant in parallel: pumps, wells or mains between the same two places, at any number.

Notes
-----
Plant in parallel cuts anyone off only where it is the sole feed of its far end. It then forms a loop of its own in the
dominator tree, apart from the looped streets, and only such small blocks are searched. Each is reduced step by step:
two stretches in series become one that either blocks, and two in parallel one that it takes both to block. A cut set
is kept as its routes, any one unit of which blocks that route, so long mains are never multiplied out. All of a
network's sources count as parallel too, wherever they feed it.

References
----------
Duffin, R. J. (1965). Topology of series-parallel networks. Journal of Mathematical Analysis and Applications 10(2),
303-318.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from network.arrays import Flags, Ints, branch_tops, components, distinct, running_total, totals_by
from network.outages.cuts import Cut, Cuts
from network.outages.graph import SupplyGraph
from network.outages.isolation import Isolation
from network.outages.storage import Drainage, Span

# A block of more vertices than this is a town's streets.
_LARGEST_BLOCK = 5000
# Mains with many cross-connections have a vast number of cut sets. Those with the fewest routes are kept.
_MOST_WAYS = 24

# Vertices in the direction of flow, any one of which stops it; and routes that must all be stopped.
_Route = tuple[int, ...]
_Blocking = tuple[_Route, ...]


def parallel_cuts(drainage: Drainage, fewest: int = 3, only_node: int | None = None) -> Cuts:
    """Find the cut sets that take at least `fewest` routes in parallel. It is near-linear in the size of the graph.

    With `only_node`, those that cannot cut off the node in that row are left out.
    """
    graph = drainage.graph
    found = [it for block in _blocks(graph, fewest) for it in _reduced(graph, *block) if len(it[0]) >= fewest]
    sources = _routes_from_sources(drainage.isolation)
    if len(sources) >= fewest and not any(_holds(blocking, sources) for blocking, _ in found):
        found.append((sources, 0))
    if only_node is not None:
        passed = graph.route_to(only_node)
        found = [it for it in found if any(route[-1] in passed for route in it[0])]
    cuts = []
    for blocking, upstream in dict.fromkeys(found):
        routes = tuple(_whole_units(graph, route) for route in blocking)
        if not all(routes):
            continue
        for start, stop, hours in _cut_off_by_all(drainage, [route[-1] for route in blocking], upstream):
            first, last = int(graph.first_node[start]), int(graph.first_node[stop])
            if first < last and hours < np.inf:
                cuts.append(Cut(routes, first, last, hours))
    return Cuts.of(cuts)


def _blocks(graph: SupplyGraph, fewest: int) -> Iterator[tuple[list[tuple[int, int]], list[int], set[int]]]:
    """Each small looped block: its arcs, its vertices but for the one that feeds it, and those that supply anyone."""
    parent, stop, size = graph.parent, graph.stop, graph.size
    tails, heads = np.divmod(distinct((graph.tails * size + graph.heads)[graph.leads_onward]), size)
    across = parent[heads] != tails
    if not across.any():
        return
    tops = branch_tops(parent, stop, tails[across], heads[across])
    crossing = running_total(np.bincount(tails[across], minlength=size) - np.bincount(tops, minlength=size))
    on_loop = np.flatnonzero(crossing[stop] > crossing[:-1])
    block = components(size, np.append(tails[across], on_loop), np.append(heads[across], parent[on_loop]))
    sizes, meetings = np.bincount(block), np.bincount(block[heads[across]], minlength=block.max() + 1)
    is_searched = ((sizes <= _LARGEST_BLOCK) & (meetings >= fewest - 1))[block]
    feeds_more: Flags = totals_by(parent[1:], block[1:] != block[parent[1:]], size) > 0
    supplies = feeds_more | (np.diff(graph.demand_before) > 0)
    arcs = defaultdict(list)
    for tail, head in zip(tails[is_searched[heads]].tolist(), heads[is_searched[heads]].tolist(), strict=True):
        arcs[block[head]].append((tail, head))
    for own in arcs.values():
        vertices = sorted({head for _, head in own})
        yield own, vertices, {it for it in vertices if supplies[it]}


def _reduced(
    graph: SupplyGraph, arcs: list[tuple[int, int]], vertices: list[int], supplying: set[int]
) -> Iterator[tuple[_Blocking, int]]:
    """Each way to block stretches in parallel, with the vertex that they come from."""
    ways: dict[tuple[int, int], list[_Blocking]] = {arc: [] for arc in arcs}
    beside = defaultdict(set)
    for tail, head in arcs:
        beside[tail].add(head)
        beside[head].add(tail)
    movable = set(vertices) - {tank.vertex for tank in graph.tanks}
    # A vertex that supplies anyone may be the far end of the plant, so it goes only when nothing else can.
    for allowed in (movable - supplying, movable):
        waiting = sorted(allowed, reverse=True)
        while waiting:
            vertex = waiting.pop()
            if vertex not in allowed or len(beside[vertex]) != 2:
                continue
            first, second = beside.pop(vertex)
            for tail, head in [(first, second), (second, first)]:
                beside[tail] = beside[tail] - {vertex} | {head}
                waiting.append(tail)
                into, onward = ways.pop((tail, vertex), None), ways.pop((vertex, head), None)
                if into is None or onward is None:
                    continue
                through = _in_series([*into, *([((vertex,),)] if graph.unit[vertex] >= 0 else []), *onward])
                if (tail, head) in ways:
                    through = sorted((a + b for a, b in product(ways[tail, head], through)), key=len)[:_MOST_WAYS]
                    yield from ((blocking, tail) for blocking in through)
                ways[tail, head] = through


def _in_series(ways: list[_Blocking]) -> list[_Blocking]:
    """Join those that take one failure into a single route."""
    route = tuple(vertex for way in ways if len(way) == 1 for vertex in way[0])
    return [*([(route,)] if route else []), *(way for way in ways if len(way) > 1)]


def _routes_from_sources(isolation: Isolation) -> _Blocking:
    """For each source, the vertices that all its water passes before it meets any other; nothing if one has none."""
    graph, routes = isolation.graph, []
    for vertex in graph.entries.tolist():
        route, before = [], 0
        while len(onward := [it for it in graph.successors[vertex] if it != before]) <= 1:
            if not set(isolation.feeders(vertex)) <= {before, *onward}:
                break
            if graph.unit[vertex] >= 0:
                route.append(vertex)
            if not onward or graph.demand_before[vertex + 1] > graph.demand_before[vertex]:
                break
            before, vertex = vertex, onward[0]
        if not route:
            return ()
        routes.append(tuple(route))
    return tuple(routes)


def _holds(blocking: _Blocking, other: _Blocking) -> bool:
    """Whether each route of `other` starts in a route of `blocking`, which has no more of them."""
    return len(blocking) == len(other) and all(any(route[0] in it for it in blocking) for route in other)


def _whole_units(graph: SupplyGraph, route: _Route) -> tuple[int, ...]:
    """The units of a route. One that also lies elsewhere does more than block it, and has smaller cut sets."""
    units: Ints = graph.unit[list(route)]
    counts = Counter(units.tolist())
    return tuple(it for it, count in counts.items() if not graph.is_split[it] or count == len(graph.vertices_of[it]))


def _cut_off_by_all(drainage: Drainage, removed: list[int], upstream: int) -> list[Span]:
    """What these vertices cut off only when all are out; nothing if they cut `upstream` off, as it is then no feed."""
    spans = drainage.outage(removed)
    if any(start <= upstream < stop for start, stop, _ in spans):
        return []
    for spared in removed:
        for root in drainage.isolation.cut_off([it for it in removed if it != spared]):
            end = int(drainage.graph.stop[root])
            sides = [(it[0], min(it[1], root), it[2]) for it in spans] + [(max(it[0], end), *it[1:]) for it in spans]
            spans = [it for it in sides if it[0] < it[1]]
    return sorted(spans)
