"""`waterrisk valves` and `waterrisk shut-off`."""

from typing import Annotated, Any

from typer import Argument

import waterrisk
from reports.numbers import how_many, percent, rounded
from riskbase.notices import notices_in
from waterrisk.analyses.options import ValveOptions
from waterrisk.cli.flags import STUDY, Input, Out, with_flags
from waterrisk.cli.screen import notices_round_answer, run_to_folder, show_table, working

_SHOWN = 5


@with_flags(ValveOptions, *STUDY)
def valves(source: Input, out: Out, **options: Any) -> None:
    """Find the loss per break when valves may stick, which to maintain, and where new ones should go."""
    result = run_to_folder("Trying the valves", lambda: waterrisk.valves(source, **options), out, _show_valves)
    if "after" in result.summary:
        print(f"To use the new valves, repeat any --valve-links and give --valves {out / 'all_valves.csv'}")


def _show_valves(result: "waterrisk.Valves") -> None:
    """Print the loss for each break, the valves to add and to maintain, and any layouts that were compared."""
    summary = result.summary
    how = "exact" if summary["is_exact"] else f"from {summary['trials']:,} trials, ± one standard error"
    print(f"{summary['name']}: {summary['valve_count']:,} valves ({how})\n")
    titles = ["For each break", "Customers out", "Demand lost, m³/day", "Customers, 95th percentile"]
    columns = [[*titles, f"Chance of over {summary['threshold_customers']:,g}"], _column("Now", summary)]
    if "after" in summary:
        columns.append(_column("With new valves", summary["after"]))
    show_table(list(zip(*columns, strict=True)))
    for title, table in [("Add", result.new_valves), ("Maintain first", result.valves.head(_SHOWN))]:
        if (table["customers_saved_per_break"] > 0).any():
            rows = [[_valve_name(it), rounded(it.customers_saved_per_break)] for it in _rows(table)]
            print()
            show_table([[title, "Customers saved per break"], *rows])
    if len(result.compare):
        grid = result.compare.pivot(index="valve_reliability", columns="layout", values="customers_per_break")
        grid = grid[result.compare["layout"].unique()]
        print("\n  Customers out per break")
        show_table([["Reliability", *grid], *([f"{it[0]:.0%}", *map(rounded, it[1:])] for it in grid.itertuples())])


@with_flags(*STUDY)
def shut_off(
    source: Input,
    pipe: Annotated[str, Argument(metavar="PIPE", help="The ID of the broken pipe or main.")],
    **options: Any,
) -> None:
    """List the valves to close for a pipe's repair, who goes dry, and what to close next if one sticks."""
    with working("Finding the valves"):
        result = waterrisk.shut_off(source, pipe, **options)
    with notices_round_answer(notices_in(result.warnings)):
        _show_shut_off(result)


def _show_shut_off(result: "waterrisk.ShutOff") -> None:
    """Print the valves to close, who goes dry, and who goes short."""
    print(f"Pipe {result.pipe} is in segment {result.segment}, and takes {rounded(result.repair_hours)} h to mend.\n")
    rows = [
        [_valve_name(it), how_many(it.customers_cut_off_if_stuck), it.close_next or "nothing more"]
        for it in _rows(result.valves)
    ]
    if rows:
        show_table([["Close", "Customers cut off if it sticks", "Then close"], *rows], text_columns=(0, 2))
    else:
        print("  There is no valve to close.")
    nodes = result.nodes.query("customers > 0 or demand_m3_per_day > 0 or critical_customer != ''")
    print(f"\n{how_many(nodes['customers'][nodes['goes_dry']].sum())} customers go dry.")
    if len(at_risk := nodes[~nodes["goes_dry"] & (nodes["chance_dry"] > 0)]):
        print(
            f"Storage carries {how_many(at_risk['customers'].sum())} more through a repair of the mean length, but "
            f"runs out in up to {percent(at_risk['chance_dry'].max())} of repairs."
        )
    rows = [
        [it.node, it.zone, how_many(it.customers), _when(it, it.goes_dry, it.chance_dry), it.critical_customer]
        for it in _rows(nodes)
    ]
    if rows:
        print()
        show_table([["Node", "Zone", "Customers", "Goes dry", ""], *rows], text_columns=(0, 1, 3, 4))
    if len(short := result.short_nodes):
        print(
            f"\n{how_many(short['customers'][short['goes_short']].sum())} customers stay connected, but the supply "
            f"left to them is short by {rounded(result.summary['shortfall_m3_per_day'])} m³/day.\n"
        )
        rows = [
            [it.node, it.zone, percent(it.shortfall_m3_per_day / it.demand_m3_per_day), _when(it, it.goes_short)]
            for it in _rows(short)
        ]
        show_table([["Node", "Zone", "Short by", "Goes short"], *rows], text_columns=(0, 1, 3))


def _rows(table: Any) -> Any:
    return table.itertuples(index=False)


def _valve_name(valve: Any) -> str:
    return getattr(valve, "valve", "") or f"{valve.link} at {valve.node}"


def _when(node: Any, runs_out: bool, chance: float = 0.0) -> str:
    """Say when a node's storage runs out: in a repair of the mean length, or else with some `chance`."""
    hours = f"{rounded(node.storage_hours)} h"
    if not runs_out and chance:
        return f"after {hours}, in {percent(chance)} of repairs"
    if not runs_out:
        return f"no: storage lasts {hours}"
    return f"after {hours}" if node.storage_hours else "at once"


def _column(title: str, figures: dict[str, Any]) -> list[str]:
    """The cells of one layout of valves, in the table of the loss for each break."""

    def with_error(name: str) -> str:
        error = figures[f"{name}_standard_error"]
        return rounded(figures[name], 4) + (f" ± {rounded(error, 2)}" if error else "")

    names = ("customers_per_break", "demand_lost_per_break_m3_per_day")
    tail = [how_many(figures["customers_95th_percentile"]), percent(figures["chance_over_threshold"])]
    return [title, *map(with_error, names), *tail]
