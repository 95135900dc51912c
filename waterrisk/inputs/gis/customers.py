"""Customers as points, from a layer or spread along the mains, and their demand, measured or assumed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from network.arrays import Floats, ranges
from network.columns import YES_OR_NO
from riskbase.options import option
from riskbase.wording import counted
from waterrisk.inputs import layouts
from waterrisk.inputs.gis import kinds
from waterrisk.inputs.gis.features import Objects, figures_or_blanks, warn_of_faults
from waterrisk.inputs.gis.mains import Mains
from waterrisk.inputs.gis.points import ToMetres, read_features
from waterrisk.study.customers import kind_in_header, litres_each
from waterrisk.study.settings import Settings
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table

# Customers are spread at points about this far apart, or further where that would take too many.
_SPACING_M, _MOST_POINTS = 20.0, 300_000
_PER_HEAD = "use_per_head_litres_per_day or use_per_connection_litres_per_day under [assumptions] in a study file"


@dataclass(frozen=True, eq=False)
class Customers:
    """Points at which water is taken.

    Attributes
    ----------
    points
        A row for each: `customer`, `customers`, `demand_m3_per_day`, `zone`, `critical` (a name, or '') and `geometry`.
    source
        The layer's name, or None if they were spread along the mains.
    meaning
        Where the demand came from, in a sentence or two.
    demand_is_assumed
        Whether any more than a tenth of it is assumed.
    counted_as
        Whether they are people or connections; None if a column counts them and does not say.
    """

    points: pd.DataFrame
    source: str | None
    meaning: str
    demand_is_assumed: bool
    left_out: Counter[str] = field(default_factory=Counter)
    counted_as: str | None = "connections"


def read_customer_points(reader: Reader, source: TableSource, to_metres: ToMetres, settings: Settings) -> Customers:
    """Read a layer of customers. A point with no count is one connection."""
    found = read_features(reader, source, layouts.CUSTOMER_POINTS, "customer", kinds.CUSTOMERS, to_metres)
    table = found.table
    counts = figures_or_blanks(table, "customers", reader, lambda: table.numbers("customers"))
    if 0 < (blanks := int(np.isnan(counts).sum())) < len(table):
        table.warn(f"{counted(blanks, 'point')} with no count, taken as one customer each.")
    kind = "connections" if blanks == len(table) else kind_in_header(table.headers["customers"])
    counts = np.nan_to_num(counts, nan=1.0)
    demand, meaning, is_assumed = _demand(table, reader, counts, litres_each(settings, kind))
    marks = table.names("critical").to_numpy()
    meanings = {mark: YES_OR_NO.get(mark.casefold(), mark) or "" for mark in set(marks)}
    critical = [name if meanings[mark] is True else meanings[mark] for mark, name in zip(marks, found.ids, strict=True)]
    warn_of_faults(table)
    points = _points(found.ids, found.geometry, counts, demand, table.names("zone").to_numpy())
    return Customers(points.assign(critical=critical), table.source, meaning, is_assumed, found.left_out, kind)


def _demand(table: Table, reader: Reader, counts: Floats, litres: float) -> tuple[Floats, str, bool]:
    """Each point's demand, where that came from, and whether it is assumed."""
    if "demand" in table.headers.get("demand", "").casefold():
        stated = table.numbers("demand")
    else:
        stated = figures_or_blanks(table, "demand", reader, lambda: table.numbers("demand"))
    is_stated = ~np.isnan(stated)
    if not (stated > 0).any():
        meaning = (
            f"Demand is assumed, not measured: {table.source} gives none, so each of its {counts.sum():,.0f} customers "
            f"takes {litres:,.0f} litres a day. Volumes are only as good as that. Add a column such as "
            f"demand_m3_per_day, or set {_PER_HEAD}."
        )
        return counts * litres / 1000, meaning, True
    meaning = f"Demand is from column '{table.headers['demand']}' of {table.source}."
    if is_stated.all():
        return stated, meaning, False
    each = stated[is_stated].sum() / max(counts[is_stated].sum(), 1)
    demand = np.where(is_stated, stated, counts * each)
    share = float(demand[~is_stated].sum() / demand.sum())
    gaps = (
        f"emand is assumed at {counted(int((~is_stated).sum()), 'point')} with none, {share:.1%} of the whole: "
        f"each customer there takes the others' mean of {each * 1000:,.0f} litres a day."
    )
    if share <= 0.1:
        table.warn(f"d{gaps}")
    return demand, f"D{gaps} Other d{meaning[1:]}", share > 0.1


def spread_customers(mains: Mains, per_km: float, settings: Settings) -> Customers:
    """Customers at an even rate along the mains, but for transmission mains where there are others."""
    facts, litres = mains.facts, litres_each(settings, "connections")
    is_trunk = (facts["transmission"] == 1).to_numpy()
    served = np.flatnonzero(~is_trunk | is_trunk.all())
    lengths = facts["length_m"].to_numpy(dtype=np.float64)[served]
    steps = np.ceil(lengths / max(_SPACING_M, lengths.sum() / _MOST_POINTS)).astype(np.intp).clip(min=1)
    step, row = ranges(np.zeros_like(steps), steps)
    places = shapely.line_interpolate_point(mains.geometry[served][row], (step + 0.5) / steps[row], normalized=True)
    counts = (lengths / steps)[row] / 1000 * per_km
    meaning = (
        f"Customers and demand are assumed, not measured: with no layer of customers, {per_km:g} to the km are spread "
        f"along the {'distribution ' if len(served) < len(facts) else ''}mains, {counts.sum():,.0f} in all, each "
        f"taking {litres:,.0f} litres a day. The figures show which mains matter most, but not by how much. Give "
        f"the meters with {option('customers')}."
    )
    names = facts["asset"].to_numpy()[served][row]
    return Customers(_points(names, places, counts, counts * litres / 1000, ""), None, meaning, True)


def read_critical_points(reader: Reader, source: TableSource, to_metres: ToMetres) -> pd.DataFrame:
    """Read hospitals and the like, as rows of `Customers.points` that add no customers and no demand."""
    found = read_features(reader, source, layouts.CRITICAL_POINTS, "critical customer", kinds.PLANT, to_metres)
    none = np.zeros(len(found))
    return _points(found.ids, found.geometry, none, none, "").assign(critical=found.ids)


def _points(ids: Objects, geometry: Objects, counts: Floats, demand: Floats, zones: Objects | str) -> pd.DataFrame:
    is_point = shapely.get_type_id(geometry) == shapely.GeometryType.POINT
    places = geometry.copy()
    places[~is_point] = shapely.point_on_surface(geometry[~is_point])
    columns = {"customer": ids, "customers": counts, "demand_m3_per_day": demand, "zone": zones, "critical": ""}
    return pd.DataFrame({**columns, "geometry": places})
