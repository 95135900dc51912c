"""The zone of each node, from polygons or from what its customers or mains say."""

import numpy as np
import pandas as pd
import shapely

from network.arrays import Floats, Ints
from waterrisk.inputs import layouts
from waterrisk.inputs.gis.features import POLYGONS, Features, Objects, ToMetres, read_layer, warn_of_faults
from waterrisk.tables.columns import column_option
from waterrisk.tables.reader import Reader, TableSource


def read_zone_polygons(reader: Reader, source: TableSource, to_metres: ToMetres) -> Features:
    """Read zones. Polygons that share a name are one zone."""
    table = read_layer(reader, source, layouts.ZONE_POLYGONS, "zone", (POLYGONS,))
    names = table.names("zone").to_numpy(copy=True)
    if (blank := names == "").any():
        names[blank] = "zone " + np.asarray(table.feature_ids, dtype=object)[blank]
        to_name = column_option("zones.zone")
        table.warning(
            "zones_without_name", "zones with no name go by their numbers. To name them, give {option}.", option=to_name
        )
    warn_of_faults(table)
    return Features(table, names, np.asarray(to_metres(table)))


def zones_at(zones: Features, points: Objects) -> Objects:
    """The zone that each point lies in, or ''. Where zones overlap, it is the smallest."""
    polygon, point = shapely.STRtree(points).query(shapely.make_valid(zones.geometry), predicate="intersects")
    largest_first = np.argsort(-shapely.area(zones.geometry)[polygon], kind="stable")
    names = np.full(len(points), "", dtype=object)
    names[point[largest_first]] = zones.ids[polygon[largest_first]]
    return names


def by_majority(nodes: Ints, zones: Objects, weights: Floats, otherwise: Objects) -> Objects:
    """For each node, the zone with most weight among its rows. `otherwise` is by node, for those that have none."""
    votes = pd.DataFrame({"node": nodes, "zone": zones, "weight": weights})[(nodes >= 0) & (zones != "")]
    totals = votes.groupby(["node", "zone"])["weight"].sum().sort_values(kind="stable").reset_index()
    winners = totals.drop_duplicates("node", keep="last")
    names = otherwise.copy()
    names[winners["node"].to_numpy(dtype=np.intp)] = winners["zone"].to_numpy()
    return names
