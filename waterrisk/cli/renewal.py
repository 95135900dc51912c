"""`waterrisk renewal`."""

from typing import Any

import waterrisk
from reports.numbers import money
from waterrisk.analyses.options import RenewalOptions
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import run_to_folder, show_table


@with_flags(RenewalOptions, *STUDY)
def renewal(source: Input, out: Out, **options: Any) -> None:
    """Find when each main pays to renew, and the km and money a year that hold today's service."""
    run_to_folder("Following the mains as they age", lambda: waterrisk.renewal(source, **options), out, _show_renewal)


def _show_renewal(result: "waterrisk.Renewal") -> None:
    """Print the km and money a year that hold today's service, and what pays to renew."""
    summary = result.summary
    last = summary["year"] + summary["years"]
    today = f"today, the {summary['held']} come to {money(summary['level'])}"
    print(f"{summary['name']}, {summary['year']} to {last}: {today}\n")
    lines = {
        "To hold that, each year": ("km_per_year", "cost_per_year"),
        "  at least (95%)": ("km_per_year_low", "cost_per_year_low"),
        "  at most (95%)": ("km_per_year_high", "cost_per_year_high"),
        "Pays to renew now": ("due_now_km", "due_now_cost"),
        f"Pays later, by {last}": ("due_later_km", "due_later_cost"),
    }
    rows = [
        [name, *("not known" if summary[key] is None else money(summary[key]) for key in keys)]
        for name, keys in lines.items()
        if summary[keys[0]] is not None or "95%" not in name
    ]
    show_table([["Renewal", "km", "Cost"], *rows])
