"""Pipes and valves as GeoJSON, in the network's own coordinates. What has none gets no geometry."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats
from reports.gis.shapes import Line, link_lines, valve_points
from reports.register.content import ShutOffs


def write_pipes(network: Network, pipes: pd.DataFrame, crs: str | None, path: Path) -> None:
    """Write a line for each row of the register, with its columns. `crs` is a code such as "EPSG:27700", if known."""
    lines = _lines(network)
    shapes = (lines[row] for row in network.links.index.get_indexer(pd.Index(pipes["pipe"])).tolist())
    _write(path, crs, pipes, "LineString", shapes)


def write_valves(network: Network, shut_offs: ShutOffs, crs: str | None, path: Path) -> None:
    """Write a point for each valve, with the segments that it shuts off. Without valve data, the layer is empty."""
    table, points = placed_valves(network, shut_offs)
    _write(path, crs, table, "Point", (point.tolist() if np.isfinite(point).all() else [] for point in points))


def placed_valves(network: Network, shut_offs: ShutOffs) -> tuple[pd.DataFrame, Floats]:
    """A table of the known valves with the segments that each shuts off, and the x and y of each."""
    valves = shut_offs.valves.drop(columns="reliability")[: None if network.has_valves else 0]
    bounded = pd.Series(shut_offs.segment + 1).groupby(shut_offs.valve).agg(["min", "max"]).reindex(valves.index)
    table = valves.assign(
        segment=bounded["min"].astype("Int64"),
        other_segment=bounded["max"].where(bounded["max"] > bounded["min"]).astype("Int64"),
    )
    return table, valve_points(network, _lines(network), valves)


def _lines(network: Network) -> list[Line]:
    return link_lines(network, network.nodes[["x", "y"]].to_numpy(dtype=np.float64), network.bends, bow=False)


def _write(path: Path, crs: str | None, table: pd.DataFrame, kind: str, shapes: Iterable[Any]) -> None:
    """Write one feature on each line, with geometries of the type `kind`, so that no large layer is held in memory."""
    head: dict[str, Any] = {"type": "FeatureCollection", "name": path.stem}
    if crs:
        # The 2008 form of the format names its system so, and GDAL, which QGIS reads with, honours that.
        name = "OGC:1.3:CRS84" if crs.upper() == "EPSG:4326" else crs.upper().replace(":", "::")
        head["crs"] = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{name}"}}
    columns = [table[name].astype(object).where(table[name].notna(), None).tolist() for name in table.columns]
    names, encode = list(table.columns), json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(encode(head)[:-1] + ',"features":[')
        for number, (shape, *values) in enumerate(zip(shapes, *columns, strict=True)):
            geometry = {"type": kind, "coordinates": shape} if shape else None
            feature = {"type": "Feature", "properties": dict(zip(names, values, strict=True)), "geometry": geometry}
            file.write(("," if number else "") + "\n" + encode(feature))
        file.write("\n]}\n")
