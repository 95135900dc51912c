"""`waterrisk supply-tree`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import waterrisk
from waterrisk.cli.flags import STUDY, Input, with_flags
from waterrisk.cli.screen import show_gravest, show_lesser, working
from waterrisk.cli.tree_exports import AllPages, Dot, OpenPsa, Svg, export


@with_flags(*STUDY)
def supply_tree(
    source: Input,
    zone: Annotated[
        str | None, Option(metavar="Z", help="The tree of 'some customer in this zone has no water'.")
    ] = None,
    node: Annotated[str | None, Option(metavar="N", help="The tree of 'this node has no water'.")] = None,
    svg: Svg = None,
    all_pages: AllPages = False,
    dot: Dot = None,
    open_psa: OpenPsa = None,
    **options: Any,
) -> None:
    """Print the fault tree of a zone or a node, as .ft text."""
    with working("Tracing the supply"):
        generated = waterrisk.supply_tree(source, zone=zone, node=node, **options)
        notes = export(generated, [Path(source)], all_pages, svg=svg, dot=dot, open_psa=open_psa)
    lines = generated.description.splitlines()
    warnings = [*(it.removeprefix("Warning: ") for it in lines if it.startswith(("Warning: ", "Note: "))), *notes]
    show_gravest(warnings)
    # The text runs to hundreds of lines, which someone who asked for a drawing does not want on the screen.
    if svg and sys.stdout.isatty():
        print(f"The drawing is in {svg}. For the tree as text, leave out --svg, or add > tree.ft")
    else:
        print(generated.to_text(), end="")
    show_lesser(warnings, "the first lines of the tree's text")
