"""`waterrisk assess`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import waterrisk
from reports.numbers import percent, rounded
from waterrisk.analyses.folder import check_folder
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import show_folder, show_table, show_warnings, working

_WORST_SHOWN = 5
Previous = Annotated[
    Path | None, Option(metavar="FILE", help="A register to take owners and actions from. Default: the one in --out.")
]


@with_flags(*STUDY)
def assess(source: Input, out: Out, previous: Previous = None, **options: Any) -> None:
    """Write a risk register: who loses water, how often and for how long."""
    check_folder(out)
    with working("Assessing the network"):
        result = waterrisk.assess(source, **options)
    with working("Writing the register"):
        warnings = result.write(out, previous=previous)
    show_warnings([*result.summary["warnings"], *warnings])
    _show_summary(result)
    show_folder(out)


def _show_summary(result: "waterrisk.Assessment") -> None:
    summary = result.summary
    counted = "single failures" if summary["cut_set_order"] == 1 else "single failures and pairs"
    print(f"{summary['name']}, {summary['year']}: {summary['pipe_count']:,} pipes, counting {counted}\n")
    show_table(
        [
            ["Risk", rounded(summary["risk_m3_per_day"], 4), "m³/day undelivered, on average"],
            *[
                [
                    "Pressure risk",
                    rounded(summary.get("pressure_risk_m3_per_day", 0), 4),
                    "m³/day more, from lack of pressure",
                ]
            ]
            * result.study.hydraulics,
            ["Customer minutes lost", rounded(summary["customer_minutes_lost"]), "per customer and year"],
            ["System reliability", percent(summary["system_reliability"]), "chance of a year with nobody cut off"],
            ["Cut-set segments", f"{summary['cut_set_segment_count']:,}", f"of {summary['segment_count']:,}"],
            ["ENCOS", rounded(summary["encos"]), "expected customers out of service"],
        ],
        text_columns=(0, 2),
    )
    columns = ["breaks_per_year", "demand_lost_m3_per_day", "risk_m3_per_day"]
    worst = result.pipes.nlargest(_WORST_SHOWN, "risk_m3_per_day").query("risk_m3_per_day > 0")[["pipe", *columns]]
    if len(worst):
        print()
        rows = [[pipe, *map(rounded, figures)] for pipe, *figures in worst.itertuples(index=False)]
        show_table([["Worst pipes", "Breaks a year", "Demand lost, m³/day", "Risk, m³/day"], *rows])
