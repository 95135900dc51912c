"""Sources, tanks and pumps, from layers of points or polygons."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskbase.options import option
from waterrisk.errors import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.gis import kinds
from waterrisk.inputs.gis.features import figures_or_blanks, warn_of_faults
from waterrisk.inputs.gis.mains import Mains
from waterrisk.inputs.gis.points import read_features
from waterrisk.inputs.given import Given
from waterrisk.tables.columns import unit_option
from waterrisk.tables.reader import Reader
from waterrisk.tables.table import Table

# A volume with no unit is taken as m³ only in a layer in metres, and only if it is typically no more than this.
_LARGEST_USUAL_M3 = 30_000
_FIGURES = {"capacity": "capacity_m3_per_day", "volume": "volume_m3", "detention_hours": "detention_hours"}


@dataclass(frozen=True, eq=False)
class Plant:
    """Each table has an `id` and a `geometry` in metres, and the figures that the network's nodes take."""

    sources: pd.DataFrame
    tanks: pd.DataFrame
    pumps: pd.DataFrame
    left_out: Counter[str]


def read_plant(reader: Reader, given: Given, mains: Mains, needs_source: bool) -> Plant:
    """Read whichever of the three layers are given. Raises `InputError` if a needed source is lacking."""
    if needs_source and given["sources"] is None:
        raise InputError(
            f"{mains.source}: there is no source, so water reaches no main. Give the treatment works, wells or "
            f"reservoirs with {option('sources')}, as a layer of points or polygons, or a CSV with columns x and y. "
            "Where tanks are all that is mapped, give those as the sources."
        )
    tables, left_out = [], Counter[str]()
    for layout in (layouts.SOURCES, layouts.TANKS, layouts.PUMPS):
        if (source := given[layout.name]) is None:
            tables.append(pd.DataFrame(columns=["id", "geometry", *_FIGURES.values()]))
            continue
        found = read_features(reader, source, layout, layout.name[:-1], kinds.PLANT, mains.projection.to_metres)
        figures = _figures(found.table, reader, mains)
        tables.append(pd.DataFrame({"id": found.ids, "geometry": found.geometry, **figures}))
        left_out += found.left_out
    sources, tanks, pumps = tables
    return Plant(sources, tanks, pumps, left_out)


def _figures(table: Table, reader: Reader, mains: Mains) -> dict[str, pd.Series[float]]:
    def read(role: str) -> pd.Series[float]:
        values = figures_or_blanks(
            table,
            role,
            reader,
            lambda: table.numbers(role, unit=_volume_unit(table, mains) if role == "volume" else None),
        )
        # In a layer, 0 stands for a figure that nobody has entered.
        if role == "capacity" and (zeros := int((values == 0).sum())):
            table.warn(f"a capacity of 0 was taken as not known, and so as no limit, in {zeros:,} of its rows.")
            values = np.where(values == 0, np.nan, values)
        return pd.Series(values)

    if table.layout is layouts.SOURCES and "capacity" not in table:
        for header in (it for it in table.other_columns.columns if it.casefold() == "capacity"):
            table.warn(
                f"column '{header}' names no unit of flow, so the sources have no limit. If it is one, give "
                f"{option('columns', {'sources.capacity': header})} and {unit_option('sources.capacity', 'm3/day')}."
            )
    figures = {column: read(role) for role, column in _FIGURES.items() if role in table}
    warn_of_faults(table)
    return {column: figures.get(column, pd.Series(np.full(len(table), np.nan))) for column in _FIGURES.values()}


def _volume_unit(table: Table, mains: Mains) -> str | None:
    """Cubic metres, where volumes name no unit and nothing speaks for gallons, litres or megalitres."""
    values, factors = table.figures("volume")
    bare = values[np.isnan(factors) & (values > 0)]
    in_inches = np.isclose((mains.facts["diameter_mm"].dropna() / 25.4 + 0.25) % 0.5, 0.25, atol=1e-4)
    if not len(bare) or not 20 <= np.median(bare) <= _LARGEST_USUAL_M3 or 2 * in_inches.sum() > len(in_inches):
        return None
    table.warn(
        f"column '{table.headers['volume']}' names no unit, and was read as m³ because its middle value is "
        f"{np.median(bare):g}. To change that, give {unit_option('tanks.volume')}."
    )
    return "m3"
