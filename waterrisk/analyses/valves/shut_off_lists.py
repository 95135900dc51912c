"""For each valve round a segment: who is cut off if it closes and if it sticks, and what to close next."""

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints, ranges, totals_by
from network.outages.areas import Areas
from network.valves.layout import ValveLayout, bounding_valves, valve_names
from waterrisk.analyses.valves.loss_cache import ValvedNetwork


def shut_off_table(valved: ValvedNetwork, segments: Ints) -> pd.DataFrame:
    """A row for each valve round each segment. Those cut off include those whom storage carries through."""
    layout = valved.layout
    alone = Areas.singly(layout.segments.count).take(segments)
    own, valve = bounding_valves(layout, alone)
    used, which = np.unique(valve, return_inverse=True)
    wider = _joined_by(layout, used)
    area, further = bounding_valves(layout, wider)
    first = np.searchsorted(area, np.arange(len(wider) + 1))
    places, row = ranges(first[which], np.diff(first)[which])
    count = len(layout.valves)
    is_new = ~np.isin(own[row] * count + further[places], own * count + valve)
    names = pd.Series(valve_names(layout.network, layout.valves, further[places[is_new]]), dtype=object)

    def cut_off(areas: Areas) -> Floats:
        cut_sets, cuts = valved.cut_sets, valved.first_cuts(areas)
        return totals_by(cuts.unit, cut_sets.totals_within(cut_sets.customers, cuts.start, cuts.stop), len(areas))

    table = layout.valves.iloc[valve].reset_index(drop=True)
    table.insert(0, "segment", segments[own] + 1)
    return table.assign(
        customers_cut_off=cut_off(alone)[own],
        customers_cut_off_if_stuck=cut_off(wider)[which],
        close_next=names.groupby(row[is_new]).agg("; ".join).reindex(table.index, fill_value=""),
    )


def _joined_by(layout: ValveLayout, valves: Ints) -> Areas:
    """For each valve, in rising order, the segments that it joins if it sticks."""
    edges, count = np.flatnonzero(np.isin(layout.edge_valve, valves)), layout.segments.count
    pairs = np.unique(np.searchsorted(valves, layout.edge_valve[edges])[:, None] * count + layout.sides[edges])
    return Areas.labelled(*np.divmod(pairs, count))[0]
