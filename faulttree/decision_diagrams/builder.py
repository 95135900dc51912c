"""Builds binary decision diagrams. This is the only module that knows the library that does it, OxiDD.

Notes
-----
Gates are built from their inputs up with the if-then-else operation. The size of a diagram cannot be told beforehand,
and depends heavily on the order of its variables. So every order is tried in a small node table, where a bad one soon
overflows, before any is tried in a larger one. The result is copied out into a `Bdd`, which needs no library.

References
----------
Brace, Rudell and Bryant (1990). Efficient implementation of a BDD package. 27th Design Automation Conference, 40-45.
"""

from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, compress
from operator import eq
from typing import Any, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from faulttree.decision_diagrams.bdd import Bdd
from faulttree.decision_diagrams.boolean_graph import TRUE, BooleanGraph, VotingGate
from faulttree.decision_diagrams.limits import Limits
from faulttree.decision_diagrams.variable_orders import variable_orders
from faulttree.model import Event
from faulttree.traversal import post_order
from riskbase.progress import tracked

_FIRST_CAPACITY = 2**18
_GROWTH = 8
_Manager = TypeVar("_Manager", BDDManager, ZBDDManager)


@dataclass(frozen=True)
class Cutoff:
    """A truncation: it keeps only the states in which the `weights` of the failed events sum to `most` or less.

    With a weight of 1 for every event it limits the order of cut sets, and with −log p their probability.
    """

    weights: Mapping[Event, int]
    most: int


class BddBuilder:
    """Builds the diagrams of one analysis within its limits, reusing one node table. No two analyses share one."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._manager: BDDManager | None = None
        self._capacity = 0

    def build(
        self, graph: BooleanGraph, roots: Sequence[int], leaves: Collection[int] = (), cutoffs: Sequence[Cutoff] = ()
    ) -> Bdd:
        """Build the diagram of some literals of a graph. Raises `TooHardError` past the limits.

        A gate in `leaves` is not opened, but stands as a variable, unless it is a root. The diagram is false in every
        state that one of the `cutoffs` drops.
        """
        tops = dict.fromkeys(abs(root) for root in roots if abs(root) != TRUE)

        def inputs_of(number: int) -> list[int]:
            return graph.inputs(number) if number in tops or number not in leaves else []

        inputs = {it: found for it in post_order(tops, inputs_of) if (found := inputs_of(it))}
        gates = {number: graph.gates[number] for number in inputs}
        for capacity in self._capacities():
            for order in variable_orders(list(tops), inputs):
                with suppress(DDMemoryError):
                    manager = self._manager_for(capacity, len(order))
                    kept = _kept_states(manager, graph, order, cutoffs)
                    functions = self._functions(manager, gates, roots, order, kept)
                    bdd = self._copy_out(functions, order, manager.false(), manager.true())
                    return replace(bdd, negated=_negated_variables(gates, roots))
        raise self.limits.out_of_memory()

    def boolean_differences(self, bdd: Bdd, variables: Sequence[int]) -> Bdd:
        """Build a diagram with a root for each variable, which is true where flipping that variable flips the top."""
        for capacity in self._capacities(4 * len(bdd.low)):
            with suppress(DDMemoryError):
                manager = self._manager_for(capacity, len(bdd.variables))
                top = _copy_in(manager, bdd)
                roots = [top.unique(manager.var(bdd.variables.index(variable))) for variable in variables]
                return self._copy_out(roots, bdd.variables, manager.false(), manager.true())
        raise self.limits.out_of_memory()

    def minimal_sets(self, bdd: Bdd) -> Bdd:
        """Build the zero-suppressed diagram of the minimal cut sets of a diagram in which nothing is negated.

        It is laid out as a `Bdd` is. A set of a high branch can then contain one of the low branch only by equalling
        it, so the library's difference of two families does all the work. See `zbdd`.
        """
        self._manager = None  # one table at a time keeps within the memory limit
        for capacity in self._capacities(4 * len(bdd.low)):
            # The library makes a node for each variable at once, and aborts the process if there is no room for that.
            if capacity > 2 * len(bdd.variables):
                with suppress(DDMemoryError):
                    return self._minimal_sets(bdd, self._new_table(ZBDDManager, capacity))
        raise self.limits.out_of_memory()

    def _minimal_sets(self, bdd: Bdd, manager: ZBDDManager) -> Bdd:
        variables = [manager.singleton(it) for it in manager.add_vars(len(bdd.variables))]
        sets = [manager.empty(), *[manager.base()] * (len(bdd.low) - 1)]
        for node, level, low, high in bdd.bottom_up():
            self.limits.check_time()
            sets[node] = variables[level].make_node(sets[high] - sets[low], sets[low])
        return self._copy_out([sets[bdd.roots[0]]], bdd.variables, manager.empty(), manager.base())

    def _new_table(self, kind: type[_Manager], capacity: int) -> _Manager:
        with self.limits.room_for_table(capacity):
            return kind(capacity, max(capacity // 8, 1024), 1)

    def _capacities(self, least: int = 0) -> Iterator[int]:
        """Yield ever larger sizes for the node table, from above `least` up to the memory limit."""
        capacity = _FIRST_CAPACITY
        while capacity * 2 < self.limits.most_nodes:
            if capacity > least:
                yield capacity
            capacity *= _GROWTH
        yield self.limits.most_nodes

    def _manager_for(self, capacity: int, variables: int) -> BDDManager:
        """Return a node table of this size with enough variables: the last one, if it is of that size."""
        self.limits.check_time()
        if self._manager is None or self._capacity != capacity:
            self._manager = None  # frees the old table before the new one is made
            self._manager, self._capacity = self._new_table(BDDManager, capacity), capacity
        if self._manager.approx_num_inner_nodes() > capacity / 8:
            self._manager.gc()
        if variables > self._manager.num_vars():
            self._manager.add_vars(variables - self._manager.num_vars())
        return self._manager

    def _functions(
        self,
        manager: BDDManager,
        gates: Mapping[int, VotingGate],
        roots: Sequence[int],
        order: Sequence[int],
        kept: BDDFunction,
    ) -> list[BDDFunction]:
        """Build each gate within the `kept` states, and return the roots. Each is let go after its last use."""
        built = {TRUE: kept} | {number: manager.var(level) & kept for level, number in enumerate(order)}
        uses = Counter(map(abs, [*roots, *(literal for _, inputs in gates.values() for literal in inputs)]))

        def function(literal: int) -> BDDFunction:
            found = built[literal] if literal > 0 else built[-literal].imp_strict(kept)
            uses[abs(literal)] -= 1
            if not uses[abs(literal)]:
                del built[abs(literal)]
            return found

        for number, (needed, literals) in tracked(gates.items(), "Gates"):
            built[number] = self._at_least(manager, needed, [function(literal) for literal in literals])
        return [function(root) for root in roots]

    def _at_least(self, manager: BDDManager, needed: int, inputs: list[BDDFunction]) -> BDDFunction:
        """Build "at least `needed` of the inputs", which covers AND and OR too."""
        # From the bottom up, each input goes on top of what is built, and leaves that as it is.
        inputs.sort(key=lambda it: -(it.node_level() or 0))
        # at_least[k] is "k or more of the inputs so far". Only a k that can still reach `needed` is kept up to date.
        at_least = [manager.true(), *[manager.false()] * needed]
        for index, item in enumerate(inputs):
            self.limits.check_time()
            for count in range(min(index + 1, needed), max(needed - len(inputs) + index, 0), -1):
                at_least[count] = item.ite(at_least[count - 1], at_least[count])
        return at_least[needed]

    def _copy_out(self, roots: Sequence[Any], variables: Sequence[int], zero: Any, one: Any) -> Bdd:
        """Copy functions out of the library, a level at a time, so that only waiting nodes are held as objects.

        Each mention of a node, as a root or a branch, takes the next place in one long list. A node goes by the place
        of its first mention until the end, when all places are turned into node numbers at once. `zero` and `one` are
        the two constants.
        """
        places: dict[Any, int] = {zero: 0, one: 1}
        waiting: list[list[Any]] = [[] for _ in variables]
        mentions, in_order, starts = array("q", [0, 1]), array("q", [0, 1]), [2]
        branches_of = type(zero).cofactors

        def mention(functions: Sequence[Any]) -> None:
            own = range(len(mentions), len(mentions) + len(functions))
            found = list(map(places.setdefault, functions, own))
            for new in compress(functions, map(eq, found, own)):
                waiting[new.node_level()].append(new)
            mentions.fromlist(found)

        # The roots come first, and then each node's high and low branch. A constant's branches are itself.
        mention([*roots, zero, zero, one, one])
        for level in range(len(variables)):
            self.limits.check_time()
            nodes, waiting[level] = waiting[level], []
            starts.append(starts[-1] + len(nodes))
            if starts[-1] > self.limits.most_copied_nodes:
                raise self.limits.out_of_memory()
            if nodes:
                in_order.extend(map(places.pop, nodes))
                mention(list(chain.from_iterable(map(branches_of, nodes))))
        numbers, count = _node_numbers(mentions, in_order)[2:], len(roots)
        return Bdd(variables, starts, numbers[count + 1 :: 2], numbers[count::2], numbers[:count].tolist())


def _node_numbers(mentions: "array[int]", in_order: "array[int]") -> "array[int]":
    """For each of the mentions, its position in `in_order`."""
    numbers = np.empty(len(mentions), dtype=np.int64)
    numbers[np.asarray(in_order)] = np.arange(len(in_order))
    return array("q", numbers[np.asarray(mentions)].tobytes())


def _copy_in(manager: BDDManager, bdd: Bdd) -> BDDFunction:
    """Copy a diagram's first root back into the library."""
    functions = [manager.false(), *[manager.true()] * (len(bdd.low) - 1)]
    for node, level, low, high in bdd.bottom_up():
        functions[node] = manager.var(level).ite(functions[high], functions[low])
    return functions[bdd.roots[0]]


def _kept_states(
    manager: BDDManager, graph: BooleanGraph, order: Sequence[int], cutoffs: Sequence[Cutoff]
) -> BDDFunction:
    """Build the function that is true in the states that every cut-off keeps."""
    kept = manager.true()
    for cutoff in cutoffs:
        # within[room] is "the failed events from this level down weigh `room` or less".
        within = [manager.true()] * (cutoff.most + 1)
        for level in reversed(range(len(order))):
            weight, failed = cutoff.weights[graph.events[order[level]]], manager.var(level)
            within = [
                failed.ite(within[room - weight] if room >= weight else manager.false(), rest)
                for room, rest in enumerate(within)
            ]
        kept &= within[-1]
    return kept


def _negated_variables(gates: Mapping[int, VotingGate], roots: Sequence[int]) -> frozenset[int]:
    """Find the variables that some path from a root reaches through an odd number of negations."""
    reached = set(roots)
    for number in reversed(list(gates)):
        for sign in (1, -1):
            if sign * number in reached:
                reached.update(sign * literal for literal in gates[number].literals)
    return frozenset(-literal for literal in reached if literal < -TRUE and -literal not in gates)
