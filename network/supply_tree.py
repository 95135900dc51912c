"""Arranges the cut sets of a node or a zone as a fault tree that a person can read.

Units in series stand under one OR. Pairs are gathered into routes, and parallel routes stand under an AND.
Whatever storage delays stands under a detention gate, one for each distinct time.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from math import inf

from faulttree import Gate, all_of, any_of, detention
from faulttree.model import Node
from network.arrays import Flags, hop_counts
from network.outages.cuts import Cuts, PairCuts
from network.outages.graph import SupplyGraph

Route = tuple[int, ...]


class Names:
    """Hands out names that no other part of a tree has."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def claim(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def renumbered(self) -> "Names":
        """For another tree over the same events."""
        other = Names()
        other._taken = set(self._taken)
        return other

    def numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        return self.claim(f"{stem}_{self._counts[stem]}")


def tidy(figure: float) -> float:
    """A figure to ten digits, which reads better and changes no result."""
    return float(f"{figure:.10g}")


def supply_formula(
    graph: SupplyGraph, singles: Cuts, pairs: PairCuts, target: Flags, failure_of: Callable[[int], Node], names: Names
) -> Node:
    """Happens while any of the `target` nodes of the graph is dry.

    `failure_of` gives the event or gate of a unit, and the same one each time.
    """
    singles, pairs = singles.touching(target), pairs.touching(target)
    alone: dict[int, float] = {}
    for unit, hours in zip(singles.unit.tolist(), map(tidy, singles.hours), strict=True):
        alone[unit] = min(hours, alone.get(unit, inf))
    together: dict[tuple[int, int], float] = {}
    for unit, partner, hours in zip(pairs.unit.tolist(), pairs.partner.tolist(), map(tidy, pairs.hours), strict=True):
        if hours < min(alone.get(unit, inf), alone.get(partner, inf), together.get((unit, partner), inf)):
            together[unit, partner] = hours

    hops = hop_counts(graph.size, graph.tails, graph.heads, 0)

    def from_source(unit: int) -> tuple[float, int]:
        return hops[graph.vertices_of[unit]].min(), unit

    routes: dict[Route, Node] = {}

    def route(units: Route) -> Node:
        if units not in routes:
            routes[units] = any_of(map(failure_of, units))
            if len(units) > 1:
                routes[units] = Gate(names.numbered("route"), routes[units], label="A route is broken")
        return routes[units]

    series: defaultdict[float, list[Node]] = defaultdict(list)
    for unit in sorted(alone, key=from_source):
        series[alone[unit]].append(failure_of(unit))
    by_hours: defaultdict[float, list[tuple[int, int]]] = defaultdict(list)
    for pair, hours in together.items():
        by_hours[hours].append(pair)
    for hours, found in sorted(by_hours.items(), reverse=True):
        for sides in _parallel_routes(found, from_source):
            both = all_of(any_of(map(route, side)) for side in sides)
            series[hours].append(Gate(names.numbered("parallel"), both, label="Both ways are broken at once"))

    inputs: list[Node] = []
    for hours in sorted(series.keys() - {0}, reverse=True):
        cause = any_of(series[hours])
        if len(series[hours]) > 1:
            cause = Gate(names.numbered("inflow"), cause, label="The storage is cut off")
        inputs.append(
            Gate(names.numbered("storage"), detention(cause, hours), label=f"Storage runs dry after {hours:.3g} h")
        )
    return any_of([*inputs, *series[0]])


def _parallel_routes(
    pairs: list[tuple[int, int]], order: Callable[[int], tuple[float, int]]
) -> Iterator[tuple[list[Route], list[Route]]]:
    """Two lists of routes at a time, such that each pair is a unit of the one with a unit of the other, once."""
    partners: defaultdict[int, set[int]] = defaultdict(set)
    for unit, partner in pairs:
        partners[unit].add(partner)
        partners[partner].add(unit)
    # Units with the same partners are in series.
    alike: defaultdict[frozenset[int], list[int]] = defaultdict(list)
    for unit in sorted(partners, key=order):
        alike[frozenset(partners[unit])].append(unit)
    routes = [tuple(units) for units in alike.values()]
    number = {unit: place for place, units in enumerate(routes) for unit in units}
    left = [{number[unit] for unit in units} for units in alike]
    for place, others in enumerate(left):
        if others:
            second = sorted(others)
            first = [other for other in sorted(left[second[0]]) if left[other] >= others]
            assert place in first
            for one in first:
                left[one].difference_update(second)
            for other in second:
                left[other].difference_update(first)
            yield [routes[one] for one in first], [routes[other] for other in second]
