"""The figures that a drawing shows at each node."""

import math
from typing import NamedTuple

import numpy as np

from faulttree.decision_diagrams.boolean_graph import BooleanGraph
from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.limits import Limits
from faulttree.engine.cut_set_totals import CutSetFilter
from faulttree.engine.event_states import analysis_hours, states_of
from faulttree.engine.preprocessing import preprocess
from faulttree.engine.solvers import DetentionSolver
from faulttree.errors import TooHardError
from faulttree.model import Event, House, Node, any_of, inputs_first, is_formula
from faulttree.quantities.evaluator import Evaluator
from faulttree.quantities.expressions import point_value
from faulttree.tree import FaultTree
from riskbase.units import HOURS_PER_YEAR

_SECONDS = 20


class Captions(NamedTuple):
    """Each node's line of figures and probability, and a sentence on what they are."""

    lines: dict[Node, str]
    chances: dict[Node, float]
    note: str


def node_captions(tree: FaultTree) -> Captions:
    new = preprocess(tree.tops, tree.common_causes)
    hours = analysis_hours(any_of(new[top] for top in tree.tops), tree.mission_hours)
    lines: dict[Node, str] = {node: f"set to {str(node.state).lower()}" for node in new if isinstance(node, House)}
    lines.update({node: _own(node, Evaluator(hours)) for node in new if isinstance(node, Event)})
    note = "P is the probability " + ("in the steady state." if hours == math.inf else f"at {hours:,g} h.")
    if members := {member for group in tree.common_causes for member in group.members} & new.keys():
        lines.update({member: f"{lines[member]} †" for member in members})
        note += " Events marked † also fail together from a common cause, which the gates' figures include."
    held: set[Node] = set()
    for node in inputs_first(new.values()):
        if is_formula(node, "detention") or not held.isdisjoint(node.inputs):
            held.add(node)
    builder = BddBuilder(Limits(_SECONDS))

    def work() -> dict[Node, float]:
        plain = [node for node in dict.fromkeys(new.values()) if node not in held]
        logic = BooleanGraph(plain)
        states = states_of(logic.events.values(), Evaluator(hours), builder)
        graph = builder.diagram(logic, logic.roots).graph
        present = np.array([float(states[logic.events[it]].chance) for it in graph.variables])
        found = dict(zip(plain, graph.chances(present[:, None])[:, 0].tolist(), strict=True))
        for node in held:
            solver = DetentionSolver(node, hours, builder, CutSetFilter(0, None, 0), truncated=False)
            found[node] = float(solver.probability(solver.states))
        return {node: found[lower] for node, lower in new.items()}

    try:
        chances = builder.limits.run(work)
    except TooHardError as error:
        return Captions(lines, {}, f"{note} Gates have no figures, because {error}.")
    of_gates = {node: f"P {'≈' if new[node] in held else '='} {chance:.3g}" for node, chance in chances.items()}
    return Captions(of_gates | lines, chances, note + " Above a detention gate it is by lambda-tau." * bool(held))


def _own(event: Event, values: Evaluator) -> str:
    if event.probability is not None:
        return f"P = {float(values.of(event.probability)):.3g}"
    assert event.rate_per_hour is not None and event.repair_hours is not None
    hours = point_value(event.repair_hours)
    repair = "no repair" if hours == math.inf else f"repair {hours:.3g} h"
    return f"{point_value(event.rate_per_hour) * HOURS_PER_YEAR:.3g}/yr, {repair}"
