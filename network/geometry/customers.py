"""Finds the main from which each customer draws water.

That is where its service pipe leads. With no service pipe it is the nearest distribution main, since a trunk main has
no house connections. Only a customer with neither in reach goes on a trunk main.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from network.arrays import Flags, Floats, Ints, components
from network.geometry.cleaning import line_parts
from network.geometry.joining import join_lines
from network.geometry.lines import TOUCH_M, Lines, Shapes, least_in_each, spots
from network.geometry.pieces import Pieces
from network.geometry.plant import list_left_out
from network.geometry.problems import Problems
from network.geometry.tolerances import Tolerance, reach_for

# A customer that is further than this from a service pipe is taken for a neighbour whose own is not drawn.
_ON_SERVICE_M = 15.0
# The end of a service pipe taps a main that is this near, or within the tolerance of loose ends.
_TAP_M = 2.0


def find_mains(
    lines: Lines,
    shapes: Shapes,
    services: Shapes,
    is_open: Flags,
    is_trunk: Flags,
    customer_snap_m: float | None,
    snap_m: float,
    problems: Problems,
) -> tuple[pd.DataFrame, Tolerance]:
    """For each customer: its `place` on the lines, its `distance_m` and what it was `placed_by`, as in `BuiltNetwork`.

    The flags are for each line. The place is NaN for a customer that is out of reach. Also gives the reach.
    """
    xy, is_open = spots(shapes), is_open | ~is_open.any()
    is_trunk = is_trunk & (is_open & ~is_trunk).any()
    places, distances = lines.nearest(xy, is_open)
    reach = reach_for(customer_snap_m, distances, 500.0, 1000.0)
    farthest, placed_by = reach.metres + 1e-6, np.full(len(xy), "nearest", dtype=object)

    rows = np.flatnonzero(distances <= farthest)
    rows = rows[is_trunk[lines.line_at(places[rows])]]
    other, to_other = lines.nearest(xy[rows], is_open & ~is_trunk)
    is_near = to_other <= farthest
    placed_by[rows] = np.where(is_near, "past_trunk", "trunk")
    places[rows[is_near]], distances[rows[is_near]] = other[is_near], to_other[is_near]

    parts, service = line_parts(services)
    if len(parts):
        pipes = Lines(parts, service)
        on_pipe, to_pipe = pipes.nearest(xy)
        rows = np.flatnonzero((to_pipe <= _ON_SERVICE_M) & ((to_pipe < distances) | (placed_by == "trunk")))
        taps = _taps(pipes, on_pipe[rows], lines, is_open, is_trunk, snap_m)
        loose, rows, taps = rows[np.isnan(taps)], rows[~np.isnan(taps)], taps[~np.isnan(taps)]
        places[rows], distances[rows], placed_by[rows] = taps, to_pipe[rows], "service"
        placed_by[loose[placed_by[loose] == "nearest"]] = "loose_service"

    list_left_out("customers", shapes, distances, reach.metres, problems)
    is_placed = distances <= farthest
    found = {"place": np.where(is_placed, places, np.nan), "placed_by": np.where(is_placed, placed_by, "")}
    return pd.DataFrame({**found, "distance_m": distances}), reach


def _taps(pipes: Lines, meters: Floats, mains: Lines, is_open: Flags, is_trunk: Flags, snap_m: float) -> Floats:
    """The place on the mains to which the service `pipes` lead from each of the places `meters`; NaN if to none."""
    pieces, _ = join_lines(pipes, snap_m, np.full(int(pipes.main.max()) + 1, np.nan), None, Problems())
    count, meter = len(pieces.xy), pieces.node_at(meters)
    places, gaps = mains.nearest(pieces.xy, is_open)
    taps = np.flatnonzero(gaps <= max(_TAP_M, snap_m))
    # The customer's end may lie beside a main too. Of the taps of one run of pipes, only the likeliest kind counts.
    doubt = 4 * is_trunk[mains.line_at(places[taps])] + 2 * (gaps[taps] > 5 * TOUCH_M) + np.isin(taps, meter)
    taps, doubt = taps[doubt < 7], doubt[doubt < 7]  # a meter that only lies near a trunk main is no tap at all
    if not len(taps):
        return np.full(len(meters), np.nan)
    run = components(count, *pieces.nodes.T)[taps]
    least = np.full(count, doubt.max())
    np.minimum.at(least, run, doubt)
    tap = _nearest_along(pieces, taps[doubt == least[run]])[meter]
    return np.where(tap >= 0, places[tap.clip(min=0)], np.nan)


def _nearest_along(pieces: Pieces, origins: Ints) -> Ints:
    """For each node, the origin that is nearest along the pieces; negative if none is joined to it."""
    count, nodes = len(pieces.xy), pieces.nodes
    kept = least_in_each(nodes.min(axis=1) * count + nodes.max(axis=1), pieces.length)
    graph = csr_array((pieces.length[kept], tuple(nodes[kept].T.astype(np.int32))), shape=(count, count))
    found = dijkstra(graph, directed=False, indices=origins, min_only=True, return_predecessors=True)
    return np.asarray(found[2], dtype=np.intp)
