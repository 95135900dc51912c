"""A whole fault tree: its top events, their impacts, and what holds for all of them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, TypeVar

from faulttree.checks import as_tuple, as_whole_number, check_number, wrong_type
from faulttree.common_cause import CommonCause
from faulttree.errors import TreeError
from faulttree.impact import Impact
from faulttree.model import Event, Formula, Gate, House, Node, inputs_first, is_formula
from faulttree.quantities.expressions import Parameter, Quantity, subexpressions
from riskbase.options import option
from riskbase.wording import did_you_mean

if TYPE_CHECKING:
    from graphviz import Digraph

Named = Event | House | Gate | Parameter
_Part = TypeVar("_Part", Event, House, Gate, Parameter, CommonCause)


@dataclass(frozen=True, eq=False)
class FaultTree:
    """One or more top events over shared gates and events.

    Two trees are equal when they make the same statements, in whatever order. In a notebook a tree draws itself.

    Parameters
    ----------
    tops : sequence of Gate
        The gates to analyse. Everything under them belongs to the tree.
    impacts : mapping of str to Impact, optional
        What is lost while a top lasts, by the top's name.
    common_causes : sequence of CommonCause, optional
        Groups of events that can fail together.
    mission_hours : float, optional
        The time to analyse at, with all parts working at the start. By default it is the steady state.
    unused : sequence of Event, House, Gate or Parameter, optional
        Parts that no top depends on, kept so that they are written out again.
    description : str, optional
        Free text, which `to_text` writes as a comment.

    Attributes
    ----------
    events, gates, houses, parameters : mapping
        All parts of each kind, by name.

    Raises
    ------
    TreeError
        If there is no top, two parts share a name, or an impact names no top.

    Examples
    --------
    >>> a, b = Event("a", probability=0.1), Event("b", probability=0.2)
    >>> tree = FaultTree([Gate("both", a & b)], impacts={"both": Impact(900, "m3/day")})
    >>> list(tree.events), list(tree.gates)
    (['a', 'b'], ['both'])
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
        tops, groups = as_tuple(self.tops, "the tops"), as_tuple(self.common_causes, "the common causes")
        unused = as_tuple(self.unused, "the unused parts")
        if not tops or not all(isinstance(top, Gate) for top in tops):
            raise TreeError("a tree needs top events, each a named gate such as Gate('dry', a | b).")
        for group in groups:
            if not isinstance(group, CommonCause):
                raise wrong_type("a common cause", group, "a CommonCause")
        check_mission(self.mission_hours)

        members = [member for group in groups for member in group.members]
        nodes = list(inputs_first([*tops, *members, *(it for it in unused if isinstance(it, Node))]))
        quantities = [*quantities_of(nodes, groups), *(it for it in unused if isinstance(it, Parameter))]
        named = [node for node in nodes if isinstance(node, Event | House | Gate)]
        parameters = [part for part in subexpressions(quantities) if isinstance(part, Parameter)]
        for parts in (named, parameters, groups):
            _check_unique(part.name for part in parts)
        _check_dependence(nodes, members)
        _check_impacts(self.impacts, tops)

        fields = {
            "tops": tops,
            "common_causes": groups,
            "unused": unused,
            "impacts": dict(self.impacts),
            "events": _by_name(named, Event),
            "gates": _by_name(named, Gate),
            "houses": _by_name(named, House),
            "parameters": _by_name(parameters, Parameter),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def to_text(self) -> str:
        """Write the tree in the `.ft` language. `parse` gives an equal tree back.

        Examples
        --------
        >>> tree = FaultTree([Gate("dry", Event("main", probability=0.1))])
        >>> print(tree.to_text(), end="")
        top dry = main
        <BLANKLINE>
        event main  probability = 0.1
        """
        from faulttree.language.printer import comment

        blocks = [comment(self.description), *self._statements()]
        return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"

    def to_open_psa(self) -> str:
        """Write the tree as Open-PSA XML.

        That format has no detention or standby gates. They become events that give the same results at the tree's own
        time and mean parameters, and the model's label says so.

        Examples
        --------
        >>> tree = FaultTree([Gate("dry", Event("main", probability=0.1))])
        >>> '<define-basic-event name="main">' in tree.to_open_psa()
        True
        """
        from faulttree.open_psa.writer import write

        return write(self)

    def to_svg(self, *, most_pages: int | None = None) -> str:
        """Draw the tree as SVG text, with the usual gate symbols and each node's probability. It needs no Graphviz.

        Parameters
        ----------
        most_pages : int, optional
            A large tree folds into pages, one below the other. Give a number to draw only the first ones, each no
            wider than a sheet.

        Examples
        --------
        >>> tree = FaultTree([Gate("dry", Event("main", probability=0.1))])
        >>> "P = 0.1" in tree.to_svg()
        True
        """
        from faulttree.drawing.svg import draw

        if most_pages is not None:
            most_pages = as_whole_number(most_pages, option("most_pages"))
        return draw(self, most_pages)

    def to_graphviz(self) -> Digraph:
        """Draw the tree as a Graphviz graph, to restyle or to render as PDF or PNG.

        Returns
        -------
        graphviz.Digraph
            A new graph, with one cluster for each page. Names and labels are escaped, so they stay text. Only
            rendering it needs Graphviz's `dot` program.

        Examples
        --------
        >>> tree = FaultTree([Gate("dry", Event("main", probability=0.1))])
        >>> graph = tree.to_graphviz()
        >>> graph.graph_attr["rankdir"] = "LR"
        >>> "rankdir=LR" in graph.source
        True
        """
        from faulttree.drawing.dot import draw

        return draw(self)

    def to_dot(self) -> str:
        """Write the drawing of `to_graphviz` in the DOT language.

        Examples
        --------
        >>> tree = FaultTree([Gate("dry", Event("main", probability=0.1))])
        >>> tree.to_dot().splitlines()[0]
        'digraph {'
        """
        return str(self.to_graphviz().source)

    def _repr_svg_(self) -> str:
        return self.to_svg(most_pages=10)

    def _statements(self) -> list[list[str]]:
        from faulttree.language.printer import statements

        return statements(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FaultTree):
            return NotImplemented
        return list(map(set, self._statements())) == list(map(set, other._statements()))


def check_tree(tree: object) -> None:
    """Raise `TreeError` if something else was given in place of a tree, such as its text or its top gate."""
    if not isinstance(tree, FaultTree):
        raise wrong_type("the tree", tree, "a FaultTree, from parse(text) or FaultTree([top])")


def check_mission(hours: float | None) -> None:
    """Raise `TreeError` unless a tree can be analysed at this time. None stands for the steady state."""
    if hours is None:
        return
    check_number(hours, "the time in hours")
    if not 0 <= hours < math.inf:
        raise TreeError(f"the time is {hours:g} h. Give a time of zero or more.")


def quantities_of(nodes: Iterable[Node], groups: Iterable[CommonCause] = ()) -> list[Quantity | None]:
    """List the quantities that the groups and the nodes themselves hold. None stands for one that an event lacks."""
    quantities: list[Quantity | None] = [factor for group in groups for factor in group.factors]
    for node in nodes:
        if isinstance(node, Event):
            quantities += node.quantities
        elif isinstance(node, Formula):
            quantities.append(node.fails_to_start)
    return quantities


def unused_parts(tops: Sequence[Gate], groups: Sequence[CommonCause], parts: Iterable[Named]) -> list[Named]:
    """Pick out the parts on which no top and no common-cause group depends."""
    nodes = set(inputs_first([*tops, *(member for group in groups for member in group.members)]))
    used = {*nodes, *subexpressions(quantities_of(nodes, groups))}
    return [part for part in parts if part not in used]


def _by_name(parts: Iterable[object], kind: type[_Part]) -> dict[str, _Part]:
    return {part.name: part for part in parts if isinstance(part, kind)}


def _check_dependence(nodes: list[Node], members: list[Event]) -> None:
    """Refuse an event that depends on others in two ways, since the analysis could model only one of them."""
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


def _check_unique(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise TreeError(f"two parts are named '{name}'. Build it once and use it in both places.")


def _check_impacts(impacts: Mapping[str, Impact], tops: Sequence[Gate]) -> None:
    if not hasattr(impacts, "items"):
        raise wrong_type("the impacts", impacts, "a dict from the name of a top to its Impact")
    top_names = {top.name for top in tops}
    for name, impact in impacts.items():
        if name not in top_names:
            raise TreeError(f"the impact names '{name}', which is no top.{did_you_mean(str(name), top_names)}")
        if not isinstance(impact, Impact):
            raise TreeError(f"the impact of '{name}' has no unit. Write Impact({impact}, 'm3/day').")
