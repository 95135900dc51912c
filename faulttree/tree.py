"""A whole fault tree: its top events and their impacts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from faulttree.errors import TreeError, did_you_mean
from faulttree.language.printer import comment, statements
from faulttree.model import Event, Gate, Impact, inputs_first


@dataclass(frozen=True, eq=False)
class FaultTree:
    """One or more top events over shared gates and events.

    `unused` keeps events and gates that no top depends on. `description` is printed as a comment.
    Two trees are equal when they make the same statements, in whatever order.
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
    unused: Sequence[Event | Gate] = ()
    description: str = ""
    events: Mapping[str, Event] = field(init=False, repr=False)
    gates: Mapping[str, Gate] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        tops = tuple(self.tops)
        if not tops or not all(isinstance(top, Gate) for top in tops):
            raise TreeError("a tree needs top events, each a named gate such as Gate('dry', a | b).")
        named: dict[str, Event | Gate] = {}
        for node in inputs_first([*tops, *self.unused]):
            if isinstance(node, Event | Gate) and named.setdefault(node.name, node) is not node:
                raise TreeError(f"two parts are named '{node.name}'. Build it once and use it in both places.")
        top_names = {top.name for top in tops}
        for name, impact in self.impacts.items():
            if name not in top_names:
                raise TreeError(f"the impact names '{name}', which is no top.{did_you_mean(name, top_names)}")
            if not isinstance(impact, Impact):
                raise TreeError(f"the impact of '{name}' has no unit. Write Impact({impact}, 'm3/day').")
        set_field = object.__setattr__
        set_field(self, "tops", tops)
        set_field(self, "unused", tuple(self.unused))
        set_field(self, "impacts", dict(self.impacts))
        set_field(self, "events", {name: node for name, node in named.items() if isinstance(node, Event)})
        set_field(self, "gates", {name: node for name, node in named.items() if isinstance(node, Gate)})

    def to_text(self) -> str:
        """The tree in the `.ft` language. `parse` gives an equal tree back."""
        blocks = [comment(self.description), *self._statements()]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def _statements(self) -> list[list[str]]:
        return statements(self.tops, self.impacts, list(self.gates.values()), list(self.events.values()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FaultTree):
            return NotImplemented
        return list(map(set, self._statements())) == list(map(set, other._statements()))
