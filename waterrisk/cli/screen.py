"""What commands print. Results go to standard output; warnings and progress to standard error."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from riskbase.wording import counted, is_grave, is_routine, numbered_points, unmarked

_MOST_UNFOLDED = 2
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
    """Print every warning at once, with the grave ones first."""
    warnings = list(warnings)
    show_gravest(warnings)
    _tell(*(it if is_routine(it) else f"Warning: {it}" for it in warnings if not is_grave(it)))


def show_gravest(warnings: Iterable[str]) -> None:
    """Print the grave warnings between rules. They alone go before the answer."""
    points = [
        it for warning in filter(is_grave, warnings) for it in numbered_points(f"CHECK FIRST: {unmarked(warning)}")
    ]
    if points:
        _tell("!" * 80, *(f"  {it}" if it.startswith("(") else it for it in points), "!" * 80)


def show_lesser(warnings: Iterable[str], listed_in: str) -> None:
    """Print the warnings that follow the answer. `listed_in` says where else the routine ones can be read.

    A terminal gets only the count of those, if they are more than a few. A log gets them all.
    """
    lesser = [it for it in warnings if not is_grave(it)]
    notes = list(filter(is_routine, lesser))
    if sys.stderr.isatty() and len(notes) > _MOST_UNFOLDED:
        notes = [f"Note: {counted(len(notes), 'routine note')} on the data, such as rows left out, are in {listed_in}."]
    if lesser:
        _tell("", *(f"Warning: {it}" for it in lesser if not is_routine(it)), *notes)


def _tell(*lines: str) -> None:
    """Print to standard error, after all that went to standard output. On a terminal, long lines are wrapped."""
    sys.stdout.flush()
    for line in lines:
        if sys.stderr.isatty():
            indent = " " * (6 if line.startswith(" ") else 2)
            line = textwrap.fill(line, 100, subsequent_indent=indent, break_on_hyphens=False)
        print(line, file=sys.stderr)


def show_folder(folder: Path, warnings: Iterable[str]) -> None:
    """End a command's answer with the warnings that are not grave, and where its results are."""
    if len(commands := [name for name, mark in _MARKS.items() if (folder / mark).exists()]) > 1:
        mixed = f"{folder} now holds results of {' and '.join(commands)}"
        warnings = [
            *warnings,
            f"{mixed}, and its report and summary are this run's alone. Give each command its own folder.",
        ]
    show_lesser(warnings, "the report")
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
