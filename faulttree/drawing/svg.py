"""Lays out the pages of a tree, and draws them as SVG with the usual gate symbols.

Notes
-----
Each box takes as many columns as all that is under it, and stands centred above them. Long rows of inputs are stacked
in lists. A page is a true tree, since shared gates become transfer symbols, so no lines cross and nothing is searched.

Graphviz could lay the pages out, and `dot.py` offers that. It is not the default because its `dot` program does not
come with `pip install`, and reports must draw without it. It also has no gate symbols, and sets all inputs in one row.
On made-up trees of 20 to 2,000 events, the widest page is 740 to 1,170 pixels here, and 2,600 to 3,740 by dot 2.43,
which takes at least twice as long (`python benchmarks/own_code_trees.py`).
"""

from collections.abc import Collection, Iterator
from html import escape
from unicodedata import east_asian_width

from faulttree.contents import TreeContents
from faulttree.drawing.pages import LIST_COLUMNS, ROWS, Box, columns, fold
from faulttree.model import Node

# In pixels. A level is the step down from a gate to its inputs, and a row is one line of a list of inputs.
_COLUMN, _BOX_WIDTH, _BOX_HEIGHT, _LEVEL, _ROW, _MARGIN = 190, 174, 66, 140, 52, 16
_INK, _GREY, _GATE, _EVENT = "#1c2733", "#55626f", "#dcebf7", "#fdf1d6"
_OR = "M-18 36Q0 26 18 36Q18 12 0 0Q-18 12-18 36Z"
# Each symbol hangs from the origin, and is 36 high. With it goes the height at which its inputs leave.
_SYMBOLS = {
    "and": ("M-18 36V18A18 18 0 0 1 18 18V36Z", 36),
    "or": (_OR, 31),
    "atleast": (_OR, 31),
    "xor": (_OR + "M-18 42Q0 32 18 42", 37),
    "not": ("M0 0a4 4 0 0 0 0 8a4 4 0 0 0 0-8M0 8L-16 36H16Z", 36),
    "detention": ("M-14 0H14a18 18 0 0 1 0 36H-14a18 18 0 0 1 0-36Z", 36),
    "standby": ("M-22 0H22V36H-22ZM-22 10H22M8 0V10", 36),
    "same": ("M0 0V36", 36),
    "event": ("M0 0a16 16 0 0 0 0 32a16 16 0 0 0 0-32Z", 0),
    "house": ("M0 0L16 12V32H-16V12Z", 0),
    "undeveloped": ("M0 0L20 16L0 32L-20 16Z", 0),
    "transfer": ("M0 0L21 32H-21Z", 0),
}


def draw(tree: TreeContents, most_pages: int | None, undeveloped: Collection[Node] = ()) -> str:
    """Return one SVG image of a tree's pages, one below the other.

    With `most_pages`, only that many are drawn, and none is wider than a sheet. The gates in `undeveloped` are drawn
    without their inputs.
    """
    drawing = fold(tree, may_be_wide=most_pages is None, undeveloped=undeveloped)
    shown = drawing.pages[:most_pages]
    width = round(max(max(map(columns, shown), default=0), 3) * _COLUMN) + 2 * _MARGIN
    parts, y = [], _MARGIN
    for top, source in zip(shown, drawing.sources, strict=False):
        if len(drawing.pages) > 1:
            heading = f"Page {top.page} of {len(drawing.pages)}" + (f", from page {source}" if source else "")
            if top.page > 1:
                parts.append(f'<path d="M{_MARGIN} {y}H{width - _MARGIN}" stroke="#c9d1d9"/>')
            parts.append(_text(_MARGIN, y + 20, heading, size=12, anchor="start", colour=_GREY))
            y += 32
        if source:
            parts.append(_symbol("transfer", str(top.page), width / 2 - _BOX_WIDTH / 2 - 36, y + 14))
            parts.append(_line(f"M{width / 2 - _BOX_WIDTH / 2 - 25} {y + 30}h25"))
        parts += _branch(top, (width - columns(top) * _COLUMN) / 2, y, width / 2)
        y += _height(top) + 24
    left_out = f" The pages after {len(shown)} are not shown." if len(shown) < len(drawing.pages) else ""
    for line in _wrapped(drawing.note + left_out, (width - 2 * _MARGIN) / 11, 8):
        parts.append(_text(_MARGIN, y := y + 14, line, anchor="start", colour=_GREY))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {y + _MARGIN}" width="{width}" '
        f'height="{y + _MARGIN}" font-family="system-ui, Arial, sans-serif" role="img">'
        f"<title>Fault tree of {escape(drawing.pages[0].name)}</title>"
        f'<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _height(box: Box) -> int:
    """Return the height in pixels of a box with all that is drawn under it."""
    below = max([*map(_height, box.branches), min(len(box.listed), ROWS) * _ROW])
    return _LEVEL + below if below else _BOX_HEIGHT + 44


def _branch(box: Box, left: float, y: int, centre: float | None = None) -> Iterator[str]:
    """Draw a box and all under it, in the columns from `left` and down from `y`. It is centred unless told where."""
    x = left + columns(box) * _COLUMN / 2 if centre is None else centre
    lines = [(line, _INK, False) for line in _wrapped(box.label, (_BOX_WIDTH - 10) / 11, 2 if box.name else 3)]
    lines = [(line, _INK, True) for line in _wrapped(box.name, (_BOX_WIDTH - 10) / 12.5, 3 - len(lines))] + lines
    if box.caption:
        lines.append((box.caption, _GREY, False))
    yield f"<g>{_tip(box)}"
    yield _line(f"M{x - _BOX_WIDTH / 2} {y}h{_BOX_WIDTH}v{_BOX_HEIGHT}h-{_BOX_WIDTH}Z")
    for number, (line, colour, bold) in enumerate(lines):
        yield _text(x, y + _BOX_HEIGHT / 2 + 14 * (number - len(lines) / 2) + 11, line, colour=colour, bold=bold)
    yield _line(f"M{x} {y + _BOX_HEIGHT}v10") + _symbol(box.symbol, box.mark, x, y + _BOX_HEIGHT + 10) + "</g>"
    bus, drops = y + _LEVEL - 12, []
    for child in box.branches:
        drops.append(left + columns(child) * _COLUMN / 2)
        yield _line(f"M{drops[-1]} {bus}v12")
        yield from _branch(child, left, y + _LEVEL)
        left += columns(child) * _COLUMN
    for start in range(0, len(box.listed), ROWS):
        rows = box.listed[start : start + ROWS]
        drops.append(left + 6)
        yield _line(f"M{left + 6} {bus}V{y + _LEVEL + (len(rows) - 1) * _ROW + 22}")
        for number, row in enumerate(rows):
            yield from _row(row, left + 6, y + _LEVEL + number * _ROW)
        left += _COLUMN * LIST_COLUMNS
    if drops:
        foot = y + _BOX_HEIGHT + 10 + _SYMBOLS[box.symbol][1]
        yield _line(f"M{x} {foot}V{bus}M{min(x, *drops)} {bus}H{max(x, *drops)}")


def _row(box: Box, x: float, y: int) -> Iterator[str]:
    """Draw a box as one row of a list: its symbol, with its text to the right."""
    yield f"<g>{_tip(box)}{_line(f'M{x} {y + 22}h20')}{_symbol(box.symbol, box.mark, x + 27, y + 6)}"
    lines = [(box.name, _INK, True), (box.label, _INK, False), (box.caption, _GREY, False)]
    lines = [line for line in lines if line[0]]
    for number, (text, colour, bold) in enumerate(lines):
        line = "".join(_wrapped(text, (_COLUMN * LIST_COLUMNS - 58) / (12.5 if bold else 11.2), 1))
        yield _text(x + 51, y + 33 + 14 * (number - len(lines) / 2), line, anchor="start", colour=colour, bold=bold)
    yield "</g>"


def _tip(box: Box) -> str:
    """Write a tooltip with a box's whole text, which the box itself may have cut short."""
    return f"<title>{escape(', '.join(filter(None, [box.name, box.label, box.caption])))}</title>"


def _symbol(symbol: str, mark: str, x: float, y: float) -> str:
    """Draw a symbol that hangs from the point (x, y), with its mark inside."""
    fill = {"event": _EVENT, "house": _EVENT, "undeveloped": _EVENT, "transfer": "#fff"}.get(symbol, _GATE)
    shape = f'<path transform="translate({x} {y})" d="{_SYMBOLS[symbol][0]}" fill="{fill}" stroke="{_INK}"/>'
    return shape + (_text(x, y + {"detention": 22, "atleast": 25}.get(symbol, 27), mark, size=10) if mark else "")


def _line(path: str) -> str:
    return f'<path d="{path}" fill="none" stroke="{_INK}"/>'


def _text(
    x: float, y: float, text: str, *, size: int = 11, anchor: str = "middle", colour: str = _INK, bold: bool = False
) -> str:
    style = f'font-size="{size}" text-anchor="{anchor}" fill="{colour}"'
    if bold:
        style += ' font-weight="600"'
    return f'<text x="{x}" y="{y}" {style}>{escape(text)}</text>'


def _wrapped(text: str, ems: float, most: int) -> list[str]:
    """Break text into at `most` so many lines, each about `ems` font sizes wide. SVG does not wrap text itself.

    Lines break at spaces where there are any. What does not fit ends in an ellipsis.
    """
    lines: list[str] = []
    while text := text.strip():
        width, end = 0.0, 0
        while end < len(text) and (width := width + _width(text[end])) <= ems:
            end += 1
        if end < len(text) and len(lines) == most - 1:
            return [*lines, text[: end - 1].rstrip() + "…"]
        if end < len(text) and " " in text[: end + 1]:
            end = text.rindex(" ", 0, end + 1)
        lines.append(text[:end])
        text = text[end:]
    return lines


def _width(letter: str) -> float:
    """Estimate a letter's width as a share of the font size. The reader's own font is not known."""
    if east_asian_width(letter) in "WF" or letter in "mwMW%":
        return 1.0
    return 0.33 if letter in " .,:;'/ijlrtfI()-" else 0.7 if letter.isupper() else 0.6
