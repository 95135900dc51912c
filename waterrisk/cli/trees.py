"""`waterrisk supply-tree` and `waterrisk tree`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import waterrisk
from faulttree import TopResult, TreeError, analyse
from faulttree.language.units import HOURS_PER_YEAR
from waterrisk.cli.flags import NETWORK_FLAGS, Encoding, Input, with_flags
from waterrisk.cli.screen import show_table, show_warnings, working
from waterrisk.errors import InputError

_CUT_SETS_SHOWN = 10


@with_flags(NETWORK_FLAGS)
def supply_tree(
    source: Input,
    zone: Annotated[
        str | None, Option(metavar="Z", help="The tree of 'some customer in this zone has no water'.")
    ] = None,
    node: Annotated[str | None, Option(metavar="N", help="The tree of 'this node has no water'.")] = None,
    **options: Any,
) -> None:
    """Print the fault tree of a zone or a node, as .ft text."""
    with working("Tracing the supply"):
        generated = waterrisk.supply_tree(source, zone=zone, node=node, **options)
    print(generated.to_text(), end="")
    lines = generated.description.splitlines()
    show_warnings(line.removeprefix("Warning: ") for line in lines if line.startswith("Warning: "))


def tree(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Fault trees in the .ft language.")],
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every cut set.")] = False,
    no_cut_sets: Annotated[bool, Option("--no-cut-sets", help="Do not list the cut sets.")] = False,
    encoding: Encoding = None,
) -> None:
    """Analyse fault trees: the probability, rate, repair time, risk and cut sets of each top event."""
    results: list[tuple[Path, list[TopResult]]] = []
    warnings: list[str] = []
    for path in files:
        parsed = waterrisk.read_tree(path, encoding=encoding)
        try:
            tops = list(analyse(parsed).values())
        except TreeError as error:
            raise InputError(f"{path.name}: {error}") from None
        results.append((path, tops))
        warnings += parsed.description.splitlines()
        if parsed.unused:
            warnings.append(f"{path.name}: no top depends on {', '.join(part.name for part in parsed.unused)}.")
        warnings += [f"{path.name}, {top.name}: {warning}" for top in tops for warning in top.warnings]
    if as_json:
        entries = [_entry(path, top, not no_cut_sets) for path, tops in results for top in tops]
        print(json.dumps({"tops": entries, "warnings": warnings}, indent=2))
    else:
        for number, (path, tops) in enumerate(results):
            print("\n" * bool(number) + str(path))
            _show_tops(tops)
            for top in [] if no_cut_sets else tops:
                _show_cut_sets(top)
    show_warnings(warnings)


def _entry(path: Path, top: TopResult, with_cut_sets: bool) -> dict[str, Any]:
    names = [
        "name",
        "label",
        "probability",
        "probability_is_exact",
        "rate_per_hour",
        "repair_hours",
        "risk",
        "risk_unit",
    ]
    entry = {**{name: getattr(top, name) for name in names}, "cut_set_count": len(top.cut_sets), "file": path.name}
    return {**entry, "cut_sets": [asdict(cut_set) for cut_set in top.cut_sets]} if with_cut_sets else entry


def _show_tops(tops: list[TopResult]) -> None:
    rows = [
        [
            top.name,
            _figure(top.probability),
            _figure(top.rate_per_hour),
            _figure(top.rate_per_hour and top.rate_per_hour * HOURS_PER_YEAR),
            _figure(top.repair_hours),
            f"{_figure(top.risk)} {top.risk_unit or ''}".strip(),
            f"{len(top.cut_sets):,}",
        ]
        for top in tops
    ]
    show_table([["Top", "Probability", "Rate, /h", "Rate, /yr", "Repair, h", "Risk", "Cut sets"], *rows])


def _show_cut_sets(top: TopResult) -> None:
    if not top.cut_sets:
        return
    more = f", the first {_CUT_SETS_SHOWN} (--json lists all)" if len(top.cut_sets) > _CUT_SETS_SHOWN else ""
    print(f"\nCut sets of {top.name}{more}")
    rows = [
        [
            " and ".join(
                f"{event} (after {hours:.3g} h)" if hours else event
                for event, hours in zip(cut_set.events, cut_set.delay_hours, strict=True)
            ),
            _figure(cut_set.rate_per_hour),
            _figure(cut_set.repair_hours),
            f"{cut_set.unavailability / top.unavailability:.1%}" if top.unavailability else "-",
        ]
        for cut_set in top.cut_sets[:_CUT_SETS_SHOWN]
    ]
    show_table([["Events", "Rate, /h", "Repair, h", "Share"], *rows])


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"
