"""A top event as one decision diagram for each independent module."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faulttree.decision_diagrams.bdd import Numbers
from faulttree.decision_diagrams.boolean_graph import BooleanGraph
from faulttree.decision_diagrams.builder import BddBuilder, Cutoff, Diagram
from faulttree.model import Event, Node


@dataclass(frozen=True)
class ModularBdd:
    """`diagrams` has inner modules first. The top's own is number 0.

    Each method takes every event's chance as a number or an array of cases, and gives arrays of cases.
    """

    events: Mapping[int, Event]
    diagrams: Mapping[int, Diagram]
    builder: BddBuilder

    @classmethod
    def of(cls, top: Node, builder: BddBuilder) -> "ModularBdd":
        logic = BooleanGraph([top])
        modules = dict.fromkeys(logic.split())
        diagrams = {it: builder.diagram(logic, [it], modules) for it in modules if it != abs(logic.roots[0])}
        diagrams[0] = builder.diagram(logic, logic.roots, modules)
        return cls(logic.events, diagrams, builder)

    @classmethod
    def cut_off(cls, logic: BooleanGraph, builder: BddBuilder, cutoffs: Sequence[Cutoff]) -> "ModularBdd":
        """One diagram, which is right only for the states that the cut-offs keep."""
        return cls(logic.events, {0: builder.diagram(logic, logic.roots, (), cutoffs)}, builder)

    def probability(self, chances: Mapping[Event, Any]) -> Numbers:
        return self._values(chances)[0]

    def slopes(self, chances: Mapping[Event, Any]) -> dict[Event, Numbers]:
        """P(top | event) − P(top | no event)."""
        return self._chained(chances, either_way=False)

    def deciding(self, chances: Mapping[Event, Any]) -> dict[Event, Numbers]:
        """The chance that the event decides the top: by failing, or under a `not` by being repaired."""
        return self._chained(chances, either_way=True)

    @property
    def is_coherent(self) -> bool:
        return not any(diagram.negated for diagram in self.diagrams.values())

    def _values(self, chances: Mapping[Event, Any]) -> dict[int, Numbers]:
        cases = max(map(np.size, chances.values()), default=1)
        values = {number: np.broadcast_to(chances[event], cases) for number, event in self.events.items()}
        for number, diagram in self.diagrams.items():
            self.builder.limits.check_time()
            values[number] = diagram.graph.chances(_rows(values, diagram, cases))[0]
        return values

    def _chained(self, chances: Mapping[Event, Any], *, either_way: bool) -> dict[Event, Numbers]:
        values = self._values(chances)
        cases = len(values[0])
        found = {0: np.ones(cases)}
        for number, diagram in reversed(list(self.diagrams.items())):
            self.builder.limits.check_time()
            present = _rows(values, diagram, cases)
            local = dict(zip(diagram.graph.variables, diagram.graph.slopes(present), strict=True))
            if either_way and (negated := sorted(diagram.negated)):
                local.update(zip(negated, self.builder.differences(diagram, negated).chances(present), strict=True))
            found.update((variable, found[number] * slope) for variable, slope in local.items())
        return {event: found.get(number, np.zeros(cases)) for number, event in self.events.items()}


def _rows(values: Mapping[int, Numbers], diagram: Diagram, cases: int) -> Numbers:
    return np.array([values[variable] for variable in diagram.graph.variables], dtype=float).reshape(-1, cases)
