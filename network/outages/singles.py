"""Cut sets of one unit."""

import numpy as np

from network.arrays import Floats, Ints
from network.outages.cuts import Cuts
from network.outages.graph import SupplyGraph
from network.outages.storage import Drainage


def single_cuts(drainage: Drainage) -> Cuts:
    """Find the outage of every unit alone, in the order of the units.

    A unit that is one vertex, with no tank in its subtree, leaves just that subtree dry at once. That is read off the
    dominator tree for all such units together. Only the others need their tanks drained.
    """
    graph = drainage.graph
    vertices = np.flatnonzero(graph.unit >= 0)
    needs_more = graph.is_split[graph.unit[vertices]] | graph.above_tank[vertices]
    plain = vertices[~needs_more]
    others = [
        (unit, *span)
        for unit in np.unique(graph.unit[vertices[needs_more]]).tolist()
        for span in drainage.outage(graph.vertices_of[unit])
    ]
    rows = np.vstack(
        [
            np.column_stack([graph.unit[plain], plain, graph.stop[plain], np.zeros(len(plain))]),
            np.reshape(others, (-1, 4)),
        ]
    )
    unit, start, stop = rows[:, :3].astype(np.intp).T
    return cuts_of_spans(graph, unit, start, stop, rows[:, 3])


def cuts_of_spans(graph: SupplyGraph, unit: Ints, start: Ints, stop: Ints, hours: Floats) -> Cuts:
    """The table of single failures that leave ranges of vertices dry after some hours, in the order of the units."""
    start, stop = graph.first_node[start], graph.first_node[stop]
    rows = np.flatnonzero((start < stop) & np.isfinite(hours))
    rows = rows[np.argsort(unit[rows], kind="stable")]
    return Cuts.of_units([unit[rows]], start[rows], stop[rows], hours[rows])
