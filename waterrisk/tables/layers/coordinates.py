"""Geometry that stands in a table's own cells: x and y, longitude and latitude, WKT, WKB or GeoJSON."""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from network.arrays import Flags, Floats
from network.columns import object_array
from riskbase.options import option
from riskbase.phrases import phrase
from waterrisk.tables.columns import Column, Layout, match_headers
from waterrisk.tables.grids import Grid
from waterrisk.tables.layers import gdal
from waterrisk.tables.layers.geojson import shape_in_cell
from waterrisk.tables.layers.layer import Geometries
from waterrisk.tables.layers.limits import MOST_COLLECTION_DEPTH, too_deep
from waterrisk.tables.notice_log import NoticeLog
from waterrisk.tables.numbers import BLANKS, Decimal, figure

_LONGITUDE = "longitude, lon, long, lng, lon dd, gps longitude, gps lon, 경도"
_LATITUDE = "latitude, lat, lat dd, gps latitude, gps lat, 위도"
_SHAPE = "shape wkt, geojson, geo json, geo shape, st asgeojson, st astext, shape"
COLUMNS = (
    Column("wkt", f"wkt, geometry, geom, the geom, wkt geom, geometry wkt, geom wkt, wkb geometry, {_SHAPE}"),
    Column("x", f"x, easting, eastings, x coord, x coordinate, coord x, point x, x m, x ft, x좌표, {_LONGITUDE}"),
    Column("y", f"y, northing, northings, y coord, y coordinate, coord y, point y, y m, y ft, y좌표, {_LATITUDE}"),
)
ROLES = [column.role for column in COLUMNS]
_WKT = re.compile(
    r"(?i)(srid=\d+;\s*)?(multi|geometry|circular|compound|curve|point|linestring|polygon)|0[01][\da-f]{40}|\{\s*\""
)
_BINARY_OR_CURVED = re.compile(r"(?i)^0[01]|curve|circular|surface")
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


def read_places(
    cells: pd.DataFrame, headers: Mapping[str, str], decimal: Decimal | None, grid: Grid, log: NoticeLog
) -> Places:
    """Each row's geometry, from its cell of WKT or its x and y. `grid` is what the cells were taken from."""
    if "wkt" in cells:
        return _from_text({row: str(cell).strip() for row, cell in zip(cells.index, cells["wkt"], strict=True)}, grid)
    both, unread = _numbers(pd.concat([cells["x"], cells["y"]]), decimal, grid, log)
    (x, y), (bad_x, bad_y) = both.reshape(2, -1), unread.reshape(2, -1)
    geometry = np.asarray(shapely.points(x, y))
    geometry[~(np.isfinite(x) & np.isfinite(y))] = None
    degrees = Column("x", _LONGITUDE).rank(headers["x"]) is not None
    return Places(geometry, {"x": bad_x, "y": bad_y}, "EPSG:4326" if degrees else None)


def _from_text(by_row: Mapping[int, str], grid: Grid) -> Places:
    """Geometry from WKT, hexadecimal WKB or GeoJSON, any of which may name its system, as PostGIS writes them."""
    texts = list(by_row.values())
    systems = {f"EPSG:{text[5:].partition(';')[0]}" for text in texts if text[:5].upper() == "SRID="}
    bare = object_array([text if text[:1] == "{" else text.rpartition(";")[2].strip() for text in texts])
    for row, text in zip(by_row, bare, strict=True):
        # A polygon within a multi-polygon takes three brackets of its own.
        if text.count("(") > (most := MOST_COLLECTION_DEPTH + 3):
            depths = accumulate(1 if it == "(" else -1 for it in re.findall("[()]", text))
            if any(depth > most for depth in depths):
                raise too_deep(grid.source, row)
    is_json = np.array([text[:1] == "{" for text in bare], dtype=bool)
    # shapely knows no curves, and sets no limit to what WKB may nest.
    for_gdal = np.array([bool(_BINARY_OR_CURVED.search(text)) for text in bare], dtype=bool) & ~is_json
    geometry = shapely.from_wkt(np.where(for_gdal | is_json, "", bare), on_invalid="ignore")
    if for_gdal.any():
        geometry[for_gdal] = gdal.shapes_of(bare[for_gdal].tolist(), grid.source)
        systems |= set(map(_system_in_binary, bare[for_gdal]))
    for place in np.flatnonzero(is_json):
        geometry[place], system = shape_in_cell(bare[place])
        systems.add(system)
    systems -= {"", "EPSG:0", "EPSG:-1"}
    blank = np.array([len(text) < 10 and text.casefold() in BLANKS for text in texts], dtype=bool)
    unread = shapely.is_missing(geometry) & ~blank
    return Places(geometry, {"wkt": unread}, systems.pop() if len(systems) == 1 else None)


def _system_in_binary(text: str) -> str:
    """The system that PostGIS puts after the type of a shape, if a flag in the type says so; or ''."""
    if not re.match(r"0[01][\da-fA-F]{16}", text):
        return ""
    kind, code = struct.unpack("<xIi" if text[1] == "1" else ">xIi", bytes.fromhex(text[:18]))
    return f"EPSG:{code}" if kind & 0x20000000 else ""


def _numbers(cells: pd.Series[str], decimal: Decimal | None, grid: Grid, log: NoticeLog) -> tuple[Floats, Flags]:
    """Coordinates, and flags for cells that are none. Those of x and y come together, as they share their marks."""
    if decimal != "comma":
        with suppress(ValueError, TypeError):
            values = cells.mask(cells == "", "nan").to_numpy().astype(np.float64)
            return values, np.isinf(values)
    figures = [figure(cell) for cell in cells]
    shown = {it.shows for it in figures if it.shows}
    doubtful = [(it, cell) for it, cell in zip(figures, cells, strict=True) if it.is_ambiguous and "," in cell]
    mark = decimal or (next(iter(shown)) if len(shown) == 1 else "comma" if doubtful else "point")
    # No cell settles whether 412,345 has thousands or decimals, and it is too large to be degrees.
    if not decimal and not shown and (large := [cell for it, cell in doubtful if abs(it.with_comma or 0) > 180]):
        mark = "comma" if grid.delimiter == ";" else "point"
        log.warning(
            "coordinate_marks_inferred",
            "the comma in coordinates such as '{cell}' was taken to set off {part}. If not, give {option}.",
            cell=large[0],
            part=phrase("thousands") if mark == "point" else phrase("decimals"),
            option=option("decimal", "comma" if mark == "point" else "point"),
        )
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
