"""A tree as its reader sees it: each gate with its inputs, largest first.

A store is a tank or the like. A tree may give it several detention gates, which are then drawn as one.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from faulttree.drawing.shares import Shares
from faulttree.model import Event, Formula, Gate, Node, inputs_first, is_formula
from faulttree.quantities.expressions import point_value
from faulttree.traversal import post_order


@dataclass(frozen=True, eq=False)
class Branch:
    """One appearance of a node: the hours of detention above it, the cut sets that come this way, and their share."""

    node: Node
    hours: float
    cut_sets: int
    share: float


class Branches:
    """Unfolds the tree under one top. The gates in `undeveloped` are given no inputs.

    Attributes
    ----------
    top : Branch
        Where to start.
    labels_below : dict of Node to int
        The most labelled gates on any way down from a node, itself included.
    longest_hours : dict of Node to float
        The longest that a node's outages last by the mean repair times, in hours. It is infinite if there is no limit.
    stores : callable
        Gives the detention gates that a node is drawn in place of, if any.
    """

    def __init__(self, top: Gate, shares: Shares, undeveloped: Collection[Node]) -> None:
        self.shares, self._undeveloped = shares, set(undeveloped)
        self.top = self.branch(top, 0.0, shares.everything)
        self.stores = cache(_stores)
        self.labels_below: dict[Node, int] = {}
        self.longest_hours: dict[Node, float] = {}
        for node in inputs_first([top]):
            below = max((self.labels_below[it] for it in node.inputs), default=0)
            self.labels_below[node] = below + 1 if isinstance(node, Gate) and node.label else below
            self.longest_hours[node] = _longest_hours(node, [self.longest_hours[it] for it in node.inputs])

    def branch(self, node: Node, hours: float, cut_sets: int) -> Branch:
        return Branch(node, hours, cut_sets, self.shares.share(cut_sets))

    def inputs(self, branch: Branch, *, join_stores: bool = True) -> list[Branch]:
        """Return what is drawn under a branch, largest first. An OR with no name gives way to its own inputs."""
        if branch.node in self._undeveloped:
            return []
        formula = formula_of(branch.node)
        stores = [formula] if is_formula(formula, "detention") else []
        if join_stores:
            stores = self.stores(branch.node)
        if stores:
            delays = _held_back(stores)
        elif is_formula(formula, "or"):
            delays = dict.fromkeys(_alternatives(formula.operands, _is_bare_or), 0.0)
        else:
            return self._largest_first(branch, [(it, 0.0) for it in formula.operands])
        return self._largest_first(branch, delays.items())

    def events(self, branch: Branch) -> list[Branch]:
        """Return the events under a branch, however deep, largest first."""
        events = (it for it in inputs_first([branch.node]) if isinstance(it, Event))
        return self._largest_first(branch, [(it, 0.0) for it in events])

    def _largest_first(self, parent: Branch, inputs: Iterable[tuple[Node, float]]) -> list[Branch]:
        found = []
        for node, delay in inputs:
            hours = parent.hours + delay
            cut_sets = parent.cut_sets & self.shares.through(node, hours) if parent.cut_sets else 0
            found.append(self.branch(node, hours, cut_sets))
        return sorted(found, key=lambda it: -float(f"{it.share:.9g}"))


def formula_of(node: Node) -> Formula:
    """Return the formula that gives a node its symbol. A gate of one named input is an OR of just that."""
    formula = node.formula if isinstance(node, Gate) else node
    return formula if isinstance(formula, Formula) else Formula("or", node.inputs)


def _is_bare_or(node: Node) -> bool:
    return is_formula(node, "or")


def _is_or(node: Node) -> bool:
    return bool(node.inputs) and formula_of(node).operator == "or"


def _alternatives(nodes: Sequence[Node], gives_way: Callable[[Node], bool]) -> list[Node]:
    """List the nodes once each, with those that give way replaced by their inputs, again and again."""
    return [it for it in post_order(nodes, lambda it: it.inputs if gives_way(it) else ()) if not gives_way(it)]


def _stores(node: Node) -> list[Formula]:
    """Return a node's own detention gate or, for a labelled OR of nothing but unlabelled ones, all of those."""
    formula = formula_of(node)
    if formula.operator == "detention":
        return [formula]
    if not (isinstance(node, Gate) and node.label and formula.operator == "or"):
        return []
    inputs = _alternatives(node.inputs, lambda it: _is_bare_or(it) or (isinstance(it, Gate) and not it.label))
    stores = [it for it in inputs if is_formula(it, "detention")]
    return stores if len(stores) == len(inputs) else []


def _held_back(stores: Sequence[Formula]) -> dict[Node, float]:
    """Give the inputs of detention gates with their least hours. One that another input contains is left to that."""
    delays: dict[Node, float] = {}
    for store in stores:
        for node in _alternatives(store.operands, _is_bare_or):
            delays[node] = min(store.value, delays.get(node, math.inf))
    if len(stores) > 1:
        for node in [it for it in delays if _is_or(it)]:
            if node in delays:
                for inner in post_order(node.inputs, lambda it: it.inputs if _is_or(it) else ()):
                    delays[node] = min(delays[node], delays.pop(inner, math.inf))
        _join_parts_of_ands(delays)
    return delays


def _join_parts_of_ands(delays: dict[Node, float]) -> None:
    """Leave an AND with no name to a named one, if each of its inputs is a part of one of that gate's."""

    @cache
    def sides(node: Node) -> list[frozenset[Node]]:
        return [frozenset(_alternatives([it], _is_or)) for it in formula_of(node).operands]

    wholes = [it for it in delays if isinstance(it, Gate) and is_formula(it.formula, "and")]
    for part in [it for it in delays if is_formula(it, "and")]:
        for whole in wholes:
            if all(any(side <= whole_side for side in sides(part)) for whole_side in sides(whole)):
                delays[whole] = min(delays[whole], delays.pop(part))
                break


def _longest_hours(node: Node, inputs: list[float]) -> float:
    """Return the longest outage of a node, given those of its inputs."""
    if isinstance(node, Event):
        return math.inf if node.repair_hours is None or node.repair_sd_hours else point_value(node.repair_hours)
    if is_formula(node, "detention"):
        return inputs[0] - node.value
    if is_formula(node, "and", "atleast") and 0 < node.needed <= len(inputs):
        return sorted(inputs)[-node.needed]
    return math.inf if is_formula(node, "not") else max(inputs, default=0.0 if is_formula(node, "or") else math.inf)
