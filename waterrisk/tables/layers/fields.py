"""The habits of a layer's fields: names cut to ten letters, and numbers that stand for 'unknown'."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from network.columns import object_array
from waterrisk.tables.columns import Column, Header, Layout, match_headers
from waterrisk.tables.layers.layer import Geometries
from waterrisk.tables.units import DIAMETER, VOLUME, squashed

_MOST_LETTERS = 10  # in the name of a Shapefile's field
_UNKNOWN = re.compile(r"-(9\.9+|99+(\.9+|\.0+)?|1(\.0+)?)")


def match_fields(names: list[str], layout: Layout, chosen: Mapping[str, str]) -> tuple[Header, list[str]]:
    """Like `match_headers`, but a role that is left over may go to a name that was cut short. Also gives such roles."""
    keys = set(map(squashed, names))
    chosen = {role: name if squashed(name) in keys else _cut(name, keys) for role, name in chosen.items()}
    match, guessed = match_headers(names, layout, chosen), []
    for column, full in zip(layout.columns, layout.roles, strict=True):
        fitting = [place for place, name in match.others.items() if is_cut(name) and _could_be(name, column)]
        if len(fitting) == 1 and column.role not in match.places and full not in chosen:
            match.places[column.role] = fitting[0]
            guessed.append(column.role)
    return replace(match, missing=[role for role in match.missing if role not in match.places]), guessed


def is_cut(name: str) -> bool:
    """Whether a name may have been cut short to fit a Shapefile."""
    return len(name) == _MOST_LETTERS and name.isascii()


def _cut(name: str, keys: set[str]) -> str:
    return name[:_MOST_LETTERS] if squashed(name[:_MOST_LETTERS]) in keys else name


def _could_be(name: str, column: Column) -> bool:
    """Whether a name that was cut short could be the start of one of a column's headers."""
    key = squashed(name)
    if column.needs_unit:
        return False
    if column.units is DIAMETER and key.startswith("diameter"):
        return True
    # 'customer_c' is as likely a code or a class as a count.
    if any(full.startswith(key) for full in column.names):
        return not column.numeric or len(key) == _MOST_LETTERS or key.startswith("numberof")
    return column.units is not VOLUME and bool(_units_meant(name, column))


def _units_meant(name: str, column: Column) -> dict[float, str]:
    """The units, by their factors, with which a name that was cut short could have ended."""
    key = squashed(name)
    tails = [key[len(full) :] for full in column.names if key.startswith(full) and key != full]
    known = column.units.factors if column.units else {}
    return {factor: unit for unit, factor in known.items() if unit.startswith(tuple(tails))}


def unit_of_field(name: str, column: Column) -> str | None:
    """The unit that a field's name gives. 'diameter_m' gives none, as it may have been 'diameter_mm'."""
    stated = column.unit_in(name)
    if not is_cut(name) or (stated and column.units is not DIAMETER):
        return stated
    meant = _units_meant(name, column)
    return next(iter(meant.values())) if len(meant) == 1 else None if meant else stated


def as_cells(field: "pd.Series[Any]") -> "pd.Series[Any]":
    """A field as cells: text, numbers and dates, with '' for a blank."""
    cells = field.astype(object).where(field.notna(), "")
    if field.dtype == object and not {list, dict, np.ndarray}.isdisjoint(map(type, cells)):
        return pd.Series(object_array([str(cell) for cell in cells]), index=field.index)
    return cells


def stands_for_unknown(cells: "pd.Series[Any]") -> "pd.Series[bool]":
    """Flags -9.99, -9999, -1 and their like."""
    return cells.isin([cell for cell in cells.unique() if _UNKNOWN.fullmatch(str(cell).strip().replace(",", "."))])


def flat(geometry: Geometries) -> Geometries:
    """Shapes in two dimensions, with None for what is empty or has coordinates that are no numbers."""
    geometry = geometry.copy()
    deep = shapely.get_coordinate_dimension(geometry) > 2
    geometry[deep] = shapely.force_2d(geometry[deep])
    places, rows = shapely.get_coordinates(geometry, return_index=True)
    geometry[rows[~(np.abs(places) < 1e12).all(axis=1)]] = None  # Shapefiles write -1.8e308 for 'no data'
    geometry[shapely.is_empty(geometry)] = None
    return geometry
