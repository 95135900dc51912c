"""What is gained if valves that stuck had closed, so that their area falls into pieces.

Notes
-----
Making a valve reliable changes only the trials in which it stuck, and in those only the area that it lies in. So the
gain is the value of that area less the values of its pieces, weighted by how often it forms. One set of trials serves
for every valve. A place for a new valve is treated as a valve that always sticks.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Floats, Ints, components, ranges
from network.outages.areas import Areas
from network.valves.area_chances import Merged, merge
from network.valves.layout import ValveLayout
from network.valves.trials import Trials

_MOST_EDGES_AT_ONCE = 2_000_000


def closing_gains(
    layout: ValveLayout, trials: Trials, moves: Ints, value: Callable[[Areas], Floats], most_edges: float = np.inf
) -> Floats:
    """Find by how much the expected loss falls if certain valves are sure to close.

    Parameters
    ----------
    layout, trials
        The valves, and which of them stick in each trial.
    moves
        A row of two valve numbers for each change to be tried: one valve twice, or two that always stick.
    value
        Gives a row for each of some areas, with a column for each measure of the loss that breaks in it cause.
    most_edges
        A limit on the work, which grows with the square of an area's size. Past it, only a random share of the valves
        in the largest areas is tried, and their gains are divided by that share.

    Returns
    -------
    numpy.ndarray
        The gains, by batch of trials, move and measure.
    """
    merged = merge(layout, trials)
    keys = Areas(merged.first_edge, layout.edge_valve[merged.edges]).totals(layout.valve_keys)
    _, example, number = np.unique(keys, return_index=True, return_inverse=True)
    weights = csr_array(
        (trials.weight[merged.trial], (trials.batch[merged.trial], number)), shape=(trials.batch_count, len(example))
    )
    sizes = np.diff(merged.first_edge)[example]
    places, state = ranges(merged.first_edge[example], sizes)
    count = len(layout.valves)
    state, valve = np.divmod(np.unique(state * count + layout.edge_valve[merged.edges[places]]), count)
    by_valve = np.argsort(moves[:, 0], kind="stable")
    first, stop = np.searchsorted(moves[by_valve, 0], [valve, valve + 1])
    move, which = ranges(first, stop - first)
    move, state = by_valve[move], state[which]

    share = _shares(sizes[state], most_edges)
    tried = np.random.default_rng(0).random(len(state)) < share
    move, state, share = move[tried], state[tried], share[tried]
    used, place = np.unique(state, return_inverse=True)
    gains = value(merged.areas.take(example[used]))[place]
    chunk = np.cumsum(sizes[state]) // _MOST_EDGES_AT_ONCE
    for rows in np.split(np.arange(len(state)), np.flatnonzero(np.diff(chunk)) + 1) if len(state) else []:
        pieces, row = _pieces(layout, merged, example[state[rows]], moves[move[rows]])
        np.subtract.at(gains, rows[row], value(pieces))
    shape = (len(example), len(moves))
    return np.stack([(weights @ csr_array((it / share, (state, move)), shape=shape)).toarray() for it in gains.T], -1)


def _shares(sizes: Ints, most_edges: float) -> Floats:
    """The chance with which to try each area of those sizes, so that about `most_edges` edges are gone through."""
    limit = float(sizes.max(initial=1))
    while limit > 1 and np.minimum(sizes, limit).sum() > most_edges:
        limit = max(limit / 1.5, 1)
    return np.minimum(limit / sizes, 1)


def _pieces(layout: ValveLayout, merged: Merged, areas: Ints, closed: Ints) -> tuple[Areas, Ints]:
    """What each area falls into with its row of valves closed, and the row that each piece came from."""
    sizes = merged.areas.sizes[areas]
    members, row = ranges(merged.areas.first[areas], sizes)
    edges, of_edge = ranges(merged.first_edge[areas], np.diff(merged.first_edge)[areas])
    valve = layout.edge_valve[merged.edges[edges]]
    kept = (valve != closed[of_edge, 0]) & (valve != closed[of_edge, 1])
    shift = (np.cumsum(sizes) - sizes - merged.areas.first[areas])[of_edge[kept]]
    ends = merged.ends[edges[kept]]
    labels = components(len(members), ends[:, 0] + shift, ends[:, 1] + shift)
    pieces, order = Areas.labelled(labels, merged.areas.segments[members])
    return pieces, row[order[pieces.first[:-1]]]
