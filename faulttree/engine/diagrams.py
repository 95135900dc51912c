"""Builds decision diagrams. This is the only module that knows the library, OxiDD."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import BooleanOperator, DDMemoryError
from oxidd.zbdd import ZBDDManager

from faulttree.engine.graph import Graph
from faulttree.engine.limits import Limits
from faulttree.engine.logic import TRUE, Logic
from faulttree.engine.orders import variable_orders
from faulttree.walk import children_first

Result = TypeVar("Result")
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

    graph: Graph
    negated: frozenset[int]


class Builder:
    """Works in a small table first, and moves to larger ones only when every variable order has overflowed."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._tables: dict[type, tuple[int, Any]] = {}

    def diagram(
        self, logic: Logic, roots: Sequence[int], leaves: Collection[int] = (), cutoffs: Sequence[Cutoff] = ()
    ) -> Diagram:
        """The diagram of some literals over the events, with any gate in `leaves` as a variable."""
        tops = dict.fromkeys(abs(root) for root in roots if abs(root) != TRUE)

        def inputs_of(number: int) -> list[int]:
            return logic.inputs(number) if number in tops or number not in leaves else []

        inputs = {it: found for it in children_first(tops, inputs_of) if (found := inputs_of(it))}
        gates = {number: logic.gates[number] for number in inputs}
        for capacity in self._capacities():
            for order in variable_orders(list(tops), inputs):
                with suppress(DDMemoryError):
                    manager = self._table(BDDManager, capacity, len(order))
                    built = self._functions(manager, gates, roots, order, cutoffs)
                    graph = self._copied(built, order, manager.false(), manager.true())
                    return Diagram(graph, _negated(gates, roots))
        raise self.limits.out_of_memory()

    def cut_sets(self, diagram: Diagram, cutoffs: Sequence[Cutoff] = ()) -> Graph:
        """The minimal cut sets as a zero-suppressed diagram: each path to 1 is the set of its high branches."""
        graph = diagram.graph
        if diagram.negated:
            graph = self._retried(BDDManager, graph, lambda manager: self._monotone(manager, diagram, cutoffs))

        def build(manager: ZBDDManager) -> Graph:
            sets = [manager.empty(), *[manager.base()] * (len(graph.low) - 1)]
            singletons = [manager.singleton(place) for place in range(len(graph.variables))]
            for node, place, low, high in graph.rows():
                # In a monotone function, a set that needs the variable is one that is no cut set without it.
                sets[node] = singletons[place].make_node(sets[high] - sets[low], sets[low])
                if not node % 1024:
                    self.limits.check_time()
            return self._copied([sets[graph.roots[0]]], graph.variables, manager.empty(), manager.base())

        return self._retried(ZBDDManager, graph, build)

    def differences(self, diagram: Diagram, variables: Sequence[int]) -> Graph:
        """A root for each variable: the states in which it decides the top, either way."""
        graph = diagram.graph

        def build(manager: BDDManager) -> Graph:
            top = _loaded(manager, graph)
            roots = [top.unique(manager.var(graph.variables.index(variable))) for variable in variables]
            return self._copied(roots, graph.variables, manager.false(), manager.true())

        return self._retried(BDDManager, graph, build)

    def _capacities(self, least: int = 0) -> Iterator[int]:
        capacity = _FIRST_CAPACITY
        while capacity * 2 < self.limits.most_nodes:
            if capacity > least:
                yield capacity
            capacity *= _GROWTH
        yield self.limits.most_nodes

    def _table(self, kind: type, capacity: int, variables: int) -> Any:
        self.limits.check_time()
        if self._tables.get(kind, (0,))[0] != capacity:
            self._tables = {other: table for other, table in self._tables.items() if table[0] == _FIRST_CAPACITY}
            self._tables[kind] = capacity, kind(capacity, max(capacity // 8, 1024), 1)
        manager = self._tables[kind][1]
        if manager.approx_num_inner_nodes() > capacity / 8:
            manager.gc()
        if variables > manager.num_vars():
            manager.add_vars(variables - manager.num_vars())
        return manager

    def _retried(self, kind: type, graph: Graph, work: Callable[[Any], Result]) -> Result:
        for capacity in self._capacities(4 * len(graph.low)):
            with suppress(DDMemoryError):
                return work(self._table(kind, capacity, len(graph.variables)))
        raise self.limits.out_of_memory()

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

    def _monotone(self, manager: BDDManager, diagram: Diagram, cutoffs: Sequence[Cutoff]) -> Graph:
        """The function that also holds after any further failure. It has the same smallest sets of failures."""
        graph = diagram.graph
        top, kept = _loaded(manager, graph), _kept(manager, graph.variables, cutoffs)
        for place, variable in reversed(list(enumerate(graph.variables))):
            if variable in diagram.negated:
                self.limits.check_time()
                top |= top.apply_exists(BooleanOperator.AND, manager.not_var(place), manager.var(place)) & kept
        return self._copied([top], graph.variables, manager.false(), manager.true())

    def _copied(self, roots: Sequence[Any], variables: Sequence[int], zero: Any, one: Any) -> Graph:
        """Copies a level at a time, so that only the nodes still waiting are held as objects."""
        waiting: list[dict[Any, int]] = [{} for _ in range(len(variables) + 1)]
        waiting[-1] = {zero: 0, one: 1}

        def address(function: Any) -> int:
            level = function.node_level()
            if level is None:
                return waiting[-1][function]
            known = waiting[level]
            return known.setdefault(function, (level + 1 << 32) + len(known))

        addresses = [np.array([*map(address, roots), 0, 0, 1, 1])]
        starts = [2]
        for level in range(len(variables)):
            self.limits.check_time()
            nodes, waiting[level] = waiting[level], {}
            starts.append(starts[-1] + len(nodes))
            if starts[-1] > self.limits.most_copied_nodes:
                raise self.limits.out_of_memory()
            if nodes:
                addresses.append(np.array([address(branch) for node in nodes for branch in node.cofactors()]))
        found = np.concatenate(addresses).astype(np.int64)
        numbers = (np.array([0, *starts])[found >> 32] + (found & 0xFFFFFFFF)).astype(np.intp)
        count = len(roots)
        return Graph(variables, starts, numbers[count + 1 :: 2], numbers[count::2], numbers[:count].tolist())


def _loaded(manager: BDDManager, graph: Graph) -> BDDFunction:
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
