"""Geometry that stands in a table's own cells: x and y, longitude and latitude, or WKT."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from network.arrays import Flags, Floats
from network.columns import object_array
from waterrisk.tables.columns import Column, Layout, match_headers
from waterrisk.tables.layers.layer import Geometries
from waterrisk.tables.numbers import BLANKS, Decimal, figure

_LONGITUDE = "longitude, lon, long, lng, lon dd, gps longitude, gps lon, 경도"
_LATITUDE = "latitude, lat, lat dd, gps latitude, gps lat, 위도"
COLUMNS = (
    Column("wkt", "wkt, geometry, geom, the geom, wkt geom, geometry wkt, geom wkt, wkb geometry, shape wkt, shape"),
    Column("x", f"x, easting, eastings, x coord, x coordinate, coord x, point x, x m, x ft, x좌표, {_LONGITUDE}"),
    Column("y", f"y, northing, northings, y coord, y coordinate, coord y, point y, y m, y ft, y좌표, {_LATITUDE}"),
)
ROLES = [column.role for column in COLUMNS]
_WKT = re.compile(
    r"(?i)(srid=\d+;\s*)?(multi|geometry|circular|compound|curve|point|linestring|polygon)|0[01][\da-f]{40}"
)
_ANGLE = re.compile(
    r"(?i)([NSEW-]?)\s*([\d.]+)\s*[°º]?\s*(?:([\d.]+)\s*['′’]\s*)?(?:([\d.]+)\s*(?:[\"″”]|'')\s*)?([NSEW]?)"
)


class Places(NamedTuple):
    geometry: Geometries
    unread: dict[str, Flags]  # by role, the cells that hold something else
    system: str | None


def with_coordinates(layout: Layout) -> Layout:
    """The layout of the same table as a layer."""
    own = [replace(it, required=False) if it.role in layout.optional_in_layers else it for it in layout.columns]
    return replace(layout, columns=(*own, *COLUMNS))


def roles_of_places(places: Mapping[str, int], rows: Sequence[Sequence[object]]) -> list[str]:
    """Choose the roles that give the geometry, by their cells too: a column 'shape' may hold 'circular'."""
    if "wkt" in places:
        cells = (str(row[places["wkt"]]).strip() for row in rows[:1000] if places["wkt"] < len(row))
        if any(_WKT.match(cell) and re.search(r"\d", cell) for cell in cells):
            return ["wkt"]
    return ["x", "y"] if {"x", "y"} <= places.keys() else []


def has_places(rows: Sequence[Sequence[object]]) -> bool:
    """Whether any of a table's first rows is a header that names coordinates."""
    headers = (match_headers(list(map(str, row)), Layout("", COLUMNS), {}) for row in rows)
    return any(roles_of_places(header.places, rows[place + 1 :]) for place, header in enumerate(headers))


def read_places(cells: pd.DataFrame, headers: Mapping[str, str], decimal: Decimal | None) -> Places:
    """Each row's geometry, from its cell of WKT or its x and y."""
    if "wkt" in cells:
        return _from_text([str(cell).strip() for cell in cells["wkt"]])
    (x, bad_x), (y, bad_y) = (_numbers(cells[role], decimal) for role in "xy")
    geometry = np.asarray(shapely.points(x, y))
    geometry[~(np.isfinite(x) & np.isfinite(y))] = None
    degrees = Column("x", _LONGITUDE).rank(headers["x"]) is not None
    return Places(geometry, {"x": bad_x, "y": bad_y}, "EPSG:4326" if degrees else None)


def _from_text(texts: list[str]) -> Places:
    """Geometry from WKT or from WKB in hexadecimal, either of which may name its system, as PostGIS writes them."""
    codes = {text[5:].partition(";")[0] for text in texts if text[:5].upper() == "SRID="}
    bare = object_array([text.rpartition(";")[2] for text in texts])
    curved = np.array([bool(re.match(r"(?i)\w*(curve|circular|surface)", text)) for text in bare], dtype=bool)
    binary = np.array([text[:1] == "0" for text in texts], dtype=bool)
    geometry = shapely.from_wkt(np.where(curved | binary, "", bare), on_invalid="ignore")
    geometry[binary] = shapely.from_wkb(bare[binary], on_invalid="ignore")
    codes |= set(map(str, np.unique(shapely.get_srid(geometry[binary])))) - {"0", "-1"}
    blank = np.array([len(text) < 10 and text.casefold() in BLANKS for text in texts], dtype=bool)
    unread = shapely.is_missing(geometry) & ~blank
    return Places(geometry, {"wkt": unread}, f"EPSG:{codes.pop()}" if len(codes) == 1 else None)


def _numbers(cells: pd.Series[str], decimal: Decimal | None) -> tuple[Floats, Flags]:
    """A column of coordinates, and flags for cells that are none. A lone mark is taken to set off decimals."""
    if decimal != "comma":
        with suppress(ValueError, TypeError):
            values = cells.mask(cells == "", "nan").to_numpy().astype(np.float64)
            return values, np.isinf(values)
    figures = [figure(cell) for cell in cells]
    shown = {it.shows for it in figures if it.shows}
    commas = any(it.is_ambiguous and abs(it.with_point or 0) > abs(it.with_comma or 0) for it in figures)
    mark = decimal or (shown.pop() if len(shown) == 1 else "comma" if commas else "point")
    read = [
        value if (value := it.value(mark)) is not None and it.unit in ("", "m", "ft") else _angle(str(cell))
        for it, cell in zip(figures, cells, strict=True)
    ]
    return np.array(read, dtype=np.float64), np.array([it is None for it in read], dtype=bool)


def _angle(text: str) -> float | None:
    """Degrees, perhaps with minutes, seconds and a side of the globe.

    >>> _angle("1°30'00\\"S"), _angle("35,5 E"), _angle("soon")
    (-1.5, 35.5, None)
    """
    signed = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text.strip())  # as accounting formats write a minus
    if found := _ANGLE.fullmatch(signed.replace(",", ".")):
        with suppress(ValueError):
            size = sum(float(part or 0) / 60**power for power, part in enumerate(found.groups()[1:4]))
            return -size if set((found[1] + found[5]).upper()) & set("SW-") else size
    return None
