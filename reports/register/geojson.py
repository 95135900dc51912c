"""Pipes and valves as GeoJSON, in the network's own coordinates. What has none gets no geometry."""

import json
from collections.abc import Callable
from itertools import pairwise
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats
from reports.gis.shapes import Lines, own_lines, valve_points
from reports.register.content import ShutOffs
from reports.texts import Texts, as_texts, batches, is_all_text, joined, number_rows, of_distinct, shortest

_encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def write_pipes(lines: Lines, pipes: pd.DataFrame, crs: str | None, path: Path) -> None:
    """Write each row of a table with its line. `crs` is a code such as "EPSG:27700", if known."""
    _write(path, crs, pipes, lambda rows: _line_geometries(lines.take(np.arange(rows.start, rows.stop))))


def write_valves(network: Network, shut_offs: ShutOffs, crs: str | None, path: Path) -> None:
    """Write a point for each valve, with the segments that it shuts off. Without valve data, the layer is empty."""
    table, points = placed_valves(network, shut_offs)
    _write(path, crs, table, lambda rows: _point_geometries(points[rows]))


def placed_valves(network: Network, shut_offs: ShutOffs) -> tuple[pd.DataFrame, Floats]:
    """A table of the known valves with the segments that each shuts off, and the x and y of each."""
    valves = shut_offs.valves.drop(columns="reliability")[: None if network.has_valves else 0]
    bounded = pd.Series(shut_offs.segment + 1).groupby(shut_offs.valve).agg(["min", "max"]).reindex(valves.index)
    table = valves.assign(
        segment=bounded["min"].astype("Int64"),
        other_segment=bounded["max"].where(bounded["max"] > bounded["min"]).astype("Int64"),
    )
    return table, valve_points(network, own_lines(network), valves)


def _point_geometries(points: Floats) -> Texts:
    is_placed = np.isfinite(points).all(axis=1)
    return np.where(is_placed, '{"type":"Point","coordinates":[' + as_texts(number_rows(points)) + "]}", "null")


def _line_geometries(lines: Lines) -> Texts:
    positions = number_rows(lines.points)
    inner = ("],[".join(positions[start:stop]) for start, stop in pairwise(lines.edges.tolist()))
    return as_texts([f'{{"type":"LineString","coordinates":[[{it}]]}}' if it else "null" for it in inner])


def _properties(column: "pd.Series[Any]") -> list[str | Texts]:
    """The pieces of the JSON of each value of a column. Infinity raises `ValueError`."""
    if is_all_text(column):
        whole = "".join(texts := column.tolist())
        if len(encode_basestring_ascii(whole)) == len(whole) + 2:  # nothing needs an escape
            return ['"', column.to_numpy(), '"']
        return [as_texts(list(map(encode_basestring_ascii, texts)))]
    if column.dtype == np.float64 and not np.isinf(column.to_numpy()).any():
        return [shortest(column.to_numpy())]
    if column.dtype.kind in "biu":
        return [of_distinct(column, shortest, "null")]
    return [as_texts(list(map(_encode, column.astype(object).where(column.notna(), None).tolist())))]


def _write(path: Path, crs: str | None, table: pd.DataFrame, geometries: Callable[[slice], Texts]) -> None:
    """Write one feature on each line. `geometries` gives the JSON of those of some rows."""
    head: dict[str, Any] = {"type": "FeatureCollection", "name": path.stem}
    if crs:
        # The 2008 form of the format names its system so, and GDAL, which QGIS reads with, honours that.
        name = "OGC:1.3:CRS84" if crs.upper() == "EPSG:4326" else crs.upper().replace(":", "::")
        head["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{name}"}}
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(_encode(head)[:-1] + ',"features":[')
        for rows in batches(len(table)):
            pieces: list[str | Texts] = [',\n{"type":"Feature","properties":{']
            for place, (title, column) in enumerate(table.iloc[rows].items()):
                pieces += [f"{',' if place else ''}{_encode(title)}:", *_properties(column)]
            text = joined([*pieces, '},"geometry":', geometries(rows), "}"], rows.stop - rows.start)
            file.write(text if rows.start else text[1:])
        file.write("\n]}\n")
