"""Who goes short, and from when, in a part of the network that only limited sources reach.

A limited source is an inflow, or a source with a stated capacity. Any other source is called firm.

Notes
-----
Whatever a firm source still reaches is served in full. The rest is divided into groups by the limited sources that
reach each. The groups with the least water for their demand are found as a minimum cut, and share that water in
proportion to demand; then the same is done for the groups and sources that are left. The total that goes short is
therefore the demand less the maximum flow, and no group could get more without a poorer one getting less. Tanks make up
what is lacking for as long as they last.

References
----------
Megiddo, N. (1974). Optimal flows in networks with multiple sources and sinks. Mathematical Programming 7, 97-107.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Floats, Ints, components, shortest_path_parents, totals_by
from network.outages.graph import SupplyGraph
from network.outages.pools import hours_of_supply, members

# A share of the demand that is smaller than this is a rounding error.
NO_SHARE = 1e-9


class Ration(NamedTuple):
    """For each vertex, the share of its demand that it `lacks` after `hours`; 0 where no source at all reaches it.

    `sources` is the set of limited sources on which some demand now depends, as bits.
    """

    lacks: Floats
    hours: Floats
    sources: int


class Rationing:
    """Works out the `Ration` of any outage of one supply graph."""

    def __init__(self, graph: SupplyGraph) -> None:
        self.graph = graph
        is_firm = np.isinf(graph.capacity_m3_per_day)
        self.firm, self.limited = graph.entries[is_firm], graph.entries[~is_firm]
        self._capacities: list[float] = graph.capacity_m3_per_day[~is_firm].tolist()
        self._demand = np.diff(graph.demand_before)
        self.tails, self.heads = graph.tails[graph.tails > 0], graph.heads[graph.tails > 0]
        self.intact = self.of([])

    def routes(self, starts: Ints, removed: Sequence[int]) -> Ints:
        """The vertex before each on a shortest route from `starts`: 0 for those, and negative if there is none."""
        return shortest_path_parents(self.graph.size, *self.arcs(starts, removed), 0)

    def arcs(self, starts: Ints, removed: Sequence[int]) -> tuple[Ints, Ints]:
        """The tails and heads of the arcs into what is still in service, with vertex 0 feeding just the `starts`."""
        tails, heads = np.append(np.zeros_like(starts), self.tails), np.append(starts, self.heads)
        is_kept = self.left(removed)[heads]
        return tails[is_kept], heads[is_kept]

    def left(self, removed: Sequence[int]) -> Flags:
        """Whether each vertex is still in service."""
        is_left = np.ones(self.graph.size, dtype=bool)
        is_left[[0, *removed]] = False
        return is_left

    def of(self, removed: Sequence[int]) -> Ration:
        """What each vertex lacks with these vertices out of service."""
        size, tanks = self.graph.size, self.graph.tanks
        is_weak = self.left(removed) & (self.routes(self.firm, removed) < 0)
        if not is_weak[self.limited].any():
            return Ration(np.zeros(size), np.zeros(size), 0)
        # Water moves freely within a block, so each is reached by one set of sources and one set of tanks.
        inside = is_weak[self.tails] & is_weak[self.heads]
        tails, heads = self.tails[inside], self.heads[inside]
        labels = components(size, tails, heads, both_ways=True)
        block = np.zeros(size, dtype=np.intp)
        block[is_weak] = np.unique(labels[is_weak], return_inverse=True)[1] + 1
        count, across = int(block.max()) + 1, block[tails] != block[heads]
        onward = defaultdict(list)
        for tail, head in zip(block[tails[across]].tolist(), block[heads[across]].tolist(), strict=True):
            onward[tail].append(head)
        sources_at = _reaching(block[self.limited].tolist(), onward, count)
        tank_blocks = [int(block[tank.vertex]) for tank in tanks]
        tanks_at = _reaching(tank_blocks, onward, count)

        demand = totals_by(block, self._demand * is_weak, count).tolist()
        wanted = _summed(sources_at, demand)
        met = fair_shares({sources: m3 for sources, m3 in wanted.items() if sources and m3 > 0}, self._capacities)
        lacks = np.array([1 - met.get(sources, 1.0) if sources else 1.0 for sources in sources_at])
        reached_by = {tank: tanks_at[at] for tank, at in enumerate(tank_blocks) if at}
        hours = hours_of_supply(tanks, reached_by, _summed(tanks_at, (lacks * demand).tolist()))
        # What no source reaches draws on the tanks too, but its outage is a suspension and is counted as that.
        lacks[[not sources for sources in sources_at]] = 0
        return Ration(lacks[block], np.array([hours[it] for it in tanks_at])[block], reduce(or_, met, 0))


def _reaching(starts: list[int], onward: Mapping[int, list[int]], count: int) -> list[int]:
    """For each block, the set of the starts that reach it, as bits. A start in block 0 is out of the question."""
    reached = [0] * count
    for number, start in enumerate(starts):
        waiting = [start] if start else []
        while waiting:
            block = waiting.pop()
            if not reached[block] >> number & 1:
                reached[block] |= 1 << number
                waiting += onward.get(block, ())
    return reached


def _summed(keys: list[int], values: list[float]) -> dict[int, float]:
    totals: dict[int, float] = defaultdict(float)
    for key, value in zip(keys, values, strict=True):
        totals[key] += value
    return totals


def fair_shares(demand: Mapping[int, float], capacities: Sequence[float]) -> dict[int, float]:
    """The share of each group's demand that is met. A group goes by the set of sources that reach it, as bits.

    Source 0 alone reaches 40 m³/day, and gives all of its 10 to that. Source 1 is then left to serve the rest:

    >>> fair_shares({0b01: 40, 0b11: 100}, [10, 50])
    {1: 0.25, 3: 0.5}
    """
    met, left, unspent = dict.fromkeys(demand, 1.0), set(demand), list(capacities)
    while left:
        poorest, poorer = set[int](), set(left)
        while poorer and poorer != poorest:
            poorest = poorer
            sources = list(members(reduce(or_, poorest)))
            share = min(sum(unspent[it] for it in sources) / sum(demand[it] for it in poorest), 1.0)
            poorer = _unable_to_have({it: share * demand[it] for it in poorest}, unspent)
        if share >= 1 - NO_SHARE:
            break
        met.update(dict.fromkeys(poorest, share))
        left -= poorest
        for source in sources:
            unspent[source] = 0.0
    return met


def _unable_to_have(wanted: Mapping[int, float], capacities: Sequence[float]) -> set[int]:
    """The groups that together want most beyond what their sources can give."""
    if len(wanted) == 1 or not any(wanted.values()):
        return set()
    import networkx as nx

    # Its flows are exact only in whole numbers.
    scale, flows = 1e12 / sum(wanted.values()), nx.DiGraph()
    for group, m3 in wanted.items():
        flows.add_edge("demand", group, capacity=round(m3 * scale))
        for source in members(group):
            flows.add_edge(group, ("source", source))
            flows.add_edge(("source", source), "supply", capacity=round(capacities[source] * scale))
    _, (short, _) = nx.minimum_cut(flows, "demand", "supply")
    return set(wanted) & set(short)
