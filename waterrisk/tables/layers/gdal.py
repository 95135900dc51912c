"""Reads a private copy of a Shapefile, GeoPackage or File Geodatabase through pyogrio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import lazy_loader
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from waterrisk.errors import InputError
from waterrisk.tables.layers.layer import Layer, coordinate_system
from waterrisk.tables.notice_log import NoticeLog

pyogrio = lazy_loader.load("pyogrio")  # slow to load, and a model needs none of it


@contextmanager
def private_folder(source: str) -> Iterator[Path]:
    """A folder for copies. What GDAL cannot read in it becomes an `InputError`."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # of M values, and of departures from a standard
        try:
            yield Path(folder)
        except (pyogrio.errors.DataLayerError, pyogrio.errors.DataSourceError, UnicodeDecodeError) as error:
            cause = str(error).replace(folder, "").split(";")[0].rstrip(".")
            raise InputError(f"{source}: the file is damaged or cut short ({cause}). Export it again.") from None


def layer_names(path: Path) -> list[str]:
    return [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]


def geodatabase_definitions(path: Path) -> list[str]:
    """The XML that describes each layer and each list of coded values. Geodatabases before ArcGIS 10 have none."""
    try:
        *_, columns = pyogrio.raw.read(
            path, layer="GDB_Items", columns=["Definition"], read_geometry=False, LIST_ALL_TABLES="YES"
        )
    except pyogrio.errors.DataLayerError:
        return []
    return [text for column in columns for text in column if text]


def read_layer(path: Path, name: str | None, source: str, log: NoticeLog, encoding: str | None = None) -> Layer:
    """Read the fields and shapes of one layer. Curves come as short straight lines; Z and M values are dropped."""
    meta, ids, shapes, columns = pyogrio.raw.read(
        path, layer=name, encoding=encoding, force_2d=True, return_fids=True, datetime_as_string=True
    )
    fields = {header: _plain(column) for header, column in zip(meta["fields"], columns, strict=True)}
    key = pyogrio.read_info(path, layer=name, encoding=encoding)["fid_column"]
    if key and key.casefold() not in ("fid", "ogc_fid"):  # the user's own ID may be the table's key
        fields.setdefault(key, ids)
    return Layer(
        source,
        pd.DataFrame(fields, index=range(len(ids))),
        None if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore"),
        coordinate_system(meta["crs"], source, log),
        ids if key else None,
    )


def _plain(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype == np.float32:  # widened as it is, 0.3 would be 0.30000001
        return column.astype(str).astype(np.float64)
    return column.astype(object) if column.dtype.kind == "M" else column
