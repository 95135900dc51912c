"""What all layers share: their kind of geometry, their IDs, and cells that cannot be read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from network.arrays import Flags, Floats
from riskbase.wording import counted, grave, listed
from waterrisk.errors import InputError
from waterrisk.tables.columns import Layout
from waterrisk.tables.reader import Reader, TableSource, warn_of_loss
from waterrisk.tables.table import Table

Objects: TypeAlias = NDArray[Any]
POINTS, LINES, POLYGONS = 0, 1, 2
_SHAPES = {POINTS: "points", LINES: "lines", POLYGONS: "polygons"}


@dataclass(frozen=True, eq=False)
class Features:
    """The features of a layer that count, in step: their rows, their unique IDs and their geometry in metres."""

    table: Table
    ids: Objects
    geometry: Objects
    left_out: Counter[str] = field(default_factory=Counter)

    def __len__(self) -> int:
        return len(self.ids)

    def where(self, rows: Flags) -> Features:
        return replace(self, table=self.table.where(rows), ids=self.ids[rows], geometry=self.geometry[rows])


def read_layer(reader: Reader, source: TableSource, layout: Layout, noun: str, shapes: tuple[int, ...]) -> Table:
    """Read a layer of `noun`s, most of whose features must have one of `shapes`. Faulty cells are only noted."""
    table = reader.table(source, layout, lenient=True, lists_unused=False)
    check_shapes(table, noun, shapes)
    return table


def check_shapes(table: Table, noun: str, shapes: tuple[int, ...]) -> None:
    """Raises `InputError` unless most of the features that are drawn have one of `shapes`."""
    wanted = " or ".join(_SHAPES[shape] for shape in shapes)
    found = dimensions(table)
    if not (found >= 0).any():
        columns = "a column of WKT" if POINTS not in shapes else "columns x and y, or lon and lat"
        raise InputError(
            f"{table.source}: it does not say where the {noun}s are. Give a layer of {wanted}, or a CSV with {columns}."
        )
    if not np.isin(found[found >= 0], shapes).mean() >= 0.5:
        usual = int(np.bincount(found[found >= 0]).argmax())
        raise InputError(
            f"{table.source}: this layer holds {_SHAPES[usual]}, but {noun}s must be "
            f"{wanted}. Give the layer of {noun}s here; in a file with several layers, name it as FILE#LAYER."
        )


def dimensions(table: Table) -> NDArray[np.intp]:
    """For each row, `POINTS`, `LINES` or `POLYGONS`; -1 where nothing is drawn."""
    if table.geometry is None:
        return np.full(len(table), -1, dtype=np.intp)
    geometry = table.geometry.to_numpy()
    return np.where(shapely.is_empty(geometry), -1, shapely.get_dimensions(geometry)).astype(np.intp)


def feature_ids(table: Table, noun: str, prefix: str = "") -> Objects:
    """Each row's own ID. A row with none goes by `prefix` and its number in the layer."""
    ids = table.names("id").to_numpy(copy=True)
    if (blank := ids == "").any():
        numbers = np.asarray(table.feature_ids, dtype=object)[blank]
        ids[blank] = (prefix or ("" if blank.all() else "feature ")) + numbers
        if not blank.all():
            table.warn(f"{counted(int(blank.sum()), noun)} with no ID, named by feature number: {listed(ids[blank])}.")
    return ids


def made_unique(ids: Iterable[str], taken: Iterable[str] = ()) -> Objects:
    """The IDs, with a number added to each that is a repeat or is `taken`.

    >>> made_unique(["a", "a", "a (2)", "b"], taken=["b"]).tolist()
    ['a', 'a (3)', 'a (2)', 'b (2)']
    """
    names, others = np.array(list(ids), dtype=object), set(taken)
    index = pd.Index(names, dtype=object)
    clashes = np.flatnonzero(index.duplicated() | index.isin(others))
    used = {*names, *others} if len(clashes) else set()
    last: dict[str, int] = {}
    for row in clashes:
        name = names[row]
        while names[row] in used:
            last[name] = last.get(name, 1) + 1
            names[row] = f"{name} ({last[name]})"
        used.add(names[row])
    return names


def unique_ids(ids: Objects, noun: str, warn: Callable[[str], None]) -> Objects:
    """Like `made_unique`, with a warning."""
    unique = made_unique(ids)
    if len(renamed := unique[unique != ids]):
        warn(f"the ID of {counted(len(renamed), noun)} is a repeat, and was given a number: {listed(renamed)}.")
    return unique


def figures_or_blanks(table: Table, role: str, reader: Reader, read: Callable[[], Floats]) -> Floats:
    """A column that a layer can do without. If it cannot be read, that is an error only where the user chose it."""
    try:
        return read()
    except InputError as error:
        if is_chosen(table, role, reader):
            raise
        reader.warnings.append(grave(f"{error} Until then, the column is not used."))
        return np.full(len(table), np.nan)


def is_chosen(table: Table, role: str, reader: Reader) -> bool:
    """Whether the user has named the column of a role, or its unit."""
    full = f"{table.layout.name}.{role}"
    return full in reader.columns or full in reader.units


def warn_of_faults(table: Table) -> None:
    """Count the cells that could not be read, and so were taken as blank."""
    rows: dict[str, set[int]] = {}
    for fault in table.faults or []:
        rows.setdefault(fault.reason, set()).update(fault.rows)
    for reason, numbers in rows.items():
        warn_of_loss(
            table,
            len(numbers),
            f"taken as blank in {counted(len(numbers), 'row')}, as {reason}: row {listed(sorted(numbers))}.",
        )


def nearest(targets: Objects, geometry: Objects) -> tuple[NDArray[np.intp], Floats]:
    """For each geometry, the row of the nearest target and the distance to it; -1 and infinity if there is none."""
    rows, distances = np.full(len(geometry), -1, dtype=np.intp), np.full(len(geometry), np.inf)
    if len(targets) and len(geometry):
        pairs, found = shapely.STRtree(targets).query_nearest(geometry, return_distance=True, all_matches=False)
        rows[pairs[0]], distances[pairs[0]] = pairs[1], found
    return rows, distances
