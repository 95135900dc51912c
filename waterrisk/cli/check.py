"""`waterrisk check`."""

from typing import Any

import waterrisk
from riskbase.wording import counted
from waterrisk.analyses.folder import check_folder
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import show_folder, show_gravest, show_table, show_warnings, working

_SHOWN = 5


@with_flags(*STUDY)
def check(source: Input, out: Out, **options: Any) -> None:
    """Map what to mend in the inputs: islands, near misses, stray valves, duplicates."""
    from reports.check import opening_text, problem_titles

    check_folder(out)
    with working("Checking the network"):
        result = waterrisk.check(source, **options)
        show_warnings(result.write(out))
    summary = result.summary
    show_gravest(summary["warnings"])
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
    show_folder(out, result.warnings)
