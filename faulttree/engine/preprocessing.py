"""Rewrites a tree as plain formulas over independent events, which is the form that the solvers take.

A named gate gives way to its formula, and a house event to a constant, which is then folded away. A member of a
common-cause group becomes the OR of its joint events. A standby gate becomes the AND of its main and a `BackupEvent`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from faulttree.common_cause import CommonCause
from faulttree.model import Event, Formula, Gate, House, Node, any_of, constant, inputs_first, is_formula
from faulttree.quantities.expressions import Quantity

TRUE, FALSE = constant(True), constant(False)


@dataclass(frozen=True, eq=False, kw_only=True)
class BackupEvent(Event):
    """The event "the back-up is out, given that `main` is". Its AND with `main` is the standby gate.

    Being conditional on `main`, it can be treated as independent of it, even where `main` is also used elsewhere.
    """

    main: Node = field(repr=False)
    fails_to_start: Quantity


def preprocess(roots: Iterable[Node], groups: Sequence[CommonCause], *, keep_standby: bool = False) -> dict[Node, Node]:
    """Return the rewritten form of the roots and of every node under them.

    `TRUE` and `FALSE` are left only where a whole node is constant. The simulator, which plays out standby gates
    itself, asks to `keep_standby`.
    """
    causes: defaultdict[Node, list[Node]] = defaultdict(list)
    for group in groups:
        for members, event in group.joint_events():
            for member in members:
                causes[member].append(event)
    new: dict[Node, Node] = {}
    for node in inputs_first(roots):
        if isinstance(node, House):
            new[node] = TRUE if node.state else FALSE
        elif isinstance(node, Gate):
            new[node] = new[node.formula]
        elif isinstance(node, Formula):
            inputs = [new[child] for child in node.operands]
            if node.operator == "standby" and not keep_standby:
                new[node] = _standby(inputs[0], inputs[1], node.fails_to_start)
            else:
                new[node] = _fold_constants(node, inputs)
        else:
            new[node] = any_of(causes[node]) if node in causes else node
    return new


def coherent_approximation(root: Node) -> Node:
    """Return a preprocessed node with whatever is negated taken as true, which can only add outages."""
    new: dict[Node, Node] = {}
    for node in inputs_first([root]):
        if is_formula(node, "not"):
            new[node] = TRUE
        elif isinstance(node, Formula):
            plain = replace(node, operator="or") if node.operator == "xor" else node
            new[node] = _fold_constants(plain, [new[child] for child in node.operands])
        else:
            new[node] = node
    return new[root]


def events_under(root: Node) -> list[Event]:
    """List the events that a node depends on, once each."""
    return [node for node in inputs_first([root]) if isinstance(node, Event)]


def has_detention(root: Node) -> bool:
    return any(is_formula(node, "detention") for node in inputs_first([root]))


def _standby(main: Node, backup: Node, fails_to_start: Quantity) -> Node:
    """Rewrite a standby gate as an AND."""
    assert isinstance(backup, Event)
    stand_in = BackupEvent(
        backup.name,
        rate_per_hour=backup.rate_per_hour,
        repair_hours=backup.repair_hours,
        repair_sd_hours=backup.repair_sd_hours,
        label=backup.label,
        main=main,
        fails_to_start=fails_to_start,
    )
    return _fold_constants(Formula("and", (main, stand_in)), [main, stand_in])


def _fold_constants(formula: Formula, inputs: list[Node]) -> Node:
    """Rebuild a formula over new inputs, simplified where some of them are `TRUE` or `FALSE`."""
    operator = formula.operator
    varying = tuple(node for node in inputs if node is not TRUE and node is not FALSE)
    trues = sum(node is TRUE for node in inputs)
    if operator in ("and", "or", "atleast"):
        needed = formula.needed - trues
        if needed <= 0:
            return TRUE
        if needed > len(varying):
            return FALSE
        if len(varying) == 1:
            return varying[0]
        return Formula(operator, varying, needed if operator == "atleast" else 0)
    if operator == "detention" and (not varying or formula.value == 0):
        return inputs[0]
    if operator == "not" and not varying:
        return FALSE if trues else TRUE
    if operator == "xor" and not varying:
        return TRUE if trues == 1 else FALSE
    if operator == "xor" and len(varying) == 1:
        return ~varying[0] if trues else varying[0]
    return replace(formula, operands=tuple(inputs))
