"""Values cut sets by lambda-tau: for what share of the time each leaves its nodes without water, and how often.

Notes
-----
One formula serves every size. A route is out for the sum of its components' times out, each shortened by the storage.
All the routes of a cut set are out for the product of those sums. That begins as often as any one route fails while
all the others are out.

References
----------
Choi, Kim, Kim and Koo (2014), whose Eqs. 3 to 5 are the OR, the AND and the detention of `faulttree.lambda_tau`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from faulttree.lambda_tau import Outage
from network.arrays import Floats, Ints, Sparse, distinct, range_blocks
from network.outages.cuts import Cuts
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.function import Factor, Products
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.terms import Terms


class Valued(NamedTuple):
    """The terms of some cut sets: for the share of the `time` that their nodes go without, and for their `outages`."""

    time: list[Terms]
    outages: list[Terms]


def valued(cut_sets: CutSets, cuts: Cuts) -> Valued:
    """Value a table of a study's cut sets, at rates of 1. Rows of the same shape are valued together, on arrays."""
    found, window, size = Valued([], []), cut_sets.phases.window(cuts.start, cuts.hours), cuts.size
    shapes = np.where(window.after < window.until, 2 * size + (cuts.count > size), 0)
    for shape in np.flatnonzero(np.bincount(shapes[shapes > 0])):
        # A row counts the outage beyond the start of its window. If that has an end, a second row takes off the rest.
        rows = np.flatnonzero(shapes == shape)
        ending = rows[np.isfinite(window.until[rows])]
        signed = replace(
            cuts.where(np.append(rows, ending)),
            hours=np.append(window.after[rows], window.until[ending]),
            share=np.append(cuts.share[rows], -cuts.share[ending]),
        )
        time, outages = _terms(cut_sets, signed, np.append(window.begins[rows], np.zeros(len(ending))))
        found.time.append(time)
        found.outages.extend(outages)
    return found


def _terms(cut_sets: CutSets, cuts: Cuts, begins: Floats) -> tuple[Terms, list[Terms]]:
    """The terms of rows with the same shape. Those for outages come once for each route that may be last to fail."""
    size, in_series = int(cuts.size[0]), bool(cuts.count[0] > cuts.size[0])
    kind, figures = _member_outages(cut_sets, cuts, may_spread=size == 1)
    picks: Sparse = csr_array((np.ones(len(kind)), kind, np.arange(len(kind) + 1)), shape=(len(kind), kind.max() + 1))
    if in_series:
        row, start, stop, sums = _stretches(cuts)
        routes = [[Factor(it.picks, it.parts @ picks @ figure) for figure in figures] for it in sums]
        units = _leading_units(cut_sets, cuts)[row]
    else:
        row, start, stop, units = np.arange(len(cuts)), cuts.start, cuts.stop, cuts.unit.reshape(-1, size)
        routes = [[Factor(it, figure) for figure in figures] for it in (picks[number::size] for number in range(size))]

    def terms(factors: list[Factor], weights: Floats) -> Terms:
        return Terms(cut_sets, Products(tuple(factors), weights[row]), start, stop, units, in_series, cuts.hours[row])

    fails, out = ([route[figure] for route in routes] for figure in range(2))
    outages = [terms([*out[:last], fails[last], *out[last + 1 :]], cuts.share * begins) for last in range(size)]
    return terms(out, cuts.share), outages


def _member_outages(cut_sets: CutSets, cuts: Cuts, *, may_spread: bool) -> tuple[Ints, Outage]:
    """How each member's outage follows from the rates of the groups: its kind, and matrices with a row for each kind.

    Members of one unit with the same storage are of one kind. If a failure `may_spread` past stuck valves, the member
    is an area, and is out for the failures of any segment in it that shut just that area.
    """
    components, hours = cut_sets.components, np.repeat(cuts.hours, cuts.count)
    kind, example = distinct_rows([np.maximum(cuts.alone_hours, hours), hours, cuts.unit])
    chances: Sparse = cut_sets.chances.T if may_spread else eye_array(cut_sets.graph.unit_count)
    chances = csr_array(chances @ components.groups_of_units(cut_sets.graph.unit_count))[cuts.unit[example]]
    member = np.repeat(example, np.diff(chances.indptr))
    left = components.outage_between(components.examples[chances.indices], hours[member], cuts.alone_hours[member])
    places = chances.indices, chances.indptr
    return kind, Outage(*(csr_array((chances.data * figure, *places), shape=chances.shape) for figure in left))


def _stretches(cuts: Cuts) -> tuple[Ints, Ints, Ints, list[Factor]]:
    """Split each row's nodes into stretches, within which the same members leave every node dry.

    Gives each stretch's row, start and stop; and for each route, what adds up those of its members for each stretch.
    So a ring of n mains has n terms, where its pairs would have n².
    """
    row, width = cuts.row, cuts.stop.max() + 1
    low, high = (row * width + np.clip(it, cuts.start[row], cuts.stop[row]) for it in (cuts.low, cuts.high))
    edges = distinct(np.append(low, high))
    low, high = np.searchsorted(edges, low), np.searchsorted(edges, high)
    sums = [Factor(*range_blocks(low, high * (cuts.route == it), len(edges))) for it in range(cuts.size[0])]
    row, start = np.divmod(edges, width)
    return row, start, np.where(np.diff(row, append=-1) == 0, np.roll(start, -1), start), sums


def _leading_units(cut_sets: CutSets, cuts: Cuts) -> Ints:
    """The unit that stands for each route of each row: that which reaches most nodes, and then is out for longest."""
    size, time_out = int(cuts.size[0]), cut_sets.components.time_out(cut_sets.graph.unit_count)
    routes = Grouping(cuts.row * size + cuts.route, len(cuts) * size)
    first, _ = routes.ends((cuts.low - cuts.high).astype(np.float64), -time_out[cuts.unit])
    return cuts.unit[first].reshape(-1, size)
