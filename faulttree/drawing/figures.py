"""The figures that a drawing shows at each node."""

import math
from collections.abc import Sequence

import numpy as np

from faulttree.engine.diagrams import Builder
from faulttree.engine.limits import Limits
from faulttree.engine.logic import Logic
from faulttree.engine.lowering import lowered
from faulttree.engine.solvers import Delayed
from faulttree.engine.states import states_of, time_of
from faulttree.engine.sums import Listing
from faulttree.errors import TooHardError
from faulttree.figures.expressions import Values, typical
from faulttree.language.units import HOURS_PER_YEAR
from faulttree.model import Event, House, Node, any_of, inputs_first, is_formula
from faulttree.tree import FaultTree

_SECONDS = 20


def node_figures(tree: FaultTree, nodes: Sequence[Node]) -> tuple[dict[Node, str], str]:
    """A line of figures for each of the nodes, and a sentence on what they are."""
    new = lowered(tree.tops, tree.common_causes)
    hours = time_of(any_of(new[top] for top in tree.tops), tree.mission_hours)
    lines: dict[Node, str] = {node: f"set to {str(node.state).lower()}" for node in nodes if isinstance(node, House)}
    lines.update({node: _own(node, Values(hours)) for node in nodes if isinstance(node, Event)})
    gates = [node for node in nodes if node not in lines]
    note = "P is the probability " + ("in the steady state." if hours == math.inf else f"at {hours:,g} h.")
    held: set[Node] = set()
    for node in inputs_first(new[gate] for gate in gates):
        if is_formula(node, "detention") or not held.isdisjoint(node.inputs):
            held.add(node)
    builder = Builder(Limits(_SECONDS))

    def work() -> dict[Node, str]:
        plain = [gate for gate in gates if new[gate] not in held]
        logic = Logic([new[gate] for gate in plain])
        states = states_of(logic.events.values(), Values(hours), builder)
        graph = builder.diagram(logic, logic.roots).graph
        chances = graph.chances(np.array([float(states[logic.events[it]].chance) for it in graph.variables])[:, None])
        found = {gate: f"P = {chance:.3g}" for gate, chance in zip(plain, chances[:, 0], strict=True)}
        for gate in gates:
            if new[gate] in held:
                solver = Delayed(new[gate], hours, builder, Listing(0, None, 0), truncated=False)
                found[gate] = f"P ≈ {float(solver.probability(solver.states)):.3g}"
        return found

    try:
        lines.update(builder.limits.run(work))
    except TooHardError as error:
        return lines, f"{note} Gates have no figures, because {error}."
    return lines, note + " Above a detention gate it is by lambda-tau." * bool(held)


def _own(event: Event, values: Values) -> str:
    if event.probability is not None:
        return f"P = {float(values.of(event.probability)):.3g}"
    assert event.rate_per_hour is not None and event.repair_hours is not None
    hours = typical(event.repair_hours)
    repair = "no repair" if hours == math.inf else f"repair {hours:.3g} h"
    return f"{typical(event.rate_per_hour) * HOURS_PER_YEAR:.3g}/yr, {repair}"
