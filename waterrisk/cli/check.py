"""`waterrisk check`."""

from typing import Any

import waterrisk
from riskbase.wording import counted
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import run_to_folder, show_table

_SHOWN = 5


@with_flags(*STUDY)
def check(source: Input, out: Out, **options: Any) -> None:
    """Map what to mend in the inputs: islands, near misses, stray valves, duplicates."""
    run_to_folder("Checking the network", lambda: waterrisk.check(source, **options), out, _show_check)


def _show_check(result: "waterrisk.Check") -> None:
    """Print the count of each kind of problem, and those to mend first."""
    from reports.check import opening_text, problem_titles

    summary = result.summary
    print(f"{summary['name']}: {counted(summary['problem_count'], 'problem')}\n{opening_text(summary)}")
    if summary["problems"]:
        print()
        rows = [[kind.replace("_", " "), f"{count:,}"] for kind, count in summary["problems"].items()]
        show_table([["Problem", "Count"], *rows])
        print("\n  Mend first")
        first = result.problems.head(_SHOWN)
        for rank, title, message in zip(first["rank"], problem_titles(first), first["message"], strict=True):
            print(f"  {rank}. {title}\n     {message}")
