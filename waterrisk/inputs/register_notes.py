"""Reads what people entered in the last register, so that making it again loses none of it."""

from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from reports.columns import heading, is_known_heading
from reports.register.content import FORMER_SHEET, NOTE_COLUMNS, SHEETS, Notes
from riskbase.wording import counted, listed
from waterrisk.errors import InputError
from waterrisk.tables import grids
from waterrisk.tables.ids import as_text, find_ids
from waterrisk.tables.text import read_bytes

Entries = dict[str, dict[str, Any]]
_PIPE_SHEETS = (heading("pipes").title, FORMER_SHEET)


def read_notes(folder: Path, previous: str | PathLike[str] | None, pipes: pd.DataFrame) -> Notes:
    """The folder's own register comes first. It is about to be replaced, so if it holds more, a copy is kept."""
    own, entries, warnings, kept = folder / "register.xlsx", Entries(), [], {}
    ours = {str(heading(name)).casefold() for name in pipes.columns}
    if own.is_file():
        data = read_bytes(own)
        try:
            lost = _gather(grids.sheets(data, own.name), ours, entries)
        except InputError:
            lost = ["cannot be opened"]
        if lost:
            name = f"register-kept-{sha256(data).hexdigest()[:8]}.xlsx"
            kept[name] = data
            warnings.append(f"The last register {', and '.join(lost)}, so a copy of it is kept as {name}.")
    if previous is not None:
        path = Path(previous, own.name) if Path(previous).is_dir() else Path(previous)
        lost = _gather(grids.sheets(read_bytes(path), path.name), ours, entries)
        warnings += [f"{path.name} {', and '.join(lost)}. That part is not carried over."] * bool(lost)
    table = pd.DataFrame(list(entries.values()), index=list(entries), dtype=object)
    table = table.reindex(columns=list(dict.fromkeys([*NOTE_COLUMNS, *table.columns]))).astype(object)
    ids = pd.Index(pipes["pipe"])
    places, _ = find_ids(pd.Series(list(entries), dtype=object), ids)
    # Where two spellings lead to one pipe, the exact one has it.
    found = (places >= 0) & (table.index.isin(ids) | ~pd.Series(places).duplicated(keep=False).to_numpy())
    if not found.all():
        warnings.append(
            f"The last register has notes on {counted(int((~found).sum()), 'pipe')} that the network no longer has: "
            f"{listed(table.index[~found])}. They are kept in the sheet '{FORMER_SHEET}'."
        )
    return Notes(table[found].set_axis(ids[places[found]]), table[~found], kept, warnings)


def _gather(sheets: dict[str, grids.Grid], ours: set[str], entries: Entries) -> list[str]:
    """Adds each pipe's notes to `entries`, and says what the workbook holds that cannot be carried over."""
    strange = [name for name, grid in sheets.items() if name not in SHEETS and grid.rows]
    lost = [f"has sheets of its own ({listed(strange)})"] * bool(strange)
    for name, grid in sheets.items():
        titles = [[as_text(cell) for cell in row] for row in grid.rows[: grids.HEADER_ROWS]]
        if name not in _PIPE_SHEETS:
            unknown = {it for it in titles[0] if not is_known_heading(it)} if titles else set()
            if name in SHEETS[1:] and unknown - ({str(heading("asset"))} if name == "Assets" else set()):
                lost.append(f"has columns of its own in the sheet {name}")
            continue
        top = next((number for number, row in enumerate(titles) if "Pipe" in row), None)
        if top is None:
            lost.append(f"has no column 'Pipe' in the sheet {name}")
            continue
        usual = {title.casefold(): title for title in NOTE_COLUMNS}
        columns = {
            place: usual.get(title.casefold(), title or f"Column {place + 1}")
            for place, title in enumerate(titles[top])
            if title.casefold() not in ours and not is_known_heading(title)
        }
        key, clashes = titles[top].index("Pipe"), []
        for row in grid.rows[top + 1 :]:
            for place, title in columns.items():
                if row[place] != "":
                    pipe = as_text(row[key]) or "(no pipe)"
                    if entries.setdefault(pipe, {}).setdefault(title, row[place]) != row[place]:
                        clashes.append(pipe)
        if clashes:
            lost.append(f"has differing notes on {listed(dict.fromkeys(clashes))}, of which the first stand")
    return lost
