"""Writes the parts of a tree as `.ft` statements."""

import re
from collections.abc import Mapping, Sequence

from faulttree.language.units import HOURS_PER_YEAR
from faulttree.model import Event, Formula, Gate, Impact, Node, inputs_first

BARE_NAME = r"[^\W\d]\w*"
RESERVED = frozenset({"and", "or", "not", "xor", "true", "false"})
LABEL_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
_WIDTH = 100
_WIDEST_ALIGNED = 48


def statements(
    tops: Sequence[Gate], impacts: Mapping[str, Impact], gates: Sequence[Gate], events: Sequence[Event]
) -> list[list[str]]:
    """The statements in blocks: tops, impacts, other gates, events. `gates` includes the tops."""
    text: dict[Node, str] = {}
    for node in inputs_first([*gates, *events]):
        text[node] = _expression(node, text)
    top_set = set(tops)
    heads = [f"event {text[event]}{_label(event.label)}" for event in events]
    width = min(max(map(len, heads), default=0), _WIDEST_ALIGNED)
    return [
        [_definition("top", top, text) for top in tops],
        [f"impact {quoted(name)} = {_number(it.value)} {it.unit}" for name, it in impacts.items()],
        [_definition("gate", gate, text) for gate in gates if gate not in top_set],
        [f"{head:<{width}}  {_figures(event)}" for head, event in zip(heads, events, strict=True)],
    ]


def comment(text: str) -> list[str]:
    return [f"# {line}".rstrip() for line in text.splitlines()]


def quoted(name: str) -> str:
    """A name as the language spells it: in backticks unless it is a plain word."""
    if re.fullmatch(BARE_NAME, name) and name not in RESERVED:
        return name
    return "`" + name.replace("`", "``") + "`"


def _definition(keyword: str, gate: Gate, text: Mapping[Node, str]) -> str:
    head = f"{keyword} {text[gate]}{_label(gate.label)} = "
    formula = gate.formula
    if len(head) + len(text[formula]) <= _WIDTH or not _is_infix(formula):
        return head + text[formula]
    assert isinstance(formula, Formula)
    first, *others = _bracketed(formula, text)
    lines = [f"    {first}"]
    for operand in others:
        piece = f"{formula.operator} {operand}"
        if len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"    {piece}")
    return "\n".join([f"{head}(", *lines, ")"])


def _expression(node: Node, text: Mapping[Node, str]) -> str:
    if isinstance(node, Event | Gate):
        return quoted(node.name)
    assert isinstance(node, Formula)
    if node.operator == "detention":
        return f"detention({text[node.operands[0]]}, {_number(node.value)} h)"
    if node.operator == "atleast":
        return f"atleast({_number(node.value)}, {', '.join(text[operand] for operand in node.operands)})"
    return f" {node.operator} ".join(_bracketed(node, text)) or "false"


def _bracketed(formula: Formula, text: Mapping[Node, str]) -> list[str]:
    return [f"({text[operand]})" if _is_infix(operand) else text[operand] for operand in formula.operands]


def _is_infix(node: Node) -> bool:
    return isinstance(node, Formula) and node.operator in ("and", "or") and len(node.operands) > 0


def _figures(event: Event) -> str:
    if event.probability is not None:
        return f"probability = {_number(event.probability)}"
    assert event.rate_per_hour is not None and event.repair_hours is not None
    spread = "" if event.repair_sd_hours is None else f"  repair_sd = {_number(event.repair_sd_hours)} h"
    return f"rate = {_rate(event.rate_per_hour)}  repair = {_number(event.repair_hours)} h{spread}"


def _rate(per_hour: float) -> str:
    """Per year where that reads back as the very same number; otherwise per hour."""
    yearly = f"{per_hour * HOURS_PER_YEAR:.14g}"
    return f"{yearly}/yr" if float(yearly) / HOURS_PER_YEAR == per_hour else f"{_number(per_hour)}/h"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _label(label: str) -> str:
    return f' "{label.translate(str.maketrans(LABEL_ESCAPES))}"' if label else ""
