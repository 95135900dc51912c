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
from collections.abc import Callable, Iterator, Mapping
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

    Node 0 holds no set, and node 1 only the empty one. The events follow, each with the one set of itself alone. Any
    other node is (item, low, high), and comes after those three. It holds the sets of `low`, and those of `high` with
    the item added. The item is an event, or the node of an inner module, which stands for any one of its sets.
    """

    def __init__(self, bdd: ModularBdd) -> None:
        self._limits, self._events = bdd.builder.limits, bdd.events
        self._first = 2 + len(bdd.events)
        self._nodes: list[tuple[int, int, int]] = []
        roots: dict[int, int] = {}
        for module, diagram in bdd.diagrams.items():
            root, nodes = minimal_sets(diagram, bdd.builder)
            numbers = {0: 0, 1: 1}
            for node, variable, low, high in nodes:
                numbers[node] = self._first + len(self._nodes)
                self._nodes.append((roots.get(variable, variable), numbers[low], numbers[high]))
            roots[module] = self._root = numbers[root]

    def total(self, weights: Mapping[Event, Any]) -> Any:
        """Sum, over the cut sets, the product of their events' weights.

        With probabilities this is the rare-event approximation, and with the integer 1 the exact number of sets.
        """
        return self._totals(weights)[self._root]

    def derivatives(self, weights: Mapping[Event, float]) -> dict[Event, float]:
        """Return the derivative of `total` by each event's weight."""
        sums = self._totals(weights)
        reached = [0.0] * len(sums)
        reached[self._root] = 1.0
        for node in reversed(range(self._first, len(sums))):
            item, low, high = self._nodes[node - self._first]
            reached[low] += reached[node]
            reached[high] += reached[node] * sums[item]
            reached[item] += reached[node] * sums[high]
        return {event: reached[number] for number, event in self._events.items()}

    def outage(self, outages: Mapping[Event, Outage]) -> Any:
        """Return the top's outage by lambda-tau: the AND within each cut set, and the OR across them."""

        def join(item: Outage, low: Outage, high: Outage) -> Outage:
            rate, down = overlap(high, item)
            return Outage(low.rate_per_hour + rate, low.unavailability + down)

        return self._values(Outage(0.0, 0.0), Outage(0.0, 1.0), outages, join)[self._root]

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
            item, low, high = self._nodes[node - self._first]
            cost, size = cost - least[node], size - fewest[node]
            if low:
                heapq.heappush(queue, (cost + least[low], next(ticket), size + fewest[low], (low, rest), chosen))
            cost, size, rest = cost + least[high], size + fewest[high], (high, rest)
            if item in self._events:
                heapq.heappush(queue, (cost + least[item], next(ticket), size + 1, rest, (self._events[item], chosen)))
            elif item:
                heapq.heappush(queue, (cost + least[item], next(ticket), size + fewest[item], (item, rest), chosen))

    def _totals(self, weights: Mapping[Event, Any]) -> list[Any]:
        """Return `total` for the sets of every node."""
        return self._values(0, 1, weights, lambda item, low, high: low + high * item)

    def _least_costs(self, costs: Mapping[Event, int]) -> list[int]:
        """Return, for every node, the least sum of costs that one of its sets has."""
        return self._values(_COST_OF_NO_SET, 0, costs, lambda item, low, high: min(low, high + item))

    def _values(self, no_set: Any, empty: Any, of_events: Mapping[Event, Any], join: Callable[..., Any]) -> list[Any]:
        """Give every node a value: as stated for the first ones, and else by joining those of its three parts."""
        values = [no_set, empty, *(of_events[event] for event in self._events.values())]
        for item, low, high in self._nodes:
            values.append(join(values[item], values[low], values[high]))
        return values


def _unlinked(chain: Any) -> Iterator[Event]:
    """Yield the items of a linked list."""
    while chain:
        item, chain = chain
        yield item
