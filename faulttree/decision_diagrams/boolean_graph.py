"""A tree as a compact graph of threshold gates, and its independent modules.

A literal is a number: negative for "not". 1 is true, events follow from 2, and then the gates. Negations are
moved so that every gate is false while nothing has failed. Small probabilities then never stand as 1 − p, and a
module can stand for an event in a cut set.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from faulttree.model import Event, Formula, Node, inputs_first
from faulttree.traversal import post_order

TRUE = 1


class BooleanGraph:
    """`gates` gives, for each gate, how many of which literals it needs. Detention is left out."""

    def __init__(self, roots: Sequence[Node]) -> None:
        nodes = list(inputs_first(roots))
        self.events = dict(enumerate((n for n in nodes if isinstance(n, Event)), 2))
        self.gates: dict[int, tuple[int, tuple[int, ...]]] = {}
        self._numbers: dict[tuple[int, tuple[int, ...]], int] = {}
        literals: dict[Node, int] = {event: number for number, event in self.events.items()}
        for node in nodes:
            if isinstance(node, Formula):
                literals[node] = self._literal(node, [literals[child] for child in node.operands])
        self.roots = [literals[root] for root in roots]

    def _literal(self, formula: Formula, inputs: list[int]) -> int:
        if formula.operator == "not":
            return -inputs[0]
        if formula.operator == "xor":
            first, second = inputs
            return self.gate(1, [self.gate(2, [first, -second]), self.gate(2, [-first, second])])
        return self.gate(formula.needed, inputs)

    def gate(self, needed: int, literals: Sequence[int]) -> int:
        """The literal of "at least `needed` of these"."""
        needed -= literals.count(TRUE)
        inputs = [literal for literal in literals if abs(literal) != TRUE]
        if needed <= 0 or needed > len(inputs):
            return TRUE if needed <= 0 else -TRUE
        if needed in (1, len(inputs)):
            inputs = list(dict.fromkeys(inputs))
            needed = min(needed, len(inputs))
        if len(inputs) == 1:
            return inputs[0]
        sign = 1
        if sum(literal < 0 for literal in inputs) >= needed:
            sign, needed, inputs = -1, len(inputs) - needed + 1, [-literal for literal in inputs]
        number = self._numbers.setdefault((needed, tuple(sorted(inputs))), len(self.events) + len(self.gates) + 2)
        self.gates.setdefault(number, (needed, tuple(inputs)))
        return sign * number

    def inputs(self, number: int) -> list[int]:
        return [abs(literal) for literal in self.gates[number][1]] if number in self.gates else []

    def under(self, roots: Iterable[int]) -> list[int]:
        """Events and gates, each after its inputs."""
        return list(post_order((abs(root) for root in roots if abs(root) != TRUE), self.inputs))

    def split(self) -> list[int]:
        """Simplifies the graph, and gives its modules, inner ones first: gates that share nothing with the rest."""
        self._merge_like_gates()
        self._join_events_that_go_together()
        self._group_independent_inputs()
        entered, left, earliest, latest = self._visits()
        return [
            number
            for number in self.under(self.roots)
            if number in self.gates
            and all(entered[number] < earliest[it] and latest[it] < left[number] for it in self.inputs(number))
        ]

    def _operator(self, literal: int) -> str:
        if abs(literal) not in self.gates:
            return "event"
        needed, inputs = self.gates[abs(literal)]
        if 1 < needed < len(inputs):
            return "atleast"
        return "or" if (needed == 1) == (literal > 0) else "and"

    def _rewrite(self, number: int, inputs: Iterable[int]) -> None:
        """Gives an AND or an OR other inputs with the same meaning."""
        distinct = tuple(dict.fromkeys(inputs))
        self.gates[number] = (1 if self.gates[number][0] == 1 else len(distinct), distinct)
        self._numbers.clear()

    def _part(self, number: int, inputs: Sequence[int]) -> int:
        """A gate of the same kind over some of a gate's inputs."""
        return self.gate(1 if self.gates[number][0] == 1 else len(inputs), inputs)

    def _merge_like_gates(self) -> None:
        order = self.under(self.roots)
        uses = Counter(child for number in order for child in self.inputs(number))
        merged: set[int] = set()
        for number in reversed(order):
            operator = self._operator(number)
            if number in merged or operator not in ("and", "or"):
                continue
            inputs, waiting = [], list(reversed(self.gates[number][1]))
            while waiting:
                literal = waiting.pop()
                if uses[abs(literal)] == 1 and self._operator(literal) == operator:
                    merged.add(abs(literal))
                    waiting += [it if literal > 0 else -it for it in reversed(self.gates[abs(literal)][1])]
                else:
                    inputs.append(literal)
            self._rewrite(number, inputs)

    def _join_events_that_go_together(self) -> None:
        """Inputs that feed just the same gates, all ORs or all ANDs, act as one."""
        parents: dict[int, list[tuple[int, bool]]] = {}
        for number in self.under(self.roots):
            for literal in self.gates[number][1] if number in self.gates else ():
                parents.setdefault(abs(literal), []).append((number, literal > 0))
        together: dict[tuple[tuple[int, bool], ...], list[int]] = {}
        for number, places in parents.items():
            if number in self.events and len(places) > 1 and all(plain for _, plain in places):
                together.setdefault(tuple(places), []).append(number)
        for shared, events in together.items():
            if len(events) > 1 and {self._operator(gate) for gate, _ in shared} in ({"and"}, {"or"}):
                joined = dict.fromkeys(events, self._part(shared[0][0], events))
                for gate, _ in shared:
                    self._rewrite(gate, (joined.get(literal, literal) for literal in self.gates[gate][1]))

    def _group_independent_inputs(self) -> None:
        """Inputs of a gate that share events with each other alone become a gate, and so a module, of their own."""
        entered, left, earliest, latest = self._visits()
        for number in self.under(self.roots):
            if self._operator(number) not in ("and", "or"):
                continue
            inputs = self.gates[number][1]
            runs: list[list[int]] = []
            end = -1
            for literal in sorted(inputs, key=lambda it: earliest[abs(it)]):
                if earliest[abs(literal)] > end:
                    runs.append([])
                runs[-1].append(literal)
                end = max(end, latest[abs(literal)])
            own = [
                run
                for run in runs
                if entered[number] < earliest[abs(run[0])] and max(latest[abs(it)] for it in run) < left[number]
            ]
            if len(runs) > 1 and own:
                parts = [self._part(number, run) for run in own]
                if len(own) < len(runs):
                    parts = [self._part(number, parts)] * len(own)
                stand_in = {literal: part for run, part in zip(own, parts, strict=True) for literal in run}
                self._rewrite(number, (stand_in.get(literal, literal) for literal in inputs))

    def _visits(self) -> tuple[dict[int, int], dict[int, int], dict[int, int], dict[int, int]]:
        """When a depth-first walk enters and leaves each node, and first and last meets it or anything under it."""
        entered: dict[int, int] = {}
        left: dict[int, int] = {}
        latest: dict[int, int] = {}
        stack = [(abs(root), False) for root in self.roots]
        clock = 0
        while stack:
            number, leaving = stack.pop()
            latest[number] = clock = clock + 1
            if leaving:
                left[number] = clock
            elif number not in entered:
                entered[number] = clock
                stack.append((number, True))
                stack += [(child, False) for child in self.inputs(number)]
        earliest = dict(entered)
        for number in left:
            for child in self.inputs(number):
                earliest[number] = min(earliest[number], earliest[child])
                latest[number] = max(latest[number], latest[child])
        return entered, left, earliest, latest
