"""The files that a plan writes: its report, its workbook, its map layer and its tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from network import Network
from reports.charts.projects import projects_map
from reports.charts.works import plan_chart
from reports.columns import heading
from reports.folder import Writer
from reports.page import report_files
from reports.register.geojson import write_pipes
from reports.workbooks import HEADER_STYLE, add_table_sheet, notice_texts

_SHEETS = {"projects": "Projects", "plan": "Works", "by_year": "By year", "comparison": "Comparison"}
_WIDEST = 60


def plan_files(
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    network: Network,
    pipes: Mapping[int, Sequence[str]],
    crs: str | None,
) -> dict[str, Writer]:
    """List the files of `waterrisk plan`, each with the function that writes it. `pipes` are each project's."""
    placed = pd.DataFrame([(pipe, it) for it, names in pipes.items() for pipe in names], columns=["pipe", "project"])
    placed = placed.merge(tables["projects"][["project", "year", "work", "benefit_cost_ratio"]], on="project")
    chart = plan_chart(tables["by_budget"], tables["by_year"], summary)
    # A schematic follows the supply, so mains with neither that nor coordinates have no map.
    has_map = summary["risk_m3_per_day"] is not None or network.nodes["x"].notna().any()
    drawn = projects_map(network, placed, crs) if len(placed) and has_map else None
    return {
        **report_files("plan.html", tables, summary, chart=chart, map=drawn),
        "projects.xlsx": partial(_write_workbook, tables, summary),
        "projects.geojson": partial(write_pipes, network, placed, crs),
    }


def _write_workbook(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], path: Path) -> None:
    """A sheet for each table, and one of warnings and assumptions. Text is always written as text."""
    notes = [("Warning", text) for text in notice_texts(summary)]
    notes += [(heading(name).title, it["meaning"]) for name, it in summary["assumptions"].items()]
    sheets = {title: tables[name] for name, title in _SHEETS.items()}
    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as book:
        for title, table in {**sheets, "Basis": pd.DataFrame(notes, columns=["subject", "note"])}.items():
            _add_sheet(book, title, table.dropna(axis=1, how="all") if len(table) else table)


def _add_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    sheet, header = add_table_sheet(book, title, *table.shape), book.add_format(HEADER_STYLE)
    for place, name in enumerate(table.columns):
        values, is_text = table[name].dropna(), table[name].dtype == object
        style = book.add_format({"num_format": heading(name).excel_format, "text_wrap": is_text, "valign": "top"})
        widest = max([11, *(len(str(it)) for it in values if is_text)])
        sheet.set_column(place, place, min(widest + 2, _WIDEST))
        sheet.write_string(0, place, str(heading(name)), header)
        for row, value in zip(values.index, values.tolist(), strict=True):
            (sheet.write_string if is_text else sheet.write_number)(row + 1, place, value, style)
