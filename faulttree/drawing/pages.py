"""Folds a tree into pages that can be read and printed.

Notes
-----
Each page starts at one gate and is filled breadth first: a gate's inputs are shown if the page then stays within its
columns and levels. Otherwise the gate gets a transfer symbol, and starts a later page. A gate's inputs are drawn only
once. Wherever else it is used, a transfer symbol gives their page.

References
----------
Vesely, Goldberg, Roberts and Haasl (1981). Fault Tree Handbook. NUREG-0492. Chapter IV, for the symbols.
"""

from __future__ import annotations

import math
import re
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cache

from faulttree.contents import TreeContents
from faulttree.drawing.captions import node_captions
from faulttree.model import Event, Formula, Gate, House, Node, is_formula
from faulttree.quantities.expressions import point_value

# The size of a page, in boxes across and gates down.
COLUMNS, LEVELS = 6, 4
# Up to SIDE_BY_SIDE inputs stand in a row. More are stacked in lists, each ROWS long and LIST_COLUMNS wide.
SIDE_BY_SIDE, ROWS, LIST_COLUMNS = 3, 8, 1.25
_MOST_LISTED = 4 * ROWS
_UNPRINTABLE = re.compile("[\0-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(eq=False)
class Box:
    """One appearance of a node on a page.

    Attributes
    ----------
    node : Node
        What it stands for.
    name, label, caption : str
        Its lines of text. The caption holds its numbers.
    symbol : str
        A gate's operator, "same" for a gate of one input, or "event", "house", "undeveloped" or "transfer".
    mark : str
        The text inside the symbol, such as "2/3" or a page number.
    branches, listed : list of Box
        The inputs that stand side by side below it, and those that are stacked in lists to their right.
    page : int
        The page that shows its inputs, counted from 1.
    """

    node: Node
    name: str
    label: str
    symbol: str
    mark: str = ""
    caption: str = ""
    branches: list[Box] = field(default_factory=list)
    listed: list[Box] = field(default_factory=list)
    page: int = 0


@dataclass(frozen=True)
class Drawing:
    """A tree, folded into pages.

    Attributes
    ----------
    pages : list of Box
        The box at the top of each page.
    sources : list of int
        For each page, the number of the page that it continues, or 0 for a top event.
    note : str
        The footnote that says what the captions mean.
    """

    pages: list[Box]
    sources: list[int]
    note: str


def fold(tree: TreeContents, *, may_be_wide: bool = True, undeveloped: Collection[Node] = ()) -> Drawing:
    """Fold a tree into pages, and caption each box.

    A tree that fits in twice a page's levels stays whole, and with `may_be_wide` it may take twice the columns too.
    The gates in `undeveloped` are drawn as diamonds, without their inputs.
    """
    captions = node_captions(tree)

    @cache
    def inputs_of(node: Node) -> Sequence[Node]:
        """Return the inputs to draw. Of many, the likeliest come first, so that they get the room on the page."""
        if node in undeveloped:
            return ()
        inputs = node.formula.operands if isinstance(node, Gate) and isinstance(node.formula, Formula) else node.inputs
        return sorted(inputs, key=lambda it: -captions.chances.get(it, 0)) if len(inputs) > SIDE_BY_SIDE else inputs

    pages, sources, boxes = _folded(tree, inputs_of, 2 * COLUMNS if may_be_wide else COLUMNS, 2 * LEVELS)
    if len(pages) > len(tree.tops):
        pages, sources, boxes = _folded(tree, inputs_of, COLUMNS, LEVELS)
    for box in boxes:
        box.caption = (box.caption or captions.lines.get(box.node, "")).strip()
    return Drawing(pages, sources, captions.note)


def _folded(
    tree: TreeContents, inputs_of: Callable[[Node], Sequence[Node]], most_columns: int, most_levels: int
) -> tuple[list[Box], list[int], list[Box]]:
    """Fill pages of this size. Returns the `pages` and `sources` of a `Drawing`, and every box on them."""
    tops = [_box_for(top) for top in tree.tops]
    # A page to draw: its top box, the first of its inputs that belongs there, and the page that it continues.
    waiting = deque((top, 0, 0) for top in tops)
    home: dict[tuple[Node, int], Box] = {(top.node, 0): top for top in tops}
    pages: list[Box] = []
    sources, boxes = [], []
    transfers: list[tuple[Box, Box]] = []

    def transfer(box: Box, first: int) -> None:
        """Make a box point to where its inputs from `first` on are drawn, on a new page if they are nowhere yet."""
        if (box.node, first) not in home:
            home[box.node, first] = _box_for(box.node)
            waiting.append((home[box.node, first], first, len(pages)))
        box.symbol = "transfer"
        transfers.append((box, home[box.node, first]))

    while waiting:
        top, first, source = waiting.popleft()
        pages.append(top)
        sources.append(source)
        if first:
            top.label, top.caption = f"Further inputs, from number {first + 1}", " "
        top.page = len(pages)
        inputs = inputs_of(top.node)[first:]
        _open(top, inputs[: _MOST_LISTED - 1] if len(inputs) > _MOST_LISTED else inputs)
        if len(inputs) > _MOST_LISTED:
            left = len(inputs) - len(top.listed)
            top.listed.append(Box(top.node, f"{left:,} further inputs", "", "transfer", caption=" "))
            transfer(top.listed[-1], first + len(top.listed) - 1)
        boxes += [top, *top.branches, *top.listed]
        unopened = deque((child, top, 1) for child in [*top.branches, *top.listed])
        while unopened:
            box, parent, level = unopened.popleft()
            if box.symbol in ("event", "house", "transfer"):
                continue
            if not inputs_of(box.node):
                box.symbol = "undeveloped"
                continue
            if (
                (box.node, 0) in home
                or level >= most_levels
                or not _opened_within(box, inputs_of(box.node), parent, top, most_columns)
            ):
                transfer(box, 0)
                if not box.name:
                    box.label = _spelled_out(box.node) or box.label
                continue
            box.page, home[box.node, 0] = len(pages), box
            boxes += [*box.branches, *box.listed]
            unopened += [(child, box, level + 1) for child in [*box.branches, *box.listed]]
    for box, target in transfers:
        box.page, box.mark = target.page, str(target.page) if len(pages) > 1 else ""
    return pages, sources, boxes


def columns(box: Box) -> float:
    """Return the width of a box with all that is drawn under it, in columns."""
    return max(sum(map(columns, box.branches)) + LIST_COLUMNS * math.ceil(len(box.listed) / ROWS), 1)


def _open(box: Box, inputs: Sequence[Node]) -> None:
    """Put inputs under a box: side by side if they are few, and otherwise in lists."""
    side_by_side = len(inputs) <= SIDE_BY_SIDE
    (box.branches if side_by_side else box.listed).extend(map(_box_for, inputs))


def _opened_within(box: Box, inputs: Sequence[Node], parent: Box, top: Box, most_columns: int) -> bool:
    """Show a gate's inputs if the page under `top` has room for them, and tell whether it had."""
    if len(inputs) > _MOST_LISTED:
        return False
    before = parent.branches, parent.listed
    if box in parent.listed:
        parent.branches, parent.listed = [*parent.branches, box], [it for it in parent.listed if it is not box]
    _open(box, inputs)
    if columns(top) > most_columns:
        (parent.branches, parent.listed), box.branches, box.listed = before, [], []
        return False
    return True


def _spelled_out(node: Node) -> str:
    """Write an AND or OR of up to three named inputs in words, such as "a or b". Others give empty text."""
    names = [_UNPRINTABLE.sub(" ", getattr(child, "name", "")) for child in node.inputs[:4]]
    return f" {node.operator} ".join(names) if is_formula(node, "and", "or") and all(names) and len(names) < 4 else ""


def _box_for(node: Node) -> Box:
    """Make the box of a node, with no inputs yet. A formula has no name, so its label says what it means."""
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
