"""Reads one or several layers of mains as one list of live mains."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd
import shapely

from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.gis import kinds
from waterrisk.inputs.gis.facts import main_facts
from waterrisk.inputs.gis.features import LINES, Objects, feature_ids, read_layer, unique_ids, warn_of_faults
from waterrisk.inputs.given import as_several
from waterrisk.tables.projection import Projection
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table


@dataclass(frozen=True, eq=False)
class Mains:
    """The live mains of one or several layers.

    Attributes
    ----------
    facts
        A row for each: `asset`, which is its ID made unique; `stated_id`, as the layer has it; the `layer` and `row`
        that it came from; the columns of `pipe_facts`; and `closed`, `one_way`, `zone`, `from` and `to`.
    geometry
        The line of each, in metres.
    projection
        What brings other layers into the same metres, and results back.
    tables
        The rows of each layer that were kept, in the order of `facts`.
    others
        The pipes that are no live mains: their `stated_id`, the `reason`, and their `geometry` in metres.
    left_out
        How many rows were left out, by reason.
    """

    facts: pd.DataFrame
    geometry: Objects
    projection: Projection
    tables: tuple[Table, ...]
    others: pd.DataFrame
    left_out: Counter[str]

    @property
    def source(self) -> str:
        """The names of the layers, for a message."""
        return " and ".join(table.source for table in self.tables)


def read_mains(reader: Reader, sources: TableSource | Sequence[TableSource], crs: str | None = None) -> Mains:
    """Read the mains. `crs` is the user's own word on their coordinate system. Raises `InputError` if none is live."""
    tables = [read_layer(reader, it, layouts.MAINS, "main", (LINES,)) for it in as_several(sources)]
    projection = Projection.for_layer(tables[0], crs)
    counts: Counter[str] = Counter()
    kept, facts, lines, others = [], [], [], []
    for table in tables:
        geometry = np.asarray(projection.to_metres(table), dtype=object)
        ids = feature_ids(table, "main", f"{_short_name(table)} " if len(tables) > 1 else "")
        reasons, left_out, why = kinds.left_out(table, reader, kinds.MAINS, "main", (LINES,))
        counts += left_out
        is_live = reasons == ""
        others.append(pd.DataFrame({"stated_id": ids, "reason": reasons, "geometry": geometry})[~is_live])
        if is_live.any():
            kept.append(table.where(is_live))
            lines.append(geometry[is_live])
            facts.append(_facts(kept[-1], reader, lines[-1]).assign(stated_id=ids[is_live]))
    if not kept:
        raise InputError(f"{tables[0].source}: it has no live main. {why}")
    joined = pd.DataFrame({name: np.concatenate([part[name] for part in facts]) for name in facts[0]})
    joined["asset"] = unique_ids(joined["stated_id"].to_numpy(), "main", kept[-1])
    return Mains(joined, np.concatenate(lines), projection, tuple(kept), pd.concat(others, ignore_index=True), counts)


def _facts(table: Table, reader: Reader, lines: Objects) -> pd.DataFrame:
    """One layer's part of `Mains.facts`, but for the IDs."""
    facts = main_facts(table, reader, shapely.length(lines)).assign(
        layer=table.source,
        row=table.cells.index,
        closed=kinds.says(table, reader, kinds.CLOSED),
        one_way=table.flags("one_way"),
        **{role: table.names(role).to_numpy() for role in ("zone", "from", "to")},
    )
    warn_of_faults(table)
    return facts


def _short_name(table: Table) -> str:
    """The layer's name, or else its file's without the ending."""
    file, _, layer = table.source.partition("#")
    return layer or PurePath(file).stem
