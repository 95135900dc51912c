"""A top event as one binary decision diagram for each of its modules.

Notes
-----
Modules are independent, so the probability of an inner one enters the diagram above it like that of an event.
Derivatives pass back down from the top by the chain rule.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faulttree.decision_diagrams.bdd import Bdd, Numbers
from faulttree.decision_diagrams.boolean_graph import BooleanGraph
from faulttree.decision_diagrams.builder import BddBuilder, Cutoff
from faulttree.decision_diagrams.modularisation import find_modules, simplify
from faulttree.model import Event, Node

_TOP = 0


@dataclass(frozen=True)
class ModularBdd:
    """The diagrams of one top event.

    Each method takes every event's chance, as a number or as an array of cases such as times or draws, and
    returns arrays of cases.

    Attributes
    ----------
    events : mapping of int to Event
        The events, by the numbers that the diagrams' variables have.
    diagrams : mapping of int to Bdd
        Each module's diagram by its number, inner ones first. The top's own is the last, with the number 0.
    builder : BddBuilder
        What built them, with the limits that further work must keep to.
    """

    events: Mapping[int, Event]
    diagrams: Mapping[int, Bdd]
    builder: BddBuilder

    @classmethod
    def of(cls, top: Node, builder: BddBuilder, cutoffs: Sequence[Cutoff] = ()) -> ModularBdd:
        """Split a preprocessed node into modules, and build the diagram of each.

        Cut-offs weigh all events together. With any, there is one diagram, right only in the states that they keep.
        """
        graph = BooleanGraph([top])
        simplify(graph)
        modules = {} if cutoffs else dict.fromkeys(find_modules(graph))
        diagrams = {it: builder.build(graph, [it], modules) for it in modules if it != abs(graph.roots[0])}
        diagrams[_TOP] = builder.build(graph, graph.roots, modules, cutoffs)
        return cls(graph.events, diagrams, builder)

    @property
    def is_coherent(self) -> bool:
        """Whether nothing is negated, so that no repair can bring on the top event."""
        return not any(bdd.negated for bdd in self.diagrams.values())

    def probability(self, chances: Mapping[Event, Any]) -> Numbers:
        """Return the exact probability of the top event."""
        return self._probabilities(chances)[_TOP]

    def birnbaum(self, chances: Mapping[Event, Any]) -> dict[Event, Numbers]:
        """Return each event's Birnbaum importance: P(top | event) − P(top | no event)."""
        return self._chain_rule(chances, either_way=False)

    def critical_chances(self, chances: Mapping[Event, Any]) -> dict[Event, Numbers]:
        """Return the chance that each event is critical: that its failure, or else its repair, brings on the top."""
        return self._chain_rule(chances, either_way=True)

    def _probabilities(self, chances: Mapping[Event, Any]) -> dict[int, Numbers]:
        """Return the probability of every event and module, by its number."""
        cases = max(map(np.size, chances.values()), default=1)
        values = {number: np.broadcast_to(chances[event], cases) for number, event in self.events.items()}
        for number, bdd in self.diagrams.items():
            self.builder.limits.check_time()
            values[number] = bdd.probabilities(_by_level(values, bdd, cases))[0]
        return values

    def _chain_rule(self, chances: Mapping[Event, Any], *, either_way: bool) -> dict[Event, Numbers]:
        """Multiply each variable's effect on its module by that module's effect on the top.

        The effect is the derivative. With `either_way`, that of a negated variable is its chance of being critical.
        """
        values = self._probabilities(chances)
        cases = len(values[_TOP])
        on_top = {_TOP: np.ones(cases)}
        for number, bdd in reversed(list(self.diagrams.items())):
            self.builder.limits.check_time()
            rows = _by_level(values, bdd, cases)
            on_module = dict(zip(bdd.variables, bdd.derivatives(rows), strict=True))
            if either_way and bdd.negated:
                negated = sorted(bdd.negated)
                critical = self.builder.boolean_differences(bdd, negated).probabilities(rows)
                on_module.update(zip(negated, critical, strict=True))
            on_top.update((variable, on_top[number] * effect) for variable, effect in on_module.items())
        return {event: on_top.get(number, np.zeros(cases)) for number, event in self.events.items()}


def _by_level(values: Mapping[int, Numbers], bdd: Bdd, cases: int) -> Numbers:
    """Stack the probabilities of a diagram's variables, with a row for each level."""
    return np.array([values[variable] for variable in bdd.variables], dtype=float).reshape(-1, cases)
