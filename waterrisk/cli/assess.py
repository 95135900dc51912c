"""`waterrisk assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import waterrisk
from reports.columns import BREAK_RATE, COST_PARTS, MONEY_RISK, RISK_CAUSES, heading, leading_column, whole_risk_column
from reports.numbers import RARE_CLEAR_YEAR, growth, money, percent, reach_text, rounded, shares
from riskbase.notices import as_warnings, notices_in, warning
from riskbase.wording import counted, listed
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import answer_in_folder, notices_round_answer, show_columns, show_table, working
from waterrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_WORST_SHOWN, _PIPES_SHOWN = 5, 3
_CUSTOMERS_ARE = {"people": "people", "connections": "connections", None: "people or connections: see --customers-are"}
Previous = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A register to compare with, and to take owners and actions from. Default: the one in --out.",
    ),
]
Files = Annotated[
    list[str] | None,
    Option(
        metavar="KINDS",
        help="Write only these, parted by commas: report, workbook, geojson, gpkg, csv, or names such as pipes.csv. "
        "summary.json is always written. Default: all.",
    ),
]


@with_flags(*STUDY)
def assess(source: Input, out: Out, previous: Previous = None, files: Files = None, **options: Any) -> None:
    """Write a risk register: who loses water, how often and for how long."""
    with working("Assessing the network"):
        from waterrisk.analyses.assess.assessment import chosen_files

        chosen = chosen_files(files or None)
        result = waterrisk.assess(source, **options)
    with working("Writing the register"):
        compared, warnings = _compared(result, previous, out)
        # A run that only repeats the last one gives the same files again.
        if previous or compared.summary.get("changes", {}).get("has_changed"):
            result = compared
        warnings = (*result.warnings, *warnings, *result.write(out, previous=previous, files=chosen))
    has_report = "report.html" in chosen
    with answer_in_folder(out, warnings) if has_report else notices_round_answer(notices_in(warnings)):
        (_show_summary if result.study.supply else _show_breaks)(result)
        if compared.changes is not None:
            _show_changes(compared.summary["changes"], compared.changes)
    if not has_report:
        print(f"\nThe results are in {out}.")


def _compared(
    result: "waterrisk.Assessment", previous: Path | None, out: Path
) -> tuple["waterrisk.Assessment", tuple[str, ...]]:
    """The result beside the last register, if there is one; or else a warning of why that could not be read."""
    if not previous and not (out / "register.xlsx").is_file():
        return result, ()
    try:
        return result.compared_with(previous or out), ()
    except InputError as error:
        notice = warning("changes_not_shown", "The changes since the last register are not shown: {error}", error=error)
        return result, as_warnings([notice])


def _show_summary(result: "waterrisk.Assessment") -> None:
    """Print the totals, and the worst mains and equipment."""
    summary = result.summary
    sets = "single failures" if summary["cut_set_order"] == 1 else "single failures and pairs"
    if summary["largest_cut_set"] > 2:
        sets = f"up to {summary['largest_cut_set']} failures at once"
    print(f"{summary['name']}, {summary['year']}: {summary['pipe_count']:,} pipes, counting {sets}")
    is_whole = summary["supplied_length_share"] == summary["supplied_customer_share"] == 1
    print(reach_text(summary) + ("" if is_whole else " The rest is left out: 'waterrisk check' shows why.") + "\n")
    risks, costs = _risk_rows(summary), _cost_rows(summary)
    show_table(
        [
            *(costs + risks if summary["objective"] == "money" else risks + costs),
            ["Customer minutes lost", rounded(summary["customer_minutes_lost"]), "per customer and year"],
            *_service_rows(summary),
            ["Cut-set segments", f"{summary['cut_set_segment_count']:,}", f"of {summary['segment_count']:,}"],
            ["ENCOS", rounded(summary["encos"]), "expected customers out of service"],
        ],
        text_columns=(0, 2),
    )
    whole = leading_column(result.pipes)
    risk_title = f"{heading(whole).title}, {heading(whole).unit}"
    table, key, title = (
        (result.assets, "asset", "Worst mains") if result.study.layers else (result.pipes, "pipe", "Worst pipes")
    )
    worst = table[table[whole] > 0].head(_WORST_SHOWN)
    if len(worst):
        print()
        columns = [key, "breaks_per_year", "demand_lost_m3_per_day", whole]
        rows = [[pipe, *map(rounded, figures)] for pipe, *figures in worst[columns].itertuples(index=False)]
        show_table([[title, "Breaks a year", "Demand lost, m³/day", risk_title], *rows])
    worst = result.equipment[result.equipment[whole] > 0].head(_WORST_SHOWN)
    if len(worst):
        print()
        columns = ["kind", "equipment", "failures_per_year", whole]
        rows = [[f"{kind} {name}", *map(rounded, it)] for kind, name, *it in worst[columns].itertuples(index=False)]
        show_table([["Worst equipment", "Failures a year", risk_title], *rows])


def _show_breaks(result: "waterrisk.Assessment") -> None:
    """Print the totals and the worst mains of a study that has no supply."""
    summary, mains = result.summary, result.assets
    km = rounded(mains["length_m"].sum() / 1000)
    print(f"{summary['name']}, {summary['year']}: {counted(len(mains), 'main')}, {km} km\n")
    rows = [["Breaks", rounded(summary["breaks_per_year"]), "a year"], *_break_rate_rows(summary), *_cost_rows(summary)]
    show_table([*rows, ["Risk to supply", "", "not assessed"]], text_columns=(0, 2))
    print()
    worst = mains.head(_WORST_SHOWN)
    titles = {"length_m": "Length, m", "breaks_per_year": "Breaks a year", MONEY_RISK: "Cost a year"}
    figures = {title: map(rounded, worst[name]) for name, title in titles.items() if name in worst}
    show_columns({"Worst mains": worst["asset"], "Material": worst["material"], **figures}, text_columns=(0, 1))


def _risk_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The total risk, and its parts if it has several."""
    whole = whole_risk_column(summary)
    rows = [[heading(whole).title, rounded(summary[whole], 4), "m³/day undelivered, on average"]]
    if (simulated := summary.get("simulated_risk_m3_per_day")) is not None:
        rows[0][2] += f"; {rounded(simulated)} by a short simulation"
    if apart := summary.get("risk_not_simulated_m3_per_day"):
        rows[0][2] += f", plus {rounded(apart)} that it cannot see"
    if summary.get("risk_is_higher"):
        rows[0][1] = f"over {rows[0][1]}"
    if whole in RISK_CAUSES:
        return rows
    parts = [(name, words) for name, words in RISK_CAUSES.items() if name in summary]
    return rows + [[f"  {heading(name).title}", rounded(summary[name], 4), f"from {words}"] for name, words in parts]


def _cost_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The risk in money, where anything has a price."""
    if MONEY_RISK not in summary:
        return []
    costs = {words: summary[name] for name, words in COST_PARTS.items() if name in summary}
    parts = ", ".join(f"{share} in {words}" for words, share in zip(costs, shares(list(costs.values())), strict=True))
    return [[heading(MONEY_RISK).title, money(summary[MONEY_RISK]), f"a year: {parts}"]]


def _break_rate_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The breaks for each 100 km beside a published mean, if any length is known."""
    note = f"a year; a published mean is {summary['published'][BREAK_RATE]['value']}"
    return [] if summary[BREAK_RATE] is None else [["Breaks per 100 km", rounded(summary[BREAK_RATE]), note]]


def _service_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The figures that utilities report, as rows of a name, a figure and a remark."""
    minutes = "customer_minutes_lost_over_3h"
    published, chance = summary["published"], summary["system_reliability"]
    rows = [
        ["  in outages of over 3 h", rounded(summary[minutes]), f"Ofwat's target was {published[minutes]['value']}"]
    ]
    rows += _break_rate_rows(summary)
    rows.append(["Customers", f"{summary['customers']:,.0f}", _CUSTOMERS_ARE[summary["customers_are"]]])
    for name, note in [("rate", "times every break rate"), ("duration", "times every main's time out")]:
        if (key := f"calibration_{name}_factor") in summary:
            rows.append([heading(key).title, rounded(summary[key]), note])
    if chance < RARE_CLEAR_YEAR:
        rows.append(["Supply cuts", rounded(summary["supply_cuts_per_year"]), "failures a year that cut someone off"])
    under = "under " if summary.get("risk_is_higher") else ""
    return [*rows, ["System reliability", under + percent(chance), "chance of a year with nobody cut off"]]


def _show_changes(found: dict[str, Any], pipes: "pd.DataFrame") -> None:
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
