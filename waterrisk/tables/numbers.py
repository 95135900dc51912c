"""Numbers as people write them: decimal commas, thousands separators, a unit after the figure."""

import math
import re
import unicodedata
from typing import Any, Literal, NamedTuple

Decimal = Literal["point", "comma"]

BLANKS = frozenset(
    [
        "",
        "-",
        "--",
        "–",
        "—",
        "?",
        "na",
        "n/a",
        "#n/a",
        "n.a.",
        "nan",
        "nat",
        "null",
        "<null>",
        "\\n",
        "none",
        "unknown",
    ]
)
_FIGURE = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?)\s*((?![eE]$)[^\d.,\s-].*)?")
_WITH_POINT = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:[eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:[eE][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_SIZE_MARK = re.compile(r"(?i)\s*(?:(dn|od|de)|[dø⌀∅φ])[\s.:-]*(\d[\d.,]*)\s*(\D*)")


class Figure(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma; None where it is then no number."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""

    @property
    def shows(self) -> Decimal | None:
        """The decimal mark that this cell proves."""
        if (self.with_point is None) == (self.with_comma is None):
            return None
        return "point" if self.with_comma is None else "comma"

    @property
    def is_ambiguous(self) -> bool:
        both = self.with_point is not None and self.with_comma is not None
        return both and self.with_point != self.with_comma and not math.isnan(self.with_point or 0)

    def value(self, decimal: Decimal | None) -> float | None:
        return self.with_comma if (self.shows or decimal) == "comma" else self.with_point


def figure(cell: Any) -> Figure:
    """A blank is NaN.

    >>> figure("1.234,5"), figure("1,234 mm")
    (Figure(with_point=None, with_comma=1234.5, unit=''), Figure(with_point=1234.0, with_comma=1.234, unit='mm'))
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Figure(float(cell), float(cell))
    text = str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("″", '"')).replace("−", "-").replace("’", "'")
    if text.casefold() in BLANKS:
        return Figure(math.nan, math.nan)
    match = _FIGURE.fullmatch(text.removeprefix("'").strip("$£€₩¥ "))
    if not match:
        return Figure(None, None)
    digits = _SPACED_THOUSANDS.sub("", match[1])
    return Figure(
        float(digits.replace(",", "")) if _WITH_POINT.fullmatch(digits) else None,
        float(digits.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(digits) else None,
        match[2] or "",
    )


def size_figure(cell: Any) -> Figure:
    """A diameter, which may have a mark before it. A nominal size (DN) or an outer one (OD) is in millimetres.

    >>> size_figure("DN50"), size_figure("Ø 110").with_point
    (Figure(with_point=50.0, with_comma=50.0, unit='mm'), 110.0)
    """
    marked = _SIZE_MARK.fullmatch(cell) if isinstance(cell, str) else None
    return figure(f"{marked[2]} {marked[3] or ('mm' if marked[1] else '')}" if marked else cell)
