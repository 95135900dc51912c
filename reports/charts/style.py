"""What all charts share: their look, and how they go in a page."""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from math import ceil
from typing import Any, TypeAlias

from markupsafe import Markup
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cbook import flatten
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from riskbase.errors import WaterriskError
from riskbase.wording import counted

# Where a chart is drawn: on the user's axes, one for each panel, or else in a new figure.
Where: TypeAlias = Axes | Sequence[Axes] | None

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
    # Text stays text in an SVG, so that the browser finds its letters.
    "svg.fonttype": "none",
    "svg.hashsalt": "waterrisk",
}
# A $ in a user's ID starts no formula.
_PLAIN_TEXT: dict[Any, Any] = {"text.parse_math": False}
# matplotlib has one set of settings for the whole process, so only one thread at a time may draw.
_DRAWING = threading.RLock()


class _Figure(Figure):
    def __html__(self) -> str:
        """A page's template then shows it as any other value."""
        return inline_svg(self)

    def _repr_svg_(self) -> str:
        """A notebook then shows it without pyplot, and in the browser's own fonts."""
        return str(inline_svg(self))


@cache
def _style() -> dict[Any, Any]:
    """For a saved picture, letters that the usual font lacks come from whichever of these fonts is installed."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(it for it in _OTHER_FONTS if it in installed), "sans-serif"]
    return {**_STYLE, **_PLAIN_TEXT, "font.family": fonts}


@contextmanager
def _drawing_with(settings: dict[Any, Any]) -> Iterator[None]:
    """Apply some of matplotlib's settings for a while.

    `matplotlib.rc_context` would put every setting back afterwards, and so undo what another thread had set.
    """
    with _DRAWING:
        before = {name: rcParams[name] for name in settings}
        try:
            rcParams.update(settings)
            yield
        finally:
            rcParams.update(before)


@contextmanager
def panels(
    count: int, ax: Where = None, *, across: int = 1, height: float = 3.2
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Give a figure and its `count` panels, to be drawn on inside the `with` block.

    Without `ax` the figure is new and as wide as a page, with `across` panels in each row of `height` inches.
    With `ax` the panels are the user's, and keep the user's style.
    """
    if ax is None:
        across = min(count, across)
        rows = ceil(count / across)
        with _drawing_with(_style()):
            figure = _Figure(figsize=(10.5, height * rows), layout="constrained")
            yield figure, [figure.add_subplot(rows, across, place + 1) for place in range(count)]
    else:
        grid = _given_axes(ax, count)
        with _drawing_with(_PLAIN_TEXT):
            yield grid[0].figure.figure, grid  # the first step may give a subfigure


def _given_axes(ax: object, count: int) -> list[Axes]:
    grid: list[Any] = list(flatten([ax]))  # `plt.subplots(2, 2)` gives a table of them
    if strays := [it for it in grid if not isinstance(it, Axes)]:
        raise WaterriskError(
            f"ax takes matplotlib Axes, but was given a {type(strays[0]).__name__}. "
            "Make them with `figure, ax = plt.subplots()`."
        )
    if len(grid) != count:
        call = "plt.subplots()" if count == 1 else f"plt.subplots(1, {count})"
        raise WaterriskError(
            f"this chart has {counted(count, 'panel')}, but ax holds {len(grid)} Axes. "
            f"Give one for each panel, as from `figure, ax = {call}`, or leave ax out."
        )
    return grid


def shared_legend(axes: Axes, ax: Where) -> None:
    """Put the legend of one panel above all panels; on the user's axes, inside that panel."""
    if ax is None:
        axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=4)
    else:
        axes.legend()


def shared_labels(grid: list[Axes], ax: Where, across: str, up: str) -> None:
    """Label the two axes once for the whole figure; on the user's axes, in each panel."""
    if ax is None:
        grid[0].figure.supxlabel(across)
        grid[0].figure.supylabel(up)
    else:
        for axes in grid:
            axes.set(xlabel=across, ylabel=up)


def inline_svg(figure: Figure) -> Markup:
    """Give a figure as an `<svg>` element for an HTML page. The same figure always gives the same text."""
    file = io.StringIO()
    with _drawing_with(_style()):
        # The browser draws the text, in its own fonts. `catch_warnings` is not safe in threads, so the filter stays,
        # but it covers only what is drawn from this module.
        warnings.filterwarnings("ignore", "Glyph .* missing", module=re.escape(__name__))
        figure.savefig(file, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    text = file.getvalue()
    # Its style sheet would apply to the whole page.
    return Markup(re.sub(r"<style.*?</style>", "", text[text.index("<svg") :], flags=re.DOTALL))
