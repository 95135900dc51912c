"""Finds the header row in a grid, and the rows of data under it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from riskbase.wording import counted, did_you_mean, listed
from waterrisk.errors import InputError
from waterrisk.tables.columns import Layout, Match, column_option, match_headers
from waterrisk.tables.grids import HEADER_ROWS, Grid
from waterrisk.tables.ids import as_text
from waterrisk.tables.units import squashed

_TOTALS = ("total", "totals", "grandtotal", "sum", "합계")


@dataclass(frozen=True)
class HeaderRow:
    place: int
    headers: list[str]
    match: Match

    @property
    def score(self) -> tuple[bool, int, int]:
        return *self.match.score, 0 if self.match.places else len(self.headers)


def find_header(grid: Grid, layout: Layout, chosen: Mapping[str, str]) -> HeaderRow:
    """The row near the top that fits the layout best, whether or not it has all that is required."""
    rows = [[as_text(cell) for cell in row] for row in grid.rows[:HEADER_ROWS]] or [[]]
    found = (HeaderRow(place, row, match_headers(row, layout, chosen)) for place, row in enumerate(rows))
    return max(found, key=lambda header: header.score)


def check_header(header: HeaderRow, source: str, row: int | None, layout: Layout, chosen: Mapping[str, str]) -> None:
    """Raises `InputError` if a required column is missing, or two could be the same one. A layer has no `row`."""
    named = [name for name in header.headers if name]
    if not named and row is not None:
        raise InputError(f"{source}: the table is empty. Give a header row and a row for each entry.")
    place = source if row is None else f"{source}, row {row}"
    for role in header.match.missing:
        full = f"{layout.name}.{role}"
        if chosen.get(full):
            problem = f"there is no column '{chosen[full]}' for {full}.{did_you_mean(chosen[full], named)}"
        else:
            usual = layout[role].headers.split(",")[0]
            problem = f"no column is recognised as {full}. Head it '{usual}', or give {column_option(full)}."
        raise InputError(f"{place}: {problem} The columns are: {listed((name[:40] for name in named), most=30)}.")
    for role, rivals in header.match.ties.items():
        raise InputError(
            f"{place}: columns '{rivals[0]}' and '{rivals[1]}' could both be {layout.name}.{role}. "
            f"Remove one, or choose with {column_option(f'{layout.name}.{role}')}."
        )


def unused_columns(header: HeaderRow, layout: Layout) -> list[str]:
    """A warning that lists the columns that are not read, with any that looks like a slip."""
    unused = [name for place, name in enumerate(header.headers) if name and place not in header.match.places.values()]
    if not unused:
        return []
    absent = [column for column in layout.columns if column.role not in header.match.places]
    usual = [column.headers.split(",")[0] for column in absent]
    slips = [f" For '{name}':{hint}" for name in unused if (hint := did_you_mean(name, usual, likeness=0.75))]
    return [f"{counted(len(unused), 'column')} not used: {listed(unused, most=8)}.{''.join(slips)}"]


def body(grid: Grid, header: HeaderRow, layout: Layout) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
    """The cells by role, the units named in a row under the header, and warnings about rows left out."""
    width, places = len(header.headers), header.match.places
    first_place = min(places.values())
    rows: dict[int, list[Any]] = {}
    skipped = []
    for number, row in zip(grid.row_numbers[header.place + 1 :], grid.rows[header.place + 1 :], strict=True):
        if not any(str(cell).strip(" \t\xa0-") for cell in row):
            continue
        if len(row) > width and any(str(cell).strip() for cell in row[width:]) and not _is_comment(row):
            raise InputError(
                f"{grid.source}, row {number}: it has {len(row)} cells, but the header has {width}. "
                f"Put double quotes round any value that holds a '{grid.delimiter}'."
            )
        if len(row) < width and grid.ends_mid_line and number == grid.row_numbers[-1] and len(row) > 1:
            raise InputError(
                f"{grid.source}, row {number}: the file stops partway through this row, and looks truncated. "
                "Copy or export it again."
            )
        row = row + [""] * (width - len(row))
        repeats_header = row[first_place] == header.headers[first_place] and row[:width] == header.headers
        if repeats_header or _is_comment(row):
            skipped.append(number)
        else:
            rows[number] = [row[place] for place in places.values()]
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(places), dtype=object)
    units = _units_row(cells, layout)
    cells = cells.iloc[1:] if units else cells
    if len(cells) > 1 and squashed(str(cells.iat[-1, list(places.values()).index(first_place)])) in _TOTALS:
        skipped.append(int(cells.index[-1]))
        cells = cells.iloc[:-1]
    if cells.empty:
        raise InputError(f"{grid.source}: the table has a header but no rows. Add them, or leave the table out.")
    left_out = f"left out as a comment, a repeated header or a total: row {listed(skipped)}."
    return cells, units, [left_out] if skipped else []


def _is_comment(row: list[Any]) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("# ", "##", "```"))


def _units_row(cells: pd.DataFrame, layout: Layout) -> dict[str, str]:
    """The units in the first row, if that is all that it holds."""
    if cells.empty:
        return {}
    first = {str(role): str(cell) for role, cell in cells.iloc[0].items()}
    with_units = {role: units for role in first if (units := layout[role].units) and squashed(first[role])}
    named = {role: first[role] for role, units in with_units.items() if units.factor(first[role])}
    return named if len(named) == len(with_units) and not any(cell[:1].isdigit() for cell in first.values()) else {}
