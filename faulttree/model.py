"""The parts of a fault tree, and the operators that combine them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, TypeGuard

from faulttree.errors import TreeError, check_name
from faulttree.quantities.expressions import Quantity, point_value
from faulttree.traversal import post_order


class Node:
    """Anything that can be an input of a gate. Nodes combine with `&`, `|`, `^` (xor) and `~` (not)."""

    @property
    def inputs(self) -> tuple[Node, ...]:
        return ()

    def __and__(self, other: Node) -> Node:
        return all_of([*_operands(self, "and"), *_operands(other, "and")])

    def __or__(self, other: Node) -> Node:
        return any_of([*_operands(self, "or"), *_operands(other, "or")])

    def __xor__(self, other: Node) -> Node:
        return Formula("xor", (self, other))

    def __invert__(self) -> Node:
        return Formula("not", (self,))

    def __bool__(self) -> bool:
        # Python's own `a and b` would otherwise drop `a` from the tree without a word.
        raise TreeError("Python's 'and', 'or' and 'not' cannot combine events. Write a & b, a | b or ~a.")


@dataclass(frozen=True, eq=False)
class Event(Node):
    """A basic event: a failure rate with a mean repair time, or a bare probability.

    With `repair_sd_hours`, the repair time is lognormal, and detention meets its spread and not only its mean.
    `repair_hours=math.inf` means no repair. A figure may be a `Parameter` or an `expression`.
    Raises `TreeError` for any other mix of figures, or a figure out of range.

    >>> Event("main", rate_per_hour=1e-5, repair_hours=8).name
    'main'
    """

    name: str
    _: KW_ONLY
    rate_per_hour: Quantity | None = None
    repair_hours: Quantity | None = None
    repair_sd_hours: Quantity | None = None
    probability: Quantity | None = None
    label: str = ""

    @property
    def figures(self) -> tuple[Quantity | None, ...]:
        return self.rate_per_hour, self.repair_hours, self.repair_sd_hours, self.probability

    def __post_init__(self) -> None:
        check_name(self.name)
        rate, repair, spread, probability = (None if it is None else point_value(it) for it in self.figures)
        problem = ""
        if probability is not None:
            if rate is not None or repair is not None or spread is not None:
                problem = "has a probability as well as a rate or repair time. Keep one or the other."
            elif not 0 <= probability <= 1:
                problem = f"has probability {probability:g}. Give a fraction from 0 to 1, such as 0.04."
        elif rate is None:
            problem = "has no rate. Add one, such as 'rate = 0.1/yr', or give a probability alone."
        elif not 0 <= rate < math.inf:
            problem = "has a negative or infinite rate. Give a rate of zero or more."
        elif repair is None:
            problem = "has a rate but no repair time. Add one, such as 'repair = 8 h' or 'repair = never'."
        elif not repair > 0:
            problem = f"has a repair time of {repair:g} h. Give a time above zero."
        elif not 0 <= (spread or 0) < math.inf:
            problem = "has a negative or infinite repair_sd. Give a time of zero or more."
        elif spread is not None and repair == math.inf:
            problem = "is never repaired, but has a repair_sd. Remove one."
        if problem:
            raise TreeError(f"event '{self.name}' {problem}")


@dataclass(frozen=True, eq=False)
class House(Node):
    """A house event: a switch that the analyst sets, which turns a part of the tree on or off."""

    name: str
    state: bool
    _: KW_ONLY
    label: str = ""

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.state not in (True, False):
            raise TreeError(f"house event '{self.name}' has the state {self.state!r}. Give True or False.")


@dataclass(frozen=True, eq=False)
class Formula(Node):
    """An unnamed operator. `value` is the k of `atleast` or the hours of `detention`.

    An `or` of nothing is false, and an `and` of nothing is true.
    """

    operator: Literal["and", "or", "atleast", "not", "xor", "detention", "standby"]
    operands: tuple[Node, ...] = field(repr=False)
    value: float = 0
    fails_to_start: Quantity = 0.0

    def __post_init__(self) -> None:
        _check_nodes(self.operands)

    @property
    def inputs(self) -> tuple[Node, ...]:
        return self.operands

    @property
    def needed(self) -> int:
        """How many inputs an `and`, `or` or `atleast` needs."""
        return {"and": len(self.operands), "atleast": int(self.value)}.get(self.operator, 1)


@dataclass(frozen=True, eq=False)
class Gate(Node):
    """A named formula. It can be an input of other gates, a top event, or both."""

    name: str
    formula: Node = field(repr=False)
    _: KW_ONLY
    label: str = ""

    def __post_init__(self) -> None:
        check_name(self.name)
        _check_nodes([self.formula])

    @property
    def inputs(self) -> tuple[Node, ...]:
        return (self.formula,)


@dataclass(frozen=True)
class Impact:
    """What is lost while a top event lasts. Its risk is in the same unit."""

    value: float
    unit: str

    def __post_init__(self) -> None:
        if not 0 <= self.value < math.inf:
            raise TreeError(f"the impact is {self.value:g}. Give an impact of zero or more.")
        if not self.unit or not self.unit.isprintable() or set(self.unit) & set(' ,()#=`"'):
            raise TreeError("an impact needs a unit, written as one word, such as 'm3/day'.")


def any_of(inputs: Iterable[Node]) -> Node:
    """The OR of the inputs. With none, an event that never happens."""
    operands = tuple(inputs)
    return operands[0] if len(operands) == 1 else Formula("or", operands)


def all_of(inputs: Iterable[Node]) -> Node:
    """The AND of the inputs. Raises `TreeError` if there are none."""
    operands = tuple(inputs)
    if not operands:
        raise TreeError("an AND gate needs at least one input.")
    return operands[0] if len(operands) == 1 else Formula("and", operands)


def atleast(count: int, *inputs: Node) -> Node:
    """Happens while `count` or more of the inputs do. Raises `TreeError` for an impossible count."""
    if count not in range(1, len(inputs) + 1):
        raise TreeError(
            f"atleast asks for {count:g} of {len(inputs)} inputs. "
            f"Give a whole number from 1 to the number of inputs, as in atleast(2, a, b, c)."
        )
    if len(set(inputs)) < len(inputs):
        raise TreeError("atleast names one input twice, which would count it twice. List each input once.")
    return Formula("atleast", inputs, count)


def detention(source: Node, hours: float) -> Node:
    """Happens once `source` has lasted `hours`. Raises `TreeError` for negative hours."""
    if not 0 <= hours < math.inf:
        raise TreeError(f"the detention time is {hours:g} h. Give a time of zero or more.")
    return Formula("detention", (source,), hours)


def standby(main: Node, backup: Event, fails_to_start: Quantity = 0.0) -> Node:
    """Happens while `main` is out and `backup`, which runs only then, has failed to start or failed since.

    A back-up with `repair_hours=math.inf` has no repair of its own, and is ready again when `main` is.
    Raises `TreeError` unless `backup` is an event with a rate.
    """
    if not isinstance(backup, Event) or backup.rate_per_hour is None:
        raise TreeError(
            "the back-up of a standby gate must be an event with a rate. "
            "For one that can only fail to start, write: main and fails_to_start"
        )
    if not 0 <= point_value(fails_to_start) <= 1:
        raise TreeError(
            f"the chance of failing to start is {point_value(fails_to_start):g}. Give a fraction from 0 to 1."
        )
    return Formula("standby", (main, backup), fails_to_start=fails_to_start)


def inputs_first(roots: Iterable[Node]) -> Iterator[Node]:
    """Every node under the roots, once, each after its inputs."""
    return post_order(roots, lambda node: node.inputs)


def constant(state: bool) -> Formula:
    return Formula("and" if state else "or", ())


def is_formula(node: Node, *operators: str) -> TypeGuard[Formula]:
    return isinstance(node, Formula) and node.operator in operators


def _operands(node: Node, operator: str) -> tuple[Node, ...]:
    return node.operands if is_formula(node, operator) else (node,)


def _check_nodes(inputs: Iterable[object]) -> None:
    for item in inputs:
        if not isinstance(item, Node):
            raise TreeError(f"{item!r} cannot be an input of a gate. Give an Event, a Gate or a formula.")
