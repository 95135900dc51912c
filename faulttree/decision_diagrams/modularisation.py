"""Finds the modules of a tree: the gates that share no event with the rest of it.

A module can be solved by itself, and then stand as one event in the gate above. Several small decision diagrams are
far cheaper than one large one.

Notes
-----
One depth-first traversal notes the time of every visit to every node. A gate is a module if all visits to the nodes
under it fall between entering and leaving the gate. Before that, `simplify` rewrites the graph so that more of its
gates are modules.

References
----------
Dutuit and Rauzy (1996). A linear-time algorithm to find modules of fault trees. IEEE Transactions on Reliability
45(3), 422-425.
"""

from collections import Counter
from collections.abc import Iterable

from faulttree.decision_diagrams.boolean_graph import BooleanGraph


def simplify(graph: BooleanGraph) -> None:
    """Rewrite the graph in place, with the same meaning, so that it has fewer levels and more modules."""
    _coalesce_gates(graph)
    _join_events_that_go_together(graph)
    _group_independent_inputs(graph)


def find_modules(graph: BooleanGraph) -> list[int]:
    """List the gates that are modules, inner ones first."""
    visits = _VisitTimes(graph)
    return [it for it in graph.reachable() if it in graph.gates and visits.only_within(it, graph.inputs(it))]


class _VisitTimes:
    """The times of a depth-first traversal, by the number of each node.

    `entered` and `left` bound the first visit to a node. `earliest` and `latest` are the first and last times at
    which the traversal meets the node or anything under it.
    """

    def __init__(self, graph: BooleanGraph) -> None:
        self.entered: dict[int, int] = {}
        self.left: dict[int, int] = {}
        self.latest: dict[int, int] = {}
        stack = [(abs(root), False) for root in graph.roots]
        clock = 0
        while stack:
            number, leaving = stack.pop()
            clock += 1
            self.latest[number] = clock
            if leaving:
                self.left[number] = clock
            elif number not in self.entered:
                self.entered[number] = clock
                stack.append((number, True))
                stack += [(child, False) for child in graph.inputs(number)]
        self.earliest = dict(self.entered)
        for number in self.left:
            for child in graph.inputs(number):
                self.earliest[number] = min(self.earliest[number], self.earliest[child])
                self.latest[number] = max(self.latest[number], self.latest[child])

    def only_within(self, gate: int, literals: Iterable[int]) -> bool:
        """Tell whether these inputs, and all under them, are reached through this gate alone."""
        entered, left = self.entered[gate], self.left[gate]
        return all(entered < self.earliest[abs(it)] and self.latest[abs(it)] < left for it in literals)

    def overlapping_groups(self, literals: Iterable[int]) -> list[list[int]]:
        """Group inputs whose spans of time overlap. Inputs in different groups share nothing."""
        groups: list[list[int]] = []
        end = -1
        for literal in sorted(literals, key=lambda it: self.earliest[abs(it)]):
            if self.earliest[abs(literal)] > end:
                groups.append([])
            groups[-1].append(literal)
            end = max(end, self.latest[abs(literal)])
        return groups


def _coalesce_gates(graph: BooleanGraph) -> None:
    """Merge an OR into the OR that is its only user, and likewise an AND into an AND."""
    order = graph.reachable()
    uses = Counter(child for number in order for child in graph.inputs(number))
    merged: set[int] = set()
    for number in reversed(order):
        operator = graph.operator(number)
        if number in merged or operator not in ("and", "or"):
            continue
        inputs, waiting = [], list(reversed(graph.gates[number].literals))
        while waiting:
            literal = waiting.pop()
            if uses[abs(literal)] == 1 and graph.operator(literal) == operator:
                merged.add(abs(literal))
                waiting += [it if literal > 0 else -it for it in reversed(graph.gates[abs(literal)].literals)]
            else:
                inputs.append(literal)
        graph.replace_inputs(number, inputs)


def _join_events_that_go_together(graph: BooleanGraph) -> None:
    """Put under one new gate the events that feed just the same gates, if those are all ORs or all ANDs."""
    parents: dict[int, list[int]] = {}
    negated: set[int] = set()
    for number in graph.reachable():
        if number in graph.gates:
            for literal in graph.gates[number].literals:
                parents.setdefault(abs(literal), []).append(number)
                if literal < 0:
                    negated.add(-literal)
    events_by_parents: dict[tuple[int, ...], list[int]] = {}
    for number, gates in parents.items():
        if number in graph.events and len(gates) > 1 and number not in negated:
            events_by_parents.setdefault(tuple(gates), []).append(number)
    for shared, events in events_by_parents.items():
        if len(events) > 1 and {graph.operator(gate) for gate in shared} in ({"and"}, {"or"}):
            stand_in = dict.fromkeys(events, graph.gate_like(shared[0], events))
            for gate in shared:
                graph.replace_inputs(gate, (stand_in.get(it, it) for it in graph.gates[gate].literals))


def _group_independent_inputs(graph: BooleanGraph) -> None:
    """Give a gate of their own, and so a module, to inputs of an AND or OR that share events only with each other."""
    visits = _VisitTimes(graph)
    for number in graph.reachable():
        if graph.operator(number) not in ("and", "or"):
            continue
        inputs = graph.gates[number].literals
        groups = visits.overlapping_groups(inputs)
        independent = [group for group in groups if visits.only_within(number, group)]
        if len(groups) > 1 and independent:
            modules = [graph.gate_like(number, group) for group in independent]
            if len(independent) < len(groups):
                # The gate has shared inputs too, so all these modules become one variable beside them.
                modules = [graph.gate_like(number, modules)] * len(independent)
            stand_in = {it: module for group, module in zip(independent, modules, strict=True) for it in group}
            graph.replace_inputs(number, (stand_in.get(it, it) for it in inputs))
