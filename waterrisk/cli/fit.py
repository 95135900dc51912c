"""`waterrisk fit`."""

import math
from pathlib import Path
from typing import Any

import waterrisk
from reports.numbers import how_many, percent
from waterrisk.analyses.options import FitOptions
from waterrisk.cli.flags import Out, with_flags
from waterrisk.cli.screen import answer_in_folder, show_columns, working
from waterrisk.study.settings import TableFormat


@with_flags(FitOptions, TableFormat)
def fit(out: Out, **options: Any) -> None:
    """Fit break rates and repair times to a utility's own history, test them and forecast."""
    with working("Fitting and testing the models"):
        result = waterrisk.fit(**options)
    with working("Writing the report"):
        on_writing = result.write(out)
    with answer_in_folder(out, result.warnings, on_writing):
        _show_fit(result)
    print(f"To use the models, give assess --break-model {Path(out, 'model.json')}")


def _show_fit(result: "waterrisk.Fit") -> None:
    """Print the models that were chosen, their forecast, and how many rows could not be used as they were."""
    summary = result.summary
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


def _show_forecast(result: "waterrisk.Fit") -> None:
    """Print the breaks that are expected, and how each method did on years that it had not seen."""
    summary = result.summary
    expected, low, high = (how_many(summary[f"expected_breaks{end}"]) for end in ("", "_low", "_high"))
    last = summary["until"] + summary["horizon_years"]
    print(f"Expected from {summary['until'] + 1} to {last}: {expected} breaks (95% range {low} to {high}).")
    if summary["ageing_per_year"] is not None:
        growth, least, most = (f"{summary[f'ageing_{end}']:+z.1%}" for end in ("per_year", "low", "high"))
        print(f"Ageing of the same mains through the log: {growth} a year (95% range {least} to {most}).")
    if peak := summary["peak_month"]:
        print(f"Breaks peak in {peak['month']}, at {peak['relative_rate']:.1f} times the year's mean rate.")
    print()
    for test, title in [("backtest", "Backtest on"), ("afterwards", "Afterwards, in")]:
        if years := summary[f"{test}_years"]:
            print(f"{title} {years[0]} to {years[1]}: breaks caught in the top share of length")
            rows = result.backtest[result.backtest["test"] == test]
            caught = {f"{share}%": map(percent, rows[f"caught_in_top_{share}"]) for share in (5, 10, 20)}
            ratios = ["" if math.isnan(it) else f"{it:.2f}" for it in rows["predicted_over_observed"]]
            show_columns({"": rows["method"], **caught, "Predicted ÷ observed": ratios})
            print()
