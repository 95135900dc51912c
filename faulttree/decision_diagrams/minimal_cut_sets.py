"""All minimal cut sets of a top, held without listing them: counted, summed, and drawn most likely first."""

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

from faulttree.decision_diagrams.modular_bdd import ModularBdd
from faulttree.decision_diagrams.zbdd import Zbdd
from faulttree.lambda_tau import Outage, overlap
from faulttree.model import Event

# Costs are −log p in whole units, so that equal products tie exactly.
_UNITS_PER_E_FOLD = 10**11
_COST_OF_ZERO = 10**6 * _UNITS_PER_E_FOLD


class MinimalCutSets:
    """Each node is a choice: `low`, or `high` with an event or with any set of an inner module's node.

    Node 0 has no set and node 1 the empty one. Nodes come after their branches.
    """

    def __init__(self, modules: ModularBdd) -> None:
        self._limits = modules.builder.limits
        self._nodes: list[tuple[Event | int, int, int]] = [(0, 0, 0), (0, 0, 0)]
        meaning: dict[int, Event | int] = dict(modules.events)
        for number, diagram in modules.diagrams.items():
            sets = Zbdd(diagram, self._limits)
            numbers = {0: 0, 1: 1}
            for node in sets.nodes():
                numbers[node] = len(self._nodes)
                item = meaning[diagram.graph.variables[sets.place[node]]]
                self._nodes.append((item, numbers[sets.low[node]], numbers[sets.high[node]]))
            meaning[number] = self._root = numbers[sets.root]

    def total(self, weights: Mapping[Event, Any]) -> Any:
        """The sum over cut sets of the product of their events' weights. Whole weights give a whole sum."""
        return self._totals(weights)[self._root]

    def slopes(self, weights: Mapping[Event, float]) -> dict[Event, float]:
        """The derivative of `total` by each event's weight."""
        sums = self._totals(weights)
        reached, slopes = [0.0] * len(sums), dict.fromkeys(weights, 0.0)
        reached[self._root] = 1.0
        for node in range(len(sums) - 1, 1, -1):
            item, low, high = self._nodes[node]
            reached[low] += reached[node]
            if isinstance(item, int):
                reached[high] += reached[node] * sums[item]
                reached[item] += reached[node] * sums[high]
            else:
                reached[high] += reached[node] * weights[item]
                slopes[item] += reached[node] * sums[high]
        return slopes

    def _totals(self, weights: Mapping[Event, Any]) -> list[Any]:
        sums: list[Any] = [0, 1]
        for item, low, high in self._nodes[2:]:
            sums.append(sums[low] + sums[high] * (sums[item] if isinstance(item, int) else weights[item]))
        return sums

    def outage(self, outages: Mapping[Event, Outage]) -> Outage:
        """The lambda-tau sum over cut sets."""
        sums = [Outage(0.0, 0.0), Outage(0.0, 1.0)]
        for item, low, high in self._nodes[2:]:
            rate, down = overlap(sums[high], sums[item] if isinstance(item, int) else outages[item])
            sums.append(Outage(sums[low].rate_per_hour + rate, sums[low].unavailability + down))
        return sums[self._root]

    def likeliest(self, chances: Mapping[Event, float], max_order: int | None = None) -> Iterator[list[Event]]:
        """The cut sets by falling product of chances, by a best-first search."""
        costs = {
            event: round(-math.log(chance) * _UNITS_PER_E_FOLD) if chance else _COST_OF_ZERO
            for event, chance in chances.items()
        }
        least = self._least(costs)
        fewest = self._least(dict.fromkeys(chances, 1)) if max_order is not None else least
        ticket = count(0, -1)
        # An entry is a partial set. Its open nodes and its events are linked lists; its cost and size are the least
        # that it can end with. The newest of equal entries goes first, so ties are searched depth first.
        queue: list[Any] = [(least[self._root], 0, fewest[self._root], (self._root, None), None)]
        while queue and self._root:
            self._limits.check_time()
            cost, _, size, waiting, chosen = heapq.heappop(queue)
            if max_order is not None and size > max_order:
                continue
            while waiting and waiting[0] == 1:
                waiting = waiting[1]
            if waiting is None:
                yield list(_linked(chosen))
                continue
            node, rest = waiting
            item, low, high = self._nodes[node]
            cost, size = cost - least[node], size - fewest[node]
            if low:
                heapq.heappush(queue, (cost + least[low], next(ticket), size + fewest[low], (low, rest), chosen))
            cost, size, rest = cost + least[high], size + fewest[high], (high, rest)
            if isinstance(item, int):
                if item:
                    heapq.heappush(queue, (cost + least[item], next(ticket), size + fewest[item], (item, rest), chosen))
            else:
                heapq.heappush(queue, (cost + costs[item], next(ticket), size + 1, rest, (item, chosen)))

    def _least(self, costs: Mapping[Event, int]) -> list[int]:
        least = [10**30, 0]
        for item, low, high in self._nodes[2:]:
            least.append(min(least[low], least[high] + (least[item] if isinstance(item, int) else costs[item])))
        return least


def _linked(chain: Any) -> Iterator[Event]:
    while chain:
        item, chain = chain
        yield item
