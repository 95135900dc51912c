"""What all charts share: their look, and how they go in a page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import ceil
from typing import Any

from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
INK, GREY = "#1c2a33", "#8795a0"
_OTHER_FONTS = ("Malgun Gothic", "Microsoft YaHei", "Arial Unicode MS", "Noto Sans CJK KR", "Noto Sans CJK JP")

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.labelsize": 10,
    "font.size": 9.5,
    "grid.color": "#e8edf0",
    "legend.frameon": False,
    # Text stays text: the browser finds its letters, and a $ starts no formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "waterrisk",
    "text.parse_math": False,
}


class _Figure(Figure):
    def _repr_svg_(self) -> str:
        """A notebook then shows it without pyplot, and in the browser's own fonts."""
        return str(inline_svg(self))


@cache
def _style() -> dict[Any, Any]:
    """For a saved picture, letters that the usual font lacks come from whichever of these fonts is installed."""
    installed = {font.name for font in fontManager.ttflist}
    return {**_STYLE, "font.family": ["DejaVu Sans", *(it for it in _OTHER_FONTS if it in installed), "sans-serif"]}


@contextmanager
def panels(count: int, *, across: int = 1, height: float = 3.2) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure as wide as the page, with its panels in rows."""
    across = min(count, across)
    with rc_context(_style()):
        figure = _Figure(figsize=(10.5, height * ceil(count / across)), layout="constrained")
        yield figure, [figure.add_subplot(ceil(count / across), across, place + 1) for place in range(count)]


def inline_svg(figure: Figure) -> Markup:
    text = io.StringIO()
    with rc_context(_style()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    # Its style sheet would apply to the whole page.
    return Markup(re.sub(r"<style.*?</style>", "", text.getvalue()[text.getvalue().index("<svg") :], flags=re.DOTALL))
