"""`waterrisk simulate`."""

from typing import Any

import waterrisk
from reports.numbers import money, rounded
from waterrisk.analyses.options import SimulationOptions
from waterrisk.cli.flags import STUDY, Dask, Input, Out, dask_client, with_flags
from waterrisk.cli.screen import run_to_folder, show_table


@with_flags(SimulationOptions, *STUDY)
def simulate(source: Input, out: Out, dask: Dask = None, **options: Any) -> None:
    """Play out years of random failures, with limits on flow, refilling tanks and peak demand."""
    with dask_client(dask) as client:
        run_to_folder("Playing out the years", lambda: waterrisk.simulate(source, client=client, **options), out, _show)


def _show(result: "waterrisk.Simulation") -> None:
    """Print the risk beside the register's, the loss in a bad year, and the worst episode."""
    summary = result.summary
    print(f"{summary['name']}, {summary['year']}: {summary['simulated_years']:,} simulated years\n")
    error = f"m³/day undelivered, ± {rounded(summary['standard_error_m3_per_day'], 2)} (standard error)"
    rows = [
        ["Risk", rounded(summary["total_risk_m3_per_day"]), error],
        ["  by the register", rounded(summary["register_risk_m3_per_day"]), "m³/day"],
        ["Customer minutes lost", rounded(summary["customer_minutes_lost"]), "per customer and year"],
        ["The average year", money(summary["undelivered_m3_per_year"]), "m³ undelivered"],
    ]
    for rarity in (10, 100):
        if (m3 := summary[f"undelivered_m3_one_year_in_{rarity}"]) is not None:
            rows.append([f"One year in {rarity}", money(m3), "m³ or more"])
    show_table(rows, text_columns=(0, 2))
    if len(result.episodes):
        print(f"\nThe worst episode: {result.episodes['story'][0]}")
