"""`waterrisk check`."""

from typing import Any

import waterrisk
from riskbase.wording import counted
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import answer_in_folder, show_table, working

_SHOWN = 5


@with_flags(*STUDY)
def check(source: Input, out: Out, **options: Any) -> None:
    """Map what to mend in the inputs: islands, near misses, stray valves, duplicates."""
    with working("Checking the network"):
        result = waterrisk.check(source, **options)
        on_writing = result.write(out)
    with answer_in_folder(out, result.warnings, on_writing):
        _show_check(result)


def _show_check(result: "waterrisk.Check") -> None:
    """Print the count of each kind of problem, and those to mend first."""
    from reports.check import opening_text, problem_titles

    summary = result.summary
    print(f"{summary['name']}: {counted(summary['problem_count'], 'problem')}\n{opening_text(summary)}")
    if summary["problems"]:
        print()
        show_table(
            [
                ["Problem", "Count"],
                *([kind.replace("_", " "), f"{count:,}"] for kind, count in summary["problems"].items()),
            ]
        )
        print("\n  Mend first")
        first = result.problems.head(_SHOWN)
        for rank, title, message in zip(first["rank"], problem_titles(first), first["message"], strict=True):
            print(f"  {rank}. {title}\n     {message}")
