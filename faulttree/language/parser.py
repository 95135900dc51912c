"""Turns the statements of a `.ft` text into a tree: names, units, cycles."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter

from lark import Token, Tree

from faulttree.errors import TreeError, did_you_mean
from faulttree.language.printer import LABEL_ESCAPES, RESERVED
from faulttree.language.syntax import NUMBER, read_statements
from faulttree.language.units import to_hours, to_rate_per_hour
from faulttree.model import Event, Gate, Impact, Node, all_of, any_of, atleast, detention, inputs_first
from faulttree.tree import FaultTree

_SETTINGS = ("rate", "repair", "repair_sd", "probability")
_UNESCAPES = {escape: character for character, escape in LABEL_ESCAPES.items()}


def parse(text: str, *, source: str | None = None) -> FaultTree:
    """Read a tree from `.ft` text. `source` is the file name that errors give.

    Raises `TreeError`, with the line, for a syntax error, an unknown or repeated name, a cycle,
    a missing unit or a figure out of range.

    >>> parse("event a probability = 0.1\\ntop t = a or b")
    Traceback (most recent call last):
    faulttree.errors.TreeError: line 2: unknown name 'b'. Define it with an event or gate statement.
    """
    return _Builder(source).build(read_statements(text, source))


class _Builder:
    def __init__(self, source: str | None) -> None:
        self.source = source
        self.lines: dict[str, int | None] = {}
        self.nodes: dict[str, Event | Gate] = {}

    def build(self, statements: list[Tree[Token]]) -> FaultTree:
        gates: dict[str, Tree[Token]] = {}
        for statement in statements:
            if statement.data == "event":
                self._event(statement)
            elif statement.data == "gate":
                gates[self._declare(_token(statement, 1))] = statement
        for name in self._gate_order(gates):
            _, _, label, formula = gates[name].children
            self.nodes[name] = Gate(name, self._formula(formula), label=_label(label))
        named_tops = [self.nodes[name] for name, gate in gates.items() if _token(gate, 0) == "top"]
        tops = [top for top in named_tops if isinstance(top, Gate)]
        if not tops:
            raise TreeError("there is no top event. Add one, such as: top dry = a or b", source=self.source)
        impacts = self._impacts([item for item in statements if item.data == "impact"], tops)
        used = set(inputs_first(tops))
        return FaultTree(tops, impacts=impacts, unused=[n for n in self.nodes.values() if n not in used])

    @contextmanager
    def _at(self, token: Token) -> Iterator[None]:
        """Gives the token's line to any error raised inside."""
        try:
            yield
        except TreeError as error:
            raise TreeError(str(error), source=self.source, line=token.line) from None

    def _error(self, token: Token, message: str) -> TreeError:
        return TreeError(message, source=self.source, line=token.line)

    def _declare(self, token: Token) -> str:
        name = _name(token)
        if token in RESERVED:
            raise self._error(token, f"'{name}' is a word of the language. To use it as a name, write `{name}`.")
        if name in self.lines:
            raise self._error(token, f"'{name}' is already defined on line {self.lines[name]}. Rename one.")
        self.lines[name] = token.line
        return name

    def _event(self, statement: Tree[Token]) -> None:
        name = self._declare(_token(statement, 0))
        figures: dict[str, float] = {}
        for setting in statement.children[2:]:
            assert isinstance(setting, Tree)
            key = _token(setting, 0)
            with self._at(key):
                if key in figures:
                    raise TreeError(f"'{key}' is given twice. Keep one.")
                figures[key] = _figure(key, *_quantity(_token(setting, 1)))
        with self._at(_token(statement, 0)):
            self.nodes[name] = Event(
                name,
                rate_per_hour=figures.get("rate"),
                repair_hours=figures.get("repair"),
                repair_sd_hours=figures.get("repair_sd"),
                probability=figures.get("probability"),
                label=_label(statement.children[1]),
            )

    def _gate_order(self, gates: dict[str, Tree[Token]]) -> list[str]:
        needs: dict[str, list[str]] = {name: [] for name in gates}
        for name, statement in gates.items():
            for item in _parts(statement.children[3]):
                if isinstance(item, Tree) or item.type == "QUANTITY" or item == "false":
                    continue
                used = _name(item)
                if used not in self.lines:
                    fix = did_you_mean(used, self.lines) or " Define it with an event or gate statement."
                    raise self._error(item, f"unknown name '{used}'.{fix}")
                if used in gates:
                    needs[name].append(used)
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            shown = " -> ".join(cycle if len(cycle) <= 12 else [*cycle[:6], "...", *cycle[-3:]])
            raise self._error(
                _token(gates[cycle[0]], 1),
                f"gates form a cycle: {shown}. A gate cannot depend on itself; remove one of these inputs.",
            ) from None

    def _formula(self, root: Tree[Token] | Token) -> Node:
        built: dict[int, Node] = {}
        for item in reversed(_parts(root)):
            if isinstance(item, Token):
                if item.type != "QUANTITY":
                    built[id(item)] = any_of([]) if item == "false" else self.nodes[_name(item)]
            elif item.data == "call":
                with self._at(_token(item, 0)):
                    arguments = [built.get(id(child), child) for child in item.children[1:]]
                    built[id(item)] = _call(_token(item, 0), arguments)
            else:
                combine = any_of if item.data == "any_of" else all_of
                built[id(item)] = combine(built[id(child)] for child in item.children)
        return built[id(root)]

    def _impacts(self, statements: list[Tree[Token]], tops: list[Gate]) -> dict[str, Impact]:
        impacts: dict[str, Impact] = {}
        names = {top.name for top in tops}
        for statement in statements:
            name = _name(_token(statement, 0))
            with self._at(_token(statement, 0)):
                if name not in names:
                    fix = did_you_mean(name, names) or " Define it with a top statement."
                    raise TreeError(f"the impact names '{name}', which is no top event.{fix}")
                if name in impacts:
                    raise TreeError(f"'{name}' already has an impact. Keep one.")
                impacts[name] = Impact(*_quantity(_token(statement, 1)))
        return impacts


def _parts(root: Tree[Token] | Token) -> list[Tree[Token] | Token]:
    """The operators and operands of a formula, each before its own operands."""
    parts = [root]
    for item in parts:
        if isinstance(item, Tree):
            parts.extend(item.children[1:] if item.data == "call" else item.children)
    return parts


def _call(function: str, arguments: list[Node | Token | Tree[Token]]) -> Node:
    first, last = arguments[0], arguments[-1]
    inputs = [item for item in arguments if isinstance(item, Node)]
    one_number = len(inputs) == len(arguments) - 1
    if function == "detention":
        if not (one_number and len(inputs) == 1 and isinstance(last, Token)):
            raise TreeError("detention takes one input and a time, as in detention(a or b, 6 h).")
        return detention(inputs[0], to_hours(*_quantity(last)))
    if function == "atleast":
        if not (one_number and isinstance(first, Token) and first.isdecimal()):
            raise TreeError("atleast takes a whole number and then its inputs, as in atleast(2, a, b, c).")
        return atleast(int(first), *inputs)
    fix = did_you_mean(function, ["atleast", "detention"])
    raise TreeError(f"unknown gate '{function}'.{fix} The gates are 'and', 'or', atleast and detention.")


def _figure(key: str, number: float, unit: str) -> float:
    if key == "rate":
        return to_rate_per_hour(number, unit)
    if key in ("repair", "repair_sd"):
        return to_hours(number, unit)
    if key != "probability":
        raise TreeError(f"unknown setting '{key}'.{did_you_mean(key, _SETTINGS)} Use {', '.join(_SETTINGS)}.")
    if unit not in ("", "%"):
        raise TreeError(f"a probability has no unit. Remove '{unit}', or give it as a rate.")
    return number / 100 if unit else number


def _quantity(token: str) -> tuple[float, str]:
    match = re.fullmatch(rf"({NUMBER})\s*(.*)", token)
    assert match
    return float(match[1]), re.sub(r"^(per\s|/)\s*", "/", match[2])


def _token(statement: Tree[Token], index: int) -> Token:
    token = statement.children[index]
    assert isinstance(token, Token)
    return token


def _name(token: Token) -> str:
    return token[1:-1].replace("``", "`") if token.type == "QUOTED" else str(token)


def _label(token: object) -> str:
    if not isinstance(token, Token):
        return ""
    return re.sub(r"\\.", lambda match: _UNESCAPES.get(match[0], match[0]), token[1:-1])
