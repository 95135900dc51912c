"""A tree as a compact graph of k-out-of-n gates over numbered events.

Notes
-----
A literal is the number of an event or gate, made negative for "not". The number 1 is true, events follow from 2, and
then come the gates. Equal gates share one number.

Negations are moved, by De Morgan's laws, so that every gate is false while nothing has failed. A small probability is
then never held as 1 − p, which would lose its digits, and a module can stand for an event in a cut set.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from faulttree.model import Event, Formula, Node, inputs_first
from faulttree.traversal import post_order

TRUE = 1
_FIRST_EVENT = 2


class VotingGate(NamedTuple):
    """True while at least `needed` of its literals are. An OR needs one, and an AND all."""

    needed: int
    literals: tuple[int, ...]


class BooleanGraph:
    """The Boolean logic under some preprocessed nodes. A detention gate counts as its input.

    Attributes
    ----------
    events, gates : dict
        Each `Event` and each `VotingGate`, by its number.
    roots : list of int
        The literal of each node given.
    """

    def __init__(self, roots: Sequence[Node]) -> None:
        nodes = list(inputs_first(roots))
        self.events = dict(enumerate((node for node in nodes if isinstance(node, Event)), _FIRST_EVENT))
        self.gates: dict[int, VotingGate] = {}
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
        """Return the literal of "at least `needed` of these", adding a gate only if it is new and not trivial."""
        needed -= literals.count(TRUE)
        inputs = [literal for literal in literals if abs(literal) != TRUE]
        if needed <= 0:
            return TRUE
        if needed > len(inputs):
            return -TRUE
        if needed in (1, len(inputs)):
            inputs = list(dict.fromkeys(inputs))
            needed = min(needed, len(inputs))
        if len(inputs) == 1:
            return inputs[0]
        if sum(literal < 0 for literal in inputs) >= needed:
            # It would be true while nothing has failed, so its complement is stored.
            return -self._stored(len(inputs) - needed + 1, [-literal for literal in inputs])
        return self._stored(needed, inputs)

    def _stored(self, needed: int, literals: list[int]) -> int:
        next_number = _FIRST_EVENT + len(self.events) + len(self.gates)
        number = self._numbers.setdefault((needed, tuple(sorted(literals))), next_number)
        if number == next_number:
            self.gates[number] = VotingGate(needed, tuple(literals))
        return number

    def gate_like(self, number: int, literals: Sequence[int]) -> int:
        """Return the literal of an OR of these if gate `number` is an OR, and otherwise of their AND."""
        return self.gate(1 if self.gates[number].needed == 1 else len(literals), literals)

    def replace_inputs(self, number: int, literals: Iterable[int]) -> None:
        """Give an AND or an OR other inputs, which must mean the same together."""
        distinct = tuple(dict.fromkeys(literals))
        self.gates[number] = VotingGate(1 if self.gates[number].needed == 1 else len(distinct), distinct)
        self._numbers.clear()

    def operator(self, literal: int) -> str:
        """Return "event", "and", "or" or "atleast". A negated AND counts as an OR, and a negated OR as an AND."""
        if abs(literal) not in self.gates:
            return "event"
        needed, inputs = self.gates[abs(literal)]
        if 1 < needed < len(inputs):
            return "atleast"
        if literal > 0:
            return "or" if needed == 1 else "and"
        return "and" if needed == 1 else "or"

    def inputs(self, number: int) -> list[int]:
        """List the numbers of a gate's inputs, without their signs. An event has none."""
        return [abs(literal) for literal in self.gates[number].literals] if number in self.gates else []

    def reachable(self) -> list[int]:
        """List the events and gates that the roots reach, each after its inputs."""
        return list(post_order((abs(root) for root in self.roots if abs(root) != TRUE), self.inputs))
