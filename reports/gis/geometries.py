"""A network's links and nodes as shapely geometries. What has no place gets None."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from network import Network
from network.arrays import Floats
from reports.gis.shapes import own_lines


def point_shapes(places: Floats) -> Any:
    """A point for each row of x and y."""
    return np.where(np.isfinite(places).all(axis=1), shapely.points(np.nan_to_num(places)), np.array(None))


def link_shapes(network: Network) -> "pd.Series[Any]":
    """A line for each link in the network's own coordinates, by its ID."""
    lines = own_lines(network)
    shapes = np.full(len(network.links), None, dtype=object)
    if len(lines.points):
        shapely.linestrings(lines.points, indices=np.repeat(np.arange(len(shapes)), lines.sizes), out=shapes)
    return pd.Series(shapes, network.links.index)


def gathered(lines: "pd.Series[Any]", groups: "pd.Series[Any]") -> "pd.Series[Any]":
    """The lines of each group as one multi-line, by the group's label."""
    numbers, labels = pd.factorize(groups, sort=True)
    order = np.argsort(numbers, kind="stable")
    parts, row = shapely.get_parts(lines.to_numpy()[order], return_index=True)
    shapes = np.full(len(labels), None, dtype=object)
    if len(parts):
        shapely.multilinestrings(parts, indices=numbers[order][row], out=shapes)
    return pd.Series(shapes, labels)


def middles(shapes: "pd.Series[Any]") -> Any:
    """A point on each geometry: for a line, the one halfway along it."""
    given = shapes.astype(object).where(shapes.notna(), None).to_numpy()
    points, is_line = shapely.point_on_surface(given), np.isin(shapely.get_type_id(given), (1, 5))
    points[is_line] = shapely.line_interpolate_point(given[is_line], 0.5, normalized=True)
    points[shapely.is_empty(points)] = None
    return points
