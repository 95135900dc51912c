"""Rewrites a tree over independent events: no house events, common-cause groups or standby gates are left."""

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
    """Stands for "the back-up is out, given that `main` is". A standby gate is then the AND of the two."""

    main: Node = field(repr=False)
    fails_to_start: Quantity


def preprocess(roots: Iterable[Node], groups: Sequence[CommonCause], *, keep_standby: bool = False) -> dict[Node, Node]:
    """What stands for each node. Constants are folded away, unless a whole gate is one."""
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
                new[node] = _folded(node, inputs)
        else:
            new[node] = any_of(causes[node]) if node in causes else node
    return new


def coherent_approximation(root: Node) -> Node:
    """The tree with whatever is negated taken as true, which can only add outages."""
    new: dict[Node, Node] = {}
    for node in inputs_first([root]):
        if is_formula(node, "not"):
            new[node] = TRUE
        elif isinstance(node, Formula):
            plain = replace(node, operator="or") if node.operator == "xor" else node
            new[node] = _folded(plain, [new[child] for child in node.operands])
        else:
            new[node] = node
    return new[root]


def events_under(root: Node) -> list[Event]:
    return [node for node in inputs_first([root]) if isinstance(node, Event)]


def _standby(main: Node, backup: Node, fails_to_start: Quantity) -> Node:
    assert isinstance(backup, Event)
    stand_in = BackupEvent(
        backup.name,
        rate_per_hour=backup.rate_per_hour,
        repair_hours=backup.repair_hours,
        label=backup.label,
        main=main,
        fails_to_start=fails_to_start,
    )
    return _folded(Formula("and", (main, stand_in)), [main, stand_in])


def _folded(formula: Formula, inputs: list[Node]) -> Node:
    operator = formula.operator
    varying = tuple(node for node in inputs if node is not TRUE and node is not FALSE)
    trues = sum(node is TRUE for node in inputs)
    if operator in ("and", "or", "atleast"):
        needed = formula.needed - trues
        if needed <= 0 or needed > len(varying):
            return TRUE if needed <= 0 else FALSE
        if len(varying) == 1:
            return varying[0]
        return Formula(operator, varying, needed if operator == "atleast" else 0)
    if operator == "detention" and not (varying and formula.value):
        return inputs[0]
    if operator in ("not", "xor") and len(varying) < len(inputs):
        if not varying:
            return TRUE if trues == (operator == "xor") else FALSE
        return ~varying[0] if trues else varying[0]
    return replace(formula, operands=tuple(inputs))
