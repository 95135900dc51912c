"""`waterrisk fit`."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import waterrisk
from reports.numbers import percent, rounded
from waterrisk.analyses.result import check_folder
from waterrisk.cli.flags import TABLE_FLAGS, Out, file_flag, with_flags
from waterrisk.cli.screen import show_folder, show_table, show_warnings, working

_FLAGS = {
    "pipes": file_flag("The inventory: each main's ID and length, and its diameter, material and year laid."),
    "breaks": file_flag("The break log: each break's main and date, and perhaps its repair hours."),
    "repairs": file_flag("A separate log of repair hours, with diameters or the mains' IDs."),
    "rates": file_flag("A plain table of age and rate, to fit a curve to in place of the two tables."),
    "start": Annotated[
        int | None, Option("--from", metavar="YEAR", help="The first year to fit on. Default: from the log.")
    ],
    "until": Annotated[
        int | None, Option(metavar="YEAR", help="The last year to fit on. Default: the log's last whole year.")
    ],
    "horizon": Annotated[int | None, Option(metavar="YEARS", help="How many years to forecast. Default: 5.")],
    "method": Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="auto (the default), cohort, exponential, weibull, gamma-poisson, regression or boosted.",
        ),
    ],
    **TABLE_FLAGS,
}


@with_flags(_FLAGS)
def fit(out: Out, **options: Any) -> None:
    """Fit break rates and repair times to a utility's own history, test them and forecast."""
    check_folder(out)
    with working("Fitting and testing the models"):
        result = waterrisk.fit(**{name: value for name, value in options.items() if value is not None})
    with working("Writing the report"):
        result.write(out)
    summary = result.summary
    show_warnings(summary["warnings"])
    if summary["break_model"]:
        print(f"Break rates: {summary['break_model']}.")
    if "expected_breaks" in summary:
        _show_forecast(result)
    if summary["repair_model"]:
        print(f"Repair times: {summary['repair_model']}.")
    if len(result.data_quality):
        counts = result.data_quality["action"].value_counts()
        left_out, changed = counts.get("left out", 0), counts.get("changed", 0)
        print(f"Rows left out: {left_out:,}; changed: {changed:,}. See data_quality.csv.")
    show_folder(out)
    print(f"To use the models, give assess --break-model {Path(out, 'model.json')}")


def _show_forecast(result: "waterrisk.Fit") -> None:
    summary = result.summary
    expected, low, high = (rounded(summary[f"expected_breaks{end}"]) for end in ("", "_low", "_high"))
    last = summary["until"] + summary["horizon_years"]
    print(f"Expected from {summary['until'] + 1} to {last}: {expected} breaks (95% range {low} to {high}).\n")
    for test, title in [("backtest", "Backtest on"), ("afterwards", "Afterwards, in")]:
        if years := summary[f"{test}_years"]:
            print(f"{title} {years[0]} to {years[1]}: breaks caught in the top share of length")
            rows = [
                [
                    row["method"],
                    *(percent(row[f"caught_in_top_{share}"]) for share in (5, 10, 20)),
                    "" if math.isnan(row["predicted_over_observed"]) else f"{row['predicted_over_observed']:.2f}",
                ]
                for row in result.backtest[result.backtest["test"] == test].to_dict("records")
            ]
            show_table([["", "5%", "10%", "20%", "Predicted ÷ observed"], *rows])
            print()
