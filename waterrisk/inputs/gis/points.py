"""Reads a layer of things that stand at one place each, such as sources, tanks, pumps or customers."""

from collections.abc import Callable, Sequence

import numpy as np

from waterrisk.errors import InputError
from waterrisk.inputs.gis import kinds
from waterrisk.inputs.gis.features import POINTS, POLYGONS, Features, Objects, feature_ids, read_layer, unique_ids
from waterrisk.tables.columns import Layout
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table

ToMetres = Callable[[Table], Objects]


def read_features(
    reader: Reader,
    source: TableSource,
    layout: Layout,
    noun: str,
    aspects: Sequence[kinds.Aspect],
    to_metres: ToMetres,
) -> Features:
    """The features of a layer that none of `aspects` rules out. Raises `InputError` if there is none."""
    table = read_layer(reader, source, layout, noun, (POINTS, POLYGONS))
    reasons, left_out, why = kinds.left_out(table, reader, aspects, noun, (POINTS, POLYGONS))
    if not (is_kept := reasons == "").any():
        raise InputError(f"{table.source}: none of its {noun}s counts. {why}")
    table = table.where(is_kept)
    ids = feature_ids(table, noun, f"{noun} " if noun in ("source", "tank", "pump") else "")
    return Features(table, unique_ids(ids, noun, table), np.asarray(to_metres(table)), left_out)
