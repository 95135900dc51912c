"""The files that `tree` and `supply-tree` write, and their flags."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from faulttree import FaultTree
from waterrisk.cli.plain_flags import Flag
from waterrisk.cli.screen import show_warnings
from waterrisk.errors import InputError

Svg = Annotated[Path | None, Flag(metavar="FILE", help="Write a drawing as SVG, on one page.")]
AllPages = Annotated[bool, Flag("--all-pages", help="With --svg, add the pages that hold every event.")]
Dot = Annotated[Path | None, Flag(metavar="FILE", help="Write a drawing for Graphviz.")]
OpenPsa = Annotated[Path | None, Flag(metavar="FILE", help="Write the tree as Open-PSA XML.")]


def export(
    parsed: FaultTree, inputs: Sequence[Path], all_pages: bool, hours: float | None = None, **targets: Path | None
) -> list[str]:
    """Writes the forms asked for, and gives what Open-PSA could not hold as it was. Drawings are at `hours`."""
    if all_pages and not targets.get("svg"):
        raise InputError("--all-pages adds pages to a drawing, but none is asked for. Add --svg FILE.")
    drawn = parsed if hours is None else replace(parsed, mission_hours=hours)
    forms: Mapping[str, Callable[[], str]] = {
        "svg": partial(drawn.to_svg, all_pages=all_pages),
        "dot": drawn.to_dot,
        "open_psa": parsed.to_open_psa,
        "ft": parsed.to_text,
    }
    notes: list[str] = []
    if (svg := targets.get("svg")) and svg.suffix.lower() in (".png", ".jpg", ".jpeg", ".pdf"):
        raise InputError(f"{svg}: the drawing is SVG, which would not open under that name. End the name in .svg.")
    for path in filter(None, targets.values()):
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
    if targets.get("open_psa"):
        from faulttree.open_psa.equivalents import expressible

        notes = expressible(parsed).description.splitlines()[len(parsed.description.splitlines()) :]
    for path, text in [(path, forms[form]()) for form, path in targets.items() if path]:
        from reports.folder import write_files

        show_warnings(write_files(path.parent, {path.name: partial(Path.write_text, data=text, encoding="utf-8")}))
    return notes
