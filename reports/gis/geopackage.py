"""Writes tables with a column `geometry` as the layers of one GeoPackage."""

import errno
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from pyogrio import write_dataframe
from pyogrio.errors import DataLayerError, DataSourceError

from reports.gis.systems import code_of

_GEOMETRY_COLUMN = "geom"


class Layer(NamedTuple):
    """A table with shapely geometries of the one `kind`, such as "Point", and its `style` in QML."""

    table: pd.DataFrame
    kind: str
    style: str


def write_geopackage(layers: Mapping[str, Layer], crs: str | None, path: Path) -> None:
    """Write a new GeoPackage, with the table `layer_styles` from which QGIS styles each layer. Raises `OSError`."""
    crs = crs and (code_of(crs) or crs)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            for name, (table, kind, _) in layers.items():
                shapes = GeoSeries(table["geometry"].to_numpy(), index=table.index, crs=crs)
                write_dataframe(
                    GeoDataFrame(table.drop(columns="geometry"), geometry=shapes),
                    path,
                    layer=name,
                    driver="GPKG",
                    geometry_type=kind,
                    promote_to_multi=kind.startswith("Multi"),
                    dataset_options={"VERSION": "1.2"},  # older programs warn of any later version
                    layer_options={"GEOMETRY_NAME": _GEOMETRY_COLUMN},
                )
            write_dataframe(_style_table(layers), path, layer="layer_styles", driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(errno.EIO, str(error)) from error


def _style_table(layers: Mapping[str, Layer]) -> pd.DataFrame:
    """The table of default styles. QGIS takes the row with a layer's name and geometry column, and an empty schema."""
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": list(layers),
            "f_geometry_column": _GEOMETRY_COLUMN,
            "styleName": list(layers),
            "styleQML": [it.style for it in layers.values()],
            "styleSLD": "",
            "useAsDefault": True,
            "description": "",
            "owner": "",
            "ui": "",
            "update_time": pd.Timestamp.now("UTC").floor("s"),
        }
    )
