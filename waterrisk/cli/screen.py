"""What commands print. Results go to standard output; warnings and progress to standard error."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from riskbase.wording import is_grave, unmarked

# For each command that writes a folder, a file that no other writes.
_MARKS = {
    "assess": "register.xlsx",
    "check": "problems.csv",
    "fit": "model.json",
    "criticality": "criticality.csv",
    "valves": "pipe_segments.csv",
    "rank": "ranking.csv",
    "plan": "plan.csv",
    "renewal": "mains.csv",
    "size": "sized.inp",
}


def working(message: str) -> AbstractContextManager[object]:
    """On a terminal, shows the message, the time taken, and how far each long loop within the block is."""
    if not sys.stderr.isatty():
        return nullcontext()
    from waterrisk.cli.progress import progress_shown

    return progress_shown(message)


def show_warnings(warnings: Iterable[str]) -> None:
    """Print warnings, with the grave ones first and between rules."""
    sys.stdout.flush()
    warnings = list(warnings)
    if gravest := [f"CHECK FIRST: {unmarked(it)}" for it in warnings if is_grave(it)]:
        if sys.stderr.isatty():
            gravest = [textwrap.fill(it, 100, subsequent_indent="  ", break_on_hyphens=False) for it in gravest]
        print("!" * 80, *gravest, "!" * 80, sep="\n", file=sys.stderr)
    for warning in (it for it in warnings if not is_grave(it)):
        text = f"Warning: {warning}"
        if sys.stderr.isatty():
            text = textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False)
        print(text, file=sys.stderr)


def show_folder(folder: Path) -> None:
    if len(commands := [name for name, mark in _MARKS.items() if (folder / mark).exists()]) > 1:
        mixed = f"{folder} now holds results of {' and '.join(commands)}"
        show_warnings([f"{mixed}, and its report and summary are this run's alone. Give each command its own folder."])
    print(f"\nThe results are in {folder}. Open {folder / 'report.html'} first.")


def show_table(rows: Sequence[Sequence[str]], *, text_columns: Sequence[int] = (0,)) -> None:
    """Columns are set to the right, except the `text_columns`."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)]
        cells = [
            it + gap if place in text_columns else gap + it
            for place, (it, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        print("  " + "  ".join(cells).rstrip())
