"""The line of numbers that a drawing shows at each node: an event's own, and a gate's probability."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from faulttree.contents import TreeContents
from faulttree.decision_diagrams.boolean_graph import BooleanGraph
from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.limits import Limits
from faulttree.engine.event_states import analysis_hours, states_of
from faulttree.engine.preprocessing import preprocess
from faulttree.engine.solvers import DetentionSolver
from faulttree.errors import TooHardError
from faulttree.model import Event, House, Node, any_of, inputs_first, is_formula
from faulttree.quantities.evaluator import Evaluator
from faulttree.quantities.expressions import point_value
from riskbase.units import HOURS_PER_YEAR

_TIME_LIMIT_S = 20


class Captions(NamedTuple):
    """Each node's caption and probability, and a footnote that says what the captions mean."""

    lines: dict[Node, str]
    chances: dict[Node, float]
    note: str


def node_captions(tree: TreeContents) -> Captions:
    """Caption every node. If the tree is too hard to solve, its gates get no caption, and the footnote says why."""
    preprocessed = preprocess(tree.tops, tree.common_causes)
    hours = analysis_hours(any_of(preprocessed[top] for top in tree.tops), tree.mission_hours)
    lines: dict[Node, str] = {it: _leaf_caption(it, hours) for it in preprocessed if isinstance(it, Event | House)}
    note = "P is the probability " + ("in the steady state." if hours == math.inf else f"at {hours:,g} h.")
    if members := {member for group in tree.common_causes for member in group.members} & preprocessed.keys():
        lines.update({member: f"{lines[member]} †" for member in members})
        note += " Events marked † also fail together from a common cause, which the gates' figures include."
    delayed = _at_or_above_detention(preprocessed.values())
    limits = Limits(_TIME_LIMIT_S)
    try:
        chances = limits.run(partial(_probabilities, preprocessed, delayed, hours, BddBuilder(limits)))
    except TooHardError as error:
        return Captions(lines, {}, f"{note} Gates have no figures, because {error}.")
    for node, chance in chances.items():
        if node not in lines:
            lines[node] = f"P {'≈' if preprocessed[node] in delayed else '='} {chance:.3g}"
    if delayed:
        note += " Above a detention gate it is by lambda-tau."
    return Captions(lines, chances, note)


def _at_or_above_detention(roots: Iterable[Node]) -> set[Node]:
    """Find the detention gates, and every node that has one under it."""
    found: set[Node] = set()
    for node in inputs_first(roots):
        if is_formula(node, "detention") or not found.isdisjoint(node.inputs):
            found.add(node)
    return found


def _probabilities(
    preprocessed: Mapping[Node, Node], delayed: set[Node], hours: float, builder: BddBuilder
) -> dict[Node, float]:
    """Work out every node's probability: each `delayed` one by lambda-tau, and all others in one shared diagram."""
    plain = [node for node in dict.fromkeys(preprocessed.values()) if node not in delayed]
    graph = BooleanGraph(plain)
    states = states_of(graph.events.values(), Evaluator(hours), builder)
    bdd = builder.build(graph, graph.roots)
    chances = np.array([float(states[graph.events[it]].chance) for it in bdd.variables])
    found = dict(zip(plain, bdd.probabilities(chances[:, None])[:, 0].tolist(), strict=True))
    for node in delayed:
        solver = DetentionSolver(node, hours, builder)
        found[node] = float(solver.probability(solver.states))
    return {node: found[rewritten] for node, rewritten in preprocessed.items()}


def _leaf_caption(node: Event | House, hours: float) -> str:
    """Write a house event's state, or an event's probability at `hours`, or its rate and repair time."""
    if isinstance(node, House):
        return f"set to {str(node.state).lower()}"
    if node.probability is not None:
        return f"P = {float(Evaluator(hours).of(node.probability)):.3g}"
    assert node.rate_per_hour is not None and node.repair_hours is not None
    repair_hours = point_value(node.repair_hours)
    repair = "no repair" if repair_hours == math.inf else f"repair {repair_hours:.3g} h"
    return f"{point_value(node.rate_per_hour) * HOURS_PER_YEAR:.3g}/yr, {repair}"
