"""Builds decision diagrams. This is the only module that knows the library, OxiDD."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from faulttree.decision_diagrams.bdd import Bdd
from faulttree.decision_diagrams.boolean_graph import TRUE, BooleanGraph
from faulttree.decision_diagrams.limits import Limits
from faulttree.decision_diagrams.variable_orders import variable_orders
from faulttree.traversal import post_order

_FIRST_CAPACITY = 2**18
_GROWTH = 8


@dataclass(frozen=True)
class Cutoff:
    """Keeps the states whose failed events weigh at most `most` together."""

    weights: Mapping[int, int]
    most: int


@dataclass(frozen=True)
class Diagram:
    """`negated` holds the variables whose failure may also end the top."""

    graph: Bdd
    negated: frozenset[int]


class BddBuilder:
    """Works in a small table first, and moves to larger ones only when every variable order has overflowed."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._manager: BDDManager | None = None
        self._capacity = 0

    def diagram(
        self, logic: BooleanGraph, roots: Sequence[int], leaves: Collection[int] = (), cutoffs: Sequence[Cutoff] = ()
    ) -> Diagram:
        """The diagram of some literals over the events, with any gate in `leaves` as a variable."""
        tops = dict.fromkeys(abs(root) for root in roots if abs(root) != TRUE)

        def inputs_of(number: int) -> list[int]:
            return logic.inputs(number) if number in tops or number not in leaves else []

        inputs = {it: found for it in post_order(tops, inputs_of) if (found := inputs_of(it))}
        gates = {number: logic.gates[number] for number in inputs}
        for capacity in self._capacities():
            for order in variable_orders(list(tops), inputs):
                with suppress(DDMemoryError):
                    manager = self._table(capacity, len(order))
                    graph = self._copied(self._functions(manager, gates, roots, order, cutoffs), order, manager)
                    return Diagram(graph, _negated(gates, roots))
        raise self.limits.out_of_memory()

    def differences(self, diagram: Diagram, variables: Sequence[int]) -> Bdd:
        """A root for each variable: the states in which it decides the top, either way."""
        graph = diagram.graph
        for capacity in self._capacities(4 * len(graph.low)):
            with suppress(DDMemoryError):
                manager = self._table(capacity, len(graph.variables))
                top = _loaded(manager, graph)
                roots = [top.unique(manager.var(graph.variables.index(variable))) for variable in variables]
                return self._copied(roots, graph.variables, manager)
        raise self.limits.out_of_memory()

    def _capacities(self, least: int = 0) -> Iterator[int]:
        capacity = _FIRST_CAPACITY
        while capacity * 2 < self.limits.most_nodes:
            if capacity > least:
                yield capacity
            capacity *= _GROWTH
        yield self.limits.most_nodes

    def _table(self, capacity: int, variables: int) -> BDDManager:
        self.limits.check_time()
        if self._manager is None or self._capacity != capacity:
            self._manager = None
            self._manager, self._capacity = BDDManager(capacity, max(capacity // 8, 1024), 1), capacity
        if self._manager.approx_num_inner_nodes() > capacity / 8:
            self._manager.gc()
        if variables > self._manager.num_vars():
            self._manager.add_vars(variables - self._manager.num_vars())
        return self._manager

    def _functions(
        self,
        manager: BDDManager,
        gates: Mapping[int, tuple[int, Sequence[int]]],
        roots: Sequence[int],
        order: Sequence[int],
        cutoffs: Sequence[Cutoff],
    ) -> list[BDDFunction]:
        kept = _kept(manager, order, cutoffs)
        built = {TRUE: kept} | {number: manager.var(place) & kept for place, number in enumerate(order)}
        uses = Counter(map(abs, [*roots, *(literal for _, inputs in gates.values() for literal in inputs)]))

        def function(literal: int) -> BDDFunction:
            found = built[literal] if literal > 0 else built[-literal].imp_strict(kept)
            uses[abs(literal)] -= 1
            if not uses[abs(literal)]:
                del built[abs(literal)]
            return found

        for number, (needed, literals) in gates.items():
            # From the bottom up, each input goes on top of what is built, and leaves that as it is.
            inputs = sorted(map(function, literals), key=lambda it: -(it.node_level() or 0))
            counts = [manager.true(), *[manager.false()] * needed]
            for index, item in enumerate(inputs):
                self.limits.check_time()
                for count in range(min(index + 1, needed), max(needed - len(inputs) + index, 0), -1):
                    counts[count] = item.ite(counts[count - 1], counts[count])
            built[number] = counts[needed]
        return [function(root) for root in roots]

    def _copied(self, roots: Sequence[Any], variables: Sequence[int], manager: BDDManager) -> Bdd:
        """Copies a level at a time, so that only the nodes still waiting are held as objects.

        Until the end, a node goes by the place where it was first mentioned, counting the two constants first.
        """
        places: dict[Any, int] = {manager.false(): 0, manager.true(): 1}
        waiting: list[list[Any]] = [[] for _ in variables]
        mentions, in_order, starts, total = [], [np.arange(2)], [2], 2

        def mention(functions: Sequence[Any]) -> None:
            nonlocal total
            own = range(total, total + len(functions))
            total = own.stop
            found = np.fromiter(map(places.setdefault, functions, own), np.intp, len(own))
            for new in compress(functions, (found == np.arange(own.start, own.stop)).tolist()):
                waiting[new.node_level()].append(new)
            mentions.append(found)

        mention([*roots, manager.false(), manager.false(), manager.true(), manager.true()])
        for level in range(len(variables)):
            self.limits.check_time()
            nodes, waiting[level] = waiting[level], []
            starts.append(starts[-1] + len(nodes))
            if starts[-1] > self.limits.most_copied_nodes:
                raise self.limits.out_of_memory()
            if nodes:
                in_order.append(np.fromiter(map(places.pop, nodes), np.intp, len(nodes)))
                mention([branch for node in nodes for branch in node.cofactors()])
        number_at = np.empty(total, dtype=np.intp)
        number_at[np.concatenate(in_order)] = np.arange(starts[-1])
        numbers, count = number_at[np.concatenate(mentions)], len(roots)
        return Bdd(variables, starts, numbers[count + 1 :: 2], numbers[count::2], numbers[:count].tolist())


def _loaded(manager: BDDManager, graph: Bdd) -> BDDFunction:
    functions = [manager.false(), *[manager.true()] * (len(graph.low) - 1)]
    for node, place, low, high in graph.rows():
        functions[node] = manager.var(place).ite(functions[high], functions[low])
    return functions[graph.roots[0]]


def _kept(manager: BDDManager, order: Sequence[int], cutoffs: Sequence[Cutoff]) -> BDDFunction:
    kept = manager.true()
    for cutoff in cutoffs:
        within = [manager.true()] * (cutoff.most + 1)
        for place in reversed(range(len(order))):
            weight, failed = cutoff.weights[order[place]], manager.var(place)
            within = [
                failed.ite(within[room - weight] if room >= weight else manager.false(), rest)
                for room, rest in enumerate(within)
            ]
        kept &= within[-1]
    return kept


def _negated(gates: Mapping[int, tuple[int, Sequence[int]]], roots: Sequence[int]) -> frozenset[int]:
    reached = set(roots)
    for number in reversed(list(gates)):
        for sign in (1, -1):
            if sign * number in reached:
                reached.update(sign * literal for literal in gates[number][1])
    return frozenset(-literal for literal in reached if literal < -TRUE and -literal not in gates)
