"""Folds a tree into pages. A gate is drawn once; elsewhere a transfer symbol gives its page."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cache

from faulttree.contents import TreeContents
from faulttree.drawing.captions import node_captions
from faulttree.model import Event, Formula, Gate, House, Node, is_formula
from faulttree.quantities.expressions import point_value

COLUMNS, LEVELS = 6, 4
# More inputs than this are set in lists, where they have none of their own.
SIDE_BY_SIDE, ROWS, LIST_COLUMNS = 3, 8, 1.25
_MOST_LISTED = 4 * ROWS
_UNPRINTABLE = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(eq=False)
class Box:
    """`symbol` is an operator, event, house, undeveloped or transfer. A gate's inputs are `branches`, then `listed`."""

    node: Node
    name: str
    label: str
    symbol: str
    mark: str = ""
    figures: str = ""
    branches: list[Box] = field(default_factory=list)
    listed: list[Box] = field(default_factory=list)
    page: int = 0


@dataclass(frozen=True)
class Drawing:
    """`pages` has each page's top item, and `sources` the page that each continues."""

    pages: list[Box]
    sources: list[int]
    note: str


def fold(tree: TreeContents, *, may_be_wide: bool = True, undeveloped: Collection[Node] = ()) -> Drawing:
    """A tree that is only a little too large for one page stays whole, if it may be wide."""
    figures = node_captions(tree)

    @cache
    def inputs_of(node: Node) -> Sequence[Node]:
        """The likeliest of many inputs come first, and so get the room."""
        if node in undeveloped:
            return ()
        inputs = node.formula.operands if isinstance(node, Gate) and isinstance(node.formula, Formula) else node.inputs
        return sorted(inputs, key=lambda it: -figures.chances.get(it, 0)) if len(inputs) > SIDE_BY_SIDE else inputs

    pages, sources, items = _folded(tree, inputs_of, COLUMNS * (1 + may_be_wide), 2 * LEVELS)
    if len(pages) > len(tree.tops):
        pages, sources, items = _folded(tree, inputs_of, COLUMNS, LEVELS)
    for item in items:
        item.figures = (item.figures or figures.lines.get(item.node, "")).strip()
    return Drawing(pages, sources, figures.note)


def _folded(
    tree: TreeContents, inputs_of: Callable[[Node], Sequence[Node]], most_columns: int, most_levels: int
) -> tuple[list[Box], list[int], list[Box]]:
    tops = [_item(top) for top in tree.tops]
    # A page to draw: its top item, the first of its inputs that belongs there, and the page that it continues.
    waiting = deque((top, 0, 0) for top in tops)
    home: dict[tuple[Node, int], Box] = {(top.node, 0): top for top in tops}
    pages: list[Box] = []
    sources, items = [], []
    transfers: list[tuple[Box, Box]] = []

    def transfer(item: Box, first: int) -> None:
        if (item.node, first) not in home:
            home[item.node, first] = _item(item.node)
            waiting.append((home[item.node, first], first, len(pages)))
        item.symbol = "transfer"
        transfers.append((item, home[item.node, first]))

    while waiting:
        top, first, source = waiting.popleft()
        pages.append(top)
        sources.append(source)
        if first:
            top.label, top.figures = f"Further inputs, from number {first + 1}", " "
        top.page = len(pages)
        inputs = inputs_of(top.node)[first:]
        _open(top, inputs[: _MOST_LISTED - 1] if len(inputs) > _MOST_LISTED else inputs)
        if len(inputs) > _MOST_LISTED:
            left = len(inputs) - len(top.listed)
            top.listed.append(Box(top.node, f"{left:,} further inputs", "", "transfer", figures=" "))
            transfer(top.listed[-1], first + len(top.listed) - 1)
        items += [top, *top.branches, *top.listed]
        unopened = deque((child, top, 1) for child in [*top.branches, *top.listed])
        while unopened:
            item, parent, level = unopened.popleft()
            if item.symbol in ("event", "house", "transfer"):
                continue
            if not inputs_of(item.node):
                item.symbol = "undeveloped"
                continue
            if (
                (item.node, 0) in home
                or level >= most_levels
                or not _opened_within(item, inputs_of(item.node), parent, top, most_columns)
            ):
                transfer(item, 0)
                if not item.name:
                    item.label = _spelled_out(item.node) or item.label
                continue
            item.page, home[item.node, 0] = len(pages), item
            items += [*item.branches, *item.listed]
            unopened += [(child, item, level + 1) for child in [*item.branches, *item.listed]]
    for item, target in transfers:
        item.page, item.mark = target.page, str(target.page) * (len(pages) > 1)
    return pages, sources, items


def columns(item: Box) -> float:
    return max(sum(map(columns, item.branches)) + LIST_COLUMNS * -(-len(item.listed) // ROWS), 1)


def _open(item: Box, inputs: Sequence[Node]) -> None:
    side_by_side = len(inputs) <= SIDE_BY_SIDE
    (item.branches if side_by_side else item.listed).extend(map(_item, inputs))


def _opened_within(item: Box, inputs: Sequence[Node], parent: Box, top: Box, most_columns: int) -> bool:
    """Shows a gate's inputs if the page has room for them."""
    if len(inputs) > _MOST_LISTED:
        return False
    before = parent.branches, parent.listed
    if item in parent.listed:
        parent.branches, parent.listed = [*parent.branches, item], [it for it in parent.listed if it is not item]
    _open(item, inputs)
    if columns(top) > most_columns:
        (parent.branches, parent.listed), item.branches, item.listed = before, [], []
        return False
    return True


def _spelled_out(node: Node) -> str:
    names = [_UNPRINTABLE.sub(" ", getattr(child, "name", "")) for child in node.inputs[:4]]
    return f" {node.operator} ".join(names) if is_formula(node, "and", "or") and all(names) and len(names) < 4 else ""


def _item(node: Node) -> Box:
    name, label = (_UNPRINTABLE.sub(" ", getattr(node, key, "")) for key in ("name", "label"))
    if isinstance(node, Event | House):
        return Box(node, name, label, "event" if isinstance(node, Event) else "house")
    formula = node.formula if isinstance(node, Gate) else node
    if not isinstance(formula, Formula):
        return Box(node, name, label, "same")
    if not formula.operands:
        return Box(node, name or ("Always" if formula.operator == "and" else "Never"), label, "house")
    count, start = len(formula.operands), point_value(formula.fails_to_start)
    mark, meaning = {
        "and": ("", "All of these"),
        "or": ("", "Any of these"),
        "not": ("", "Not this"),
        "xor": ("", "Just one of these"),
        "atleast": (f"{formula.needed}/{count}", f"At least {formula.needed} of these"),
        "detention": (f"{formula.value:.3g} h", f"This, once it has lasted {formula.value:.3g} h"),
        "standby": (f"{100 * start:.2g}%", f"The main and its back-up, which fails {100 * start:.2g}% of starts"),
    }[formula.operator]
    return Box(node, name, label if name else meaning, formula.operator, mark)
