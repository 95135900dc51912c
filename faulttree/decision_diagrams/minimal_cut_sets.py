"""All minimal cut sets of a top event, held without listing them: counted, summed, and yielded most likely first.

Notes
-----
The zero-suppressed diagrams of all modules are joined into one. A sum over cut sets of a product over their events then
takes one pass over the nodes, however many sets there are. To list the likeliest, each event costs −log p, and one pass
finds the least cost below each node. A best-first (A*) search with that exact bound goes straight to each next set.

References
----------
Rauzy (1993). New algorithms for fault trees analysis. Reliability Engineering & System Safety 40(3), 203-211.

Hart, Nilsson and Raphael (1968). A formal basis for the heuristic determination of minimum cost paths. IEEE
Transactions on Systems Science and Cybernetics 4(2), 100-107.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

from faulttree.decision_diagrams.modular_bdd import ModularBdd
from faulttree.decision_diagrams.zbdd import minimal_sets
from faulttree.lambda_tau import Outage, overlap
from faulttree.model import Event

# Costs are −log p in whole units, so that equal products tie exactly.
_UNITS_PER_E_FOLD = 10**11
_COST_OF_ZERO = 10**6 * _UNITS_PER_E_FOLD
_COST_OF_NO_SET = 10**30


class MinimalCutSets:
    """The minimal cut sets of a `ModularBdd`.

    Node 0 holds no set, and node 1 only the empty one. Any other is (item, low, high), and comes after its branches.
    It holds the sets of `low`, and those of `high` with the item added. The item is an event, or the node of an inner
    module, which stands for any one of that module's sets.
    """

    def __init__(self, bdd: ModularBdd) -> None:
        self._limits = bdd.builder.limits
        self._nodes: list[tuple[Event | int, int, int]] = [(0, 0, 0), (0, 0, 0)]
        meaning: dict[int, Event | int] = dict(bdd.events)
        for number, diagram in bdd.diagrams.items():
            root, nodes = minimal_sets(diagram, bdd.builder)
            numbers = {0: 0, 1: 1}
            for node, variable, low, high in nodes:
                numbers[node] = len(self._nodes)
                self._nodes.append((meaning[variable], numbers[low], numbers[high]))
            meaning[number] = self._root = numbers[root]

    def total(self, weights: Mapping[Event, Any]) -> Any:
        """Sum, over the cut sets, the product of their events' weights.

        With probabilities this is the rare-event approximation, and with the integer 1 the exact number of sets.
        """
        return self._totals(weights)[self._root]

    def derivatives(self, weights: Mapping[Event, float]) -> dict[Event, float]:
        """Return the derivative of `total` by each event's weight."""
        sums = self._totals(weights)
        reached, derivatives = [0.0] * len(sums), dict.fromkeys(weights, 0.0)
        reached[self._root] = 1.0
        for node in range(len(sums) - 1, 1, -1):
            item, low, high = self._nodes[node]
            reached[low] += reached[node]
            if isinstance(item, int):
                reached[high] += reached[node] * sums[item]
                reached[item] += reached[node] * sums[high]
            else:
                reached[high] += reached[node] * weights[item]
                derivatives[item] += reached[node] * sums[high]
        return derivatives

    def _totals(self, weights: Mapping[Event, Any]) -> list[Any]:
        """Return `total` for the sets of every node."""
        sums: list[Any] = [0, 1]
        for item, low, high in self._nodes[2:]:
            sums.append(sums[low] + sums[high] * (sums[item] if isinstance(item, int) else weights[item]))
        return sums

    def outage(self, outages: Mapping[Event, Outage]) -> Outage:
        """Return the top's outage by lambda-tau: the AND within each cut set, and the OR across them."""
        sums = [Outage(0.0, 0.0), Outage(0.0, 1.0)]
        for item, low, high in self._nodes[2:]:
            rate, down = overlap(sums[high], sums[item] if isinstance(item, int) else outages[item])
            sums.append(Outage(sums[low].rate_per_hour + rate, sums[low].unavailability + down))
        return sums[self._root]

    def likeliest(self, chances: Mapping[Event, float], max_order: int | None = None) -> Iterator[list[Event]]:
        """Yield the cut sets of at most `max_order` events, by falling product of their events' chances."""
        costs = {
            event: round(-math.log(chance) * _UNITS_PER_E_FOLD) if chance else _COST_OF_ZERO
            for event, chance in chances.items()
        }
        least = self._least_costs(costs)
        fewest = self._least_costs(dict.fromkeys(chances, 1)) if max_order is not None else least
        ticket = count(0, -1)
        # An entry is a partial set: (cost, ticket, size, nodes waiting to be opened, events chosen). Its cost and size
        # are the least that it can end with. The last two are linked lists, (first, rest), so that entries share them.
        # Tickets fall, so the newest of equal entries goes first, and ties are searched depth first.
        queue: list[Any] = [(least[self._root], 0, fewest[self._root], (self._root, None), None)]
        while queue and self._root:
            self._limits.check_time()
            cost, _, size, waiting, chosen = heapq.heappop(queue)
            if max_order is not None and size > max_order:
                continue
            while waiting and waiting[0] == 1:
                waiting = waiting[1]
            if waiting is None:
                yield list(_unlinked(chosen))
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

    def _least_costs(self, costs: Mapping[Event, int]) -> list[int]:
        """Return, for every node, the least sum of costs that one of its sets has."""
        least = [_COST_OF_NO_SET, 0]
        for item, low, high in self._nodes[2:]:
            least.append(min(least[low], least[high] + (least[item] if isinstance(item, int) else costs[item])))
        return least


def _unlinked(chain: Any) -> Iterator[Event]:
    """Yield the items of a linked list."""
    while chain:
        item, chain = chain
        yield item
