"""What `waterrisk assess` prints of the figures that utilities report, and of the changes since the last register."""

from typing import TYPE_CHECKING, Any

from reports.columns import heading
from reports.numbers import RARE_CLEAR_YEAR, growth, percent, rounded
from riskbase.wording import listed
from waterrisk.cli.screen import show_table

if TYPE_CHECKING:
    import pandas as pd

_CUSTOMERS_ARE = {"people": "people", "connections": "connections", None: "people or connections: see --customers-are"}
_PIPES_SHOWN = 3


def service_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The figures that utilities report, as rows of a name, a figure and a remark."""
    minutes, breaks = "customer_minutes_lost_over_3h", "breaks_per_100_km_per_year"
    published, chance = summary["published"], summary["system_reliability"]
    rows = [
        ["  in outages of over 3 h", rounded(summary[minutes]), f"Ofwat's target was {published[minutes]['value']}"]
    ]
    if summary[breaks] is not None:
        note = f"a year; a published mean is {published[breaks]['value']}"
        rows.append(["Breaks per 100 km", rounded(summary[breaks]), note])
    rows.append(["Customers", f"{summary['customers']:,.0f}", _CUSTOMERS_ARE[summary["customers_are"]]])
    for name, note in [("rate", "times every break rate"), ("duration", "times every main's time out")]:
        if (key := f"calibration_{name}_factor") in summary:
            rows.append([heading(key).title, rounded(summary[key]), note])
    if chance < RARE_CLEAR_YEAR:
        rows.append(["Supply cuts", rounded(summary["supply_cuts_per_year"]), "failures a year that cut someone off"])
    return [*rows, ["System reliability", percent(chance), "chance of a year with nobody cut off"]]


def show_changes(found: dict[str, Any], pipes: "pd.DataFrame") -> None:
    """Print what has changed since the last register, from the summary's entry `changes` and the table of that name."""
    if not found["has_changed"]:
        print("\nNothing has changed since the last register.")
        return
    print()
    rows = [["Since the last register", "Before", "Now", "Change"]]
    for it in found["totals"]:
        if change := growth(it["before"], it["now"]):
            digits = 1 if it["figure"].endswith("_count") else 3
            rows.append([str(heading(it["figure"])), rounded(it["before"], digits), rounded(it["now"], digits), change])
    if len(rows) > 1:
        show_table(rows)
    else:
        print("  Since the last register, the totals are the same.")
    for kind, words in [("rose", "whose risk rose"), ("fell", "whose risk fell"), ("new", "new"), ("gone", "gone")]:
        if len(names := pipes["pipe"][pipes["change"] == kind]):
            print(f"  Pipes {words}: {listed(names, _PIPES_SHOWN)}.")
    if found["differences"]:
        print(f"  What differs: {listed((it['name'] for it in found['differences']), 10)}.")
