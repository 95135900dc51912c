"""A whole fault tree: its top events, their impacts, and what holds for all of them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeVar

from faulttree.common_cause import CommonCause
from faulttree.errors import TreeError
from faulttree.model import Event, Formula, Gate, House, Impact, Node, inputs_first, is_formula
from faulttree.quantities.expressions import Parameter, Quantity, subexpressions
from riskbase.wording import did_you_mean

Named = Event | House | Gate | Parameter
_Part = TypeVar("_Part", Event, House, Gate, Parameter, CommonCause)


@dataclass(frozen=True, eq=False)
class FaultTree:
    """One or more top events over shared gates and events.

    `mission_hours` is the time at which it is analysed; without one, that is the steady state.
    `unused` keeps parts that no top depends on. `description` is printed as a comment.
    Two trees are equal when they make the same statements, in whatever order. In a notebook a tree draws itself.
    Raises `TreeError` if there is no top, two parts share a name, or an impact names no top.

    >>> a = Event("a", probability=0.1)
    >>> b = Event("b", probability=0.2)
    >>> print(FaultTree([Gate("both", a & b)]).to_text(), end="")
    top both = a and b
    <BLANKLINE>
    event a  probability = 0.1
    event b  probability = 0.2
    """

    tops: Sequence[Gate]
    _: KW_ONLY
    impacts: Mapping[str, Impact] = field(default_factory=dict)
    common_causes: Sequence[CommonCause] = ()
    mission_hours: float | None = None
    unused: Sequence[Named] = ()
    description: str = ""
    events: Mapping[str, Event] = field(init=False, repr=False)
    gates: Mapping[str, Gate] = field(init=False, repr=False)
    houses: Mapping[str, House] = field(init=False, repr=False)
    parameters: Mapping[str, Parameter] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        tops, groups = tuple(self.tops), tuple(self.common_causes)
        if not tops or not all(isinstance(top, Gate) for top in tops):
            raise TreeError("a tree needs top events, each a named gate such as Gate('dry', a | b).")
        check_mission(self.mission_hours)
        members = [member for group in groups for member in group.members]
        nodes = list(inputs_first([*tops, *members, *(it for it in self.unused if isinstance(it, Node))]))
        figures = [*quantities_of(nodes, groups), *(it for it in self.unused if isinstance(it, Parameter))]
        named = [node for node in nodes if isinstance(node, Event | House | Gate)]
        parameters = [part for part in subexpressions(figures) if isinstance(part, Parameter)]
        for parts in (named, parameters, groups):
            for name, count in Counter(part.name for part in parts).items():
                if count > 1:
                    raise TreeError(f"two parts are named '{name}'. Build it once and use it in both places.")
        _check_dependence(nodes, members)
        top_names = {top.name for top in tops}
        for name, impact in self.impacts.items():
            if name not in top_names:
                raise TreeError(f"the impact names '{name}', which is no top.{did_you_mean(name, top_names)}")
            if not isinstance(impact, Impact):
                raise TreeError(f"the impact of '{name}' has no unit. Write Impact({impact}, 'm3/day').")
        settled = {
            "tops": tops,
            "common_causes": groups,
            "unused": tuple(self.unused),
            "impacts": dict(self.impacts),
            "events": _by_name(named, Event),
            "gates": _by_name(named, Gate),
            "houses": _by_name(named, House),
            "parameters": _by_name(parameters, Parameter),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    def to_text(self) -> str:
        """The tree in the `.ft` language. `parse` gives an equal tree back."""
        from faulttree.language.printer import comment

        blocks = [comment(self.description), *self._statements()]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def to_open_psa(self) -> str:
        """The tree as Open-PSA XML. Detention and standby gates, which it lacks, become equivalent events."""
        from faulttree.open_psa.writer import write

        return write(self)

    def to_svg(self, *, most_pages: int | None = None) -> str:
        """A drawing with each node's figures. A large tree folds into pages, one below the other."""
        from faulttree.drawing.svg import draw

        return draw(self, most_pages)

    def to_dot(self) -> str:
        """The drawing in Graphviz's DOT language."""
        from faulttree.drawing.dot import draw

        return draw(self)

    def _repr_svg_(self) -> str:
        return self.to_svg(most_pages=10)

    def _statements(self) -> list[list[str]]:
        from faulttree.language.printer import statements

        return statements(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FaultTree):
            return NotImplemented
        return list(map(set, self._statements())) == list(map(set, other._statements()))


def check_mission(hours: float | None) -> None:
    if hours is not None and not 0 <= hours < math.inf:
        raise TreeError(f"the time is {hours:g} h. Give a time of zero or more.")


def quantities_of(nodes: Iterable[Node], groups: Iterable[CommonCause] = ()) -> list[Quantity | None]:
    figures: list[Quantity | None] = [factor for group in groups for factor in group.factors]
    for node in nodes:
        if isinstance(node, Event):
            figures += node.figures
        elif isinstance(node, Formula):
            figures.append(node.fails_to_start)
    return figures


def unused_parts(tops: Sequence[Gate], groups: Sequence[CommonCause], parts: Iterable[Named]) -> list[Named]:
    nodes = set(inputs_first([*tops, *(member for group in groups for member in group.members)]))
    used = {*nodes, *subexpressions(quantities_of(nodes, groups))}
    return [part for part in parts if part not in used]


def _by_name(parts: Iterable[object], kind: type[_Part]) -> dict[str, _Part]:
    return {part.name: part for part in parts if isinstance(part, kind)}


def _check_dependence(nodes: list[Node], members: list[Event]) -> None:
    for member, count in Counter(members).items():
        if count > 1:
            raise TreeError(f"event '{member.name}' is in two common-cause groups. Keep it in one.")
    backups = [node.operands[1] for node in nodes if is_formula(node, "standby")]
    uses = Counter([*members, *(child for node in nodes for child in node.inputs)]) if backups else Counter()
    for backup in backups:
        if isinstance(backup, Event) and uses[backup] > 1:
            raise TreeError(
                f"event '{backup.name}' is the back-up of a standby gate, so it runs only on demand and cannot be "
                "used elsewhere or in a common-cause group. Name the standby gate, and use that name."
            )
