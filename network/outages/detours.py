"""Finds the partners with which one unit cuts more off from the sources, whichever way the arcs run.

Notes
-----
What a pair cuts off, and neither unit alone, starts at a vertex that the first unit's outage borders. With that unit
out, one route to such a vertex is found. A vertex of the route is a partner if no detour passes it by. Detours are
sought upstream, heading for the far end by another way in, so the search seldom strays far from two routes.
"""

from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from network.arrays import hop_counts
from network.outages.isolation import Isolation

# In a smaller subtree, to search it all is quicker than to work out which way to head.
_FEWEST_TO_STEER = 1000


class Detours:
    """Answers for any number of units of one supply graph. `steps` counts the vertices that it has visited."""

    def __init__(self, isolation: Isolation) -> None:
        self._isolation, self._graph = isolation, isolation.graph
        self._depth: list[float] = hop_counts(self._graph.size, self._graph.tails, self._graph.heads, 0).tolist()
        self._other_ways: dict[int, list[float]] = {}
        self.steps = 0

    def partners(self, removed: list[int]) -> set[int]:
        """The vertices that, with the `removed` ones out, cut off something that they do not cut off alone."""
        isolation = self._isolation
        roots = isolation.cut_off(removed)
        bordering = {head for root in roots for head in isolation.exits(root)}
        found: set[int] = set()
        for vertex in bordering:
            if vertex and not any(root <= vertex < isolation.stop[root] for root in roots):
                found.update(self._unavoidable(self._route(vertex, removed), removed))
        return found

    def _route(self, start: int, removed: list[int]) -> list[int]:
        """A route upstream from a vertex to its immediate dominator, which avoids the removed vertices."""
        top, depth, predecessors = self._isolation.parent[start], self._depth, self._graph.predecessors
        onward = dict.fromkeys([start, *removed], -1)
        waiting = [(0.0, start)]
        while top not in onward:
            _, vertex = heappop(waiting)
            for tail in predecessors[vertex]:
                if tail not in onward:
                    onward[tail] = vertex
                    heappush(waiting, (depth[tail], tail))
        self.steps += len(onward)
        route = [top]
        while route[-1] != start:
            route.append(onward[route[-1]])
        return route[::-1]

    def _unavoidable(self, route: list[int], removed: list[int]) -> Iterator[int]:
        """The inner vertices of a route that every route between its ends passes."""
        last, predecessors = len(route) - 1, self._graph.predecessors
        if last < 2:
            return
        distance = self._distances(route[-1], route[-2])
        place = {vertex: number for number, vertex in enumerate(route)}
        seen, waiting = set(removed), [(0.0, route[0])]
        furthest, opened = 0, 1
        while furthest < last:
            if not waiting:
                yield route[furthest]
                waiting, opened = [(0.0, route[furthest])], furthest + 1
            _, vertex = heappop(waiting)
            for tail in predecessors[vertex]:
                if tail in place:
                    furthest = max(furthest, place[tail])
                elif tail not in seen:
                    seen.add(tail)
                    heappush(waiting, (distance[tail], tail))
            while opened < furthest:
                heappush(waiting, (distance[route[opened]], route[opened]))
                opened += 1
        self.steps += len(seen)

    def _distances(self, top: int, avoided: int) -> list[float]:
        """The fewest arcs from `top` to each vertex without passing its child `avoided`. They only steer the search."""
        graph = self._graph
        if graph.stop[top] - top < _FEWEST_TO_STEER:
            return self._depth
        if avoided not in self._other_ways:
            kept = np.flatnonzero(graph.heads != avoided)
            self._other_ways[avoided] = hop_counts(graph.size, graph.tails[kept], graph.heads[kept], top).tolist()
            self.steps += graph.size // 10
        return self._other_ways[avoided]
