"""The figures that a drawing shows at each node."""

import math
from typing import NamedTuple

import numpy as np

from faulttree.decision_diagrams.boolean_graph import Logic
from faulttree.decision_diagrams.builder import Builder
from faulttree.decision_diagrams.limits import Limits
from faulttree.engine.cut_set_totals import Listing
from faulttree.engine.event_states import states_of, time_of
from faulttree.engine.preprocessing import lowered
from faulttree.engine.solvers import Delayed
from faulttree.errors import TooHardError
from faulttree.model import Event, House, Node, any_of, inputs_first, is_formula
from faulttree.quantities.expressions import Values, typical
from faulttree.tree import FaultTree
from riskbase.units import HOURS_PER_YEAR

_SECONDS = 20


class Figures(NamedTuple):
    """Each node's line of figures and probability, and a sentence on what they are."""

    lines: dict[Node, str]
    chances: dict[Node, float]
    note: str


def node_figures(tree: FaultTree) -> Figures:
    new = lowered(tree.tops, tree.common_causes)
    hours = time_of(any_of(new[top] for top in tree.tops), tree.mission_hours)
    lines: dict[Node, str] = {node: f"set to {str(node.state).lower()}" for node in new if isinstance(node, House)}
    lines.update({node: _own(node, Values(hours)) for node in new if isinstance(node, Event)})
    note = "P is the probability " + ("in the steady state." if hours == math.inf else f"at {hours:,g} h.")
    if members := {member for group in tree.common_causes for member in group.members} & new.keys():
        lines.update({member: f"{lines[member]} †" for member in members})
        note += " Events marked † also fail together from a common cause, which the gates' figures include."
    held: set[Node] = set()
    for node in inputs_first(new.values()):
        if is_formula(node, "detention") or not held.isdisjoint(node.inputs):
            held.add(node)
    builder = Builder(Limits(_SECONDS))

    def work() -> dict[Node, float]:
        plain = [node for node in dict.fromkeys(new.values()) if node not in held]
        logic = Logic(plain)
        states = states_of(logic.events.values(), Values(hours), builder)
        graph = builder.diagram(logic, logic.roots).graph
        present = np.array([float(states[logic.events[it]].chance) for it in graph.variables])
        found = dict(zip(plain, graph.chances(present[:, None])[:, 0].tolist(), strict=True))
        for node in held:
            solver = Delayed(node, hours, builder, Listing(0, None, 0), truncated=False)
            found[node] = float(solver.probability(solver.states))
        return {node: found[lower] for node, lower in new.items()}

    try:
        chances = builder.limits.run(work)
    except TooHardError as error:
        return Figures(lines, {}, f"{note} Gates have no figures, because {error}.")
    of_gates = {node: f"P {'≈' if new[node] in held else '='} {chance:.3g}" for node, chance in chances.items()}
    return Figures(of_gates | lines, chances, note + " Above a detention gate it is by lambda-tau." * bool(held))


def _own(event: Event, values: Values) -> str:
    if event.probability is not None:
        return f"P = {float(values.of(event.probability)):.3g}"
    assert event.rate_per_hour is not None and event.repair_hours is not None
    hours = typical(event.repair_hours)
    repair = "no repair" if hours == math.inf else f"repair {hours:.3g} h"
    return f"{typical(event.rate_per_hour) * HOURS_PER_YEAR:.3g}/yr, {repair}"
