"""Finds the segments whose only back-up is far too thin for the demand behind it, with no hydraulic model.

Notes
-----
Each node is hung from a source by its widest route, which gives a tree. When a segment is shut, a branch of that tree
loses its feed, and must draw all its water through the other mains that enter it. That flow over their total bore is a
mean velocity, which at least one of them must reach. So a segment that is named does have a thin back-up; but a
bottleneck that lies elsewhere on the back-up's route, or a loss of head in a long one, is not seen. The time is
near-linear in the size of the network.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, dijkstra

from network.arrays import Flags, Floats, Ints, branch_tops, ranges, running_total, totals_by
from network.model import Network
from network.outages.graph import flow_arcs
from network.outages.trees import subtree_stops
from network.segments import Segments
from riskbase.units import SECONDS_PER_DAY

TOO_FAST_M_PER_S = 3.0
# A pump, a valve, and a pipe with no size or only a placeholder are taken as no bottleneck.
_SMALLEST_MM, _UNLIMITED_MM = 5.0, 5000.0


@dataclass(frozen=True, eq=False)
class _Tree:
    """The widest routes. Nodes go by their place in preorder, so the branch from place p is `p:stop[p]`.

    Place 0 feeds the sources. `node` is the row of each place's node, and `link` that of its feed, or -1.
    """

    node: Ints
    link: Ints
    parent: Ints
    stop: Ints
    place: Ints

    def in_branches(self, at_places: Floats) -> Floats:
        total = running_total(at_places)
        return np.asarray(total[self.stop] - total[:-1])

    def of_nodes_in_branches(self, values: Floats) -> Floats:
        return self.in_branches(np.append(np.nan_to_num(values), 0)[self.node])


def backup_velocities(
    network: Network,
    segments: Segments,
    *,
    diameters_mm: Floats,
    capacities: Floats,
    has_storage: bool,
    cut_off: Callable[[int], Ints],
    repair_hours: Floats,
) -> Floats:
    """For each segment with pipes, the velocity in m/s that its back-up would need; NaN unless that is too fast.

    Parameters
    ----------
    network, segments
        An emergency link counts as open.
    diameters_mm
        Each link's bore.
    capacities
        What each node can give, in m³/day: infinite for a source with no limit, and 0 if it is no source.
    has_storage
        Whether tanks hold water. A back-up is not too thin if they make up what it lacks until the repair is done.
    cut_off
        Gives the rows of the nodes that a segment leaves with no path at all. They need no back-up.
    repair_hours
        Each segment's longest repair.
    """
    links, nodes = network.links, network.nodes
    bore_m2 = np.pi / 4e6 * np.where(diameters_mm >= _SMALLEST_MM, diameters_mm, _UNLIMITED_MM) ** 2
    tails, heads, link = flow_arcs(network, (~links["closed"] | (links["switching_hours"] > 0)).to_numpy())
    tree = _widest_routes(tails, heads, link, bore_m2[link], capacities)
    is_spare = (tree.place[tails] >= 0) & ~np.isin(link, tree.link)
    link, tails, heads = link[is_spare], tails[is_spare], heads[is_spare]

    branch, segment = _branches_fed(tree, segments)
    drawn = (nodes["demand_m3_per_day"].to_numpy() - np.nan_to_num(capacities, posinf=0)) / SECONDS_PER_DAY
    flow = tree.of_nodes_in_branches(drawn)[branch]
    matters = flow > TOO_FAST_M_PER_S * bore_m2.min(initial=np.inf)
    branch, segment, flow = branch[matters], segment[matters], flow[matters]

    sides = np.array([segments.of_link[link], segments.of_node[tails], segments.of_node[heads]])
    bore = _bore_into(tree, branch, segment, tree.place[tails], tree.place[heads], bore_m2[link], sides)
    has_backup = bore > 1e-6
    for row in np.flatnonzero(has_backup & (flow > TOO_FAST_M_PER_S * bore)).tolist():
        dry = cut_off(int(segment[row]))
        flow[row] -= drawn[dry[(branch[row] <= tree.place[dry]) & (tree.place[dry] < tree.stop[branch[row]])]].sum()
    lacking_m3 = (flow - TOO_FAST_M_PER_S * bore) * 3600 * repair_hours[segment]
    is_thin = has_backup & (lacking_m3 > 0)
    if has_storage:
        stated = nodes["detention_hours"]
        is_thin &= tree.of_nodes_in_branches(nodes["volume_m3"].where(stated.isna()).to_numpy())[branch] < lacking_m3
        is_thin &= tree.of_nodes_in_branches(stated.to_numpy())[branch] < repair_hours[segment]
    velocities = np.full(segments.with_pipes, np.nan)
    np.fmax.at(velocities, segment[is_thin], flow[is_thin] / bore[is_thin])
    return velocities


def _widest_routes(tails: Ints, heads: Ints, link: Ints, bore_m2: Floats, capacities: Floats) -> _Tree:
    """A route's length is a steep function of its bores, so the shortest avoids thin mains wherever it can."""
    root, sources = len(capacities), np.flatnonzero(capacities > 0)
    as_bore = np.minimum(capacities[sources] / SECONDS_PER_DAY / TOO_FAST_M_PER_S, 1e3)
    tails, heads = np.append(tails, np.full(len(sources), root)), np.append(heads, sources)
    link, lengths = np.append(link, np.full(len(sources), -1)), np.maximum(np.append(bore_m2, as_bore), 1e-9) ** -4.0
    by_length = np.argsort(lengths, kind="stable")
    widest = by_length[np.unique((tails * (root + 1) + heads)[by_length], return_index=True)[1]]
    tails, heads, link = tails[widest], heads[widest], link[widest]
    shape = (root + 1, root + 1)
    arcs = csr_array((lengths[widest], (tails, heads)), shape)
    before = dijkstra(arcs, indices=[root], return_predecessors=True, min_only=True)[1]
    taken: Flags = before[heads] == tails
    arcs = csr_array((np.ones(taken.sum()), (tails[taken], heads[taken])), shape)
    node = np.asarray(depth_first_order(arcs, root, return_predecessors=False), dtype=np.intp)
    place, feeding = np.full(root + 1, -1), np.full(root + 1, -1)
    place[node], feeding[heads[taken]] = np.arange(len(node)), link[taken]
    parent = np.append(0, place[before[node[1:]]])
    return _Tree(node, feeding[node], parent, subtree_stops(parent), place)


def _branches_fed(tree: _Tree, segments: Segments) -> tuple[Ints, Ints]:
    """Each place at which a widest route enters or leaves a segment with pipes, and that segment."""
    places = np.flatnonzero(tree.link >= 0)
    above, below = segments.of_node[tree.node[tree.parent[places]]], segments.of_node[tree.node[places]]
    segment, which = _distinct(np.array([segments.of_link[tree.link[places]], above, below]))
    kept = (segment < segments.with_pipes) & ((above[which] != segment) | (below[which] != segment))
    return places[which[kept]], segment[kept]


def _distinct(sides: Ints) -> tuple[Ints, Ints]:
    """The distinct segments in each column of three, and the column that each came from."""
    first, second, third = sides
    row, column = np.nonzero([np.ones(len(first), dtype=bool), second != first, (third != first) & (third != second)])
    return sides[row, column], column


def _bore_into(
    tree: _Tree, branch: Ints, segment: Ints, tails: Ints, heads: Ints, bore_m2: Floats, sides: Ints
) -> Floats:
    """The total bore of the spare arcs that enter each branch, but for those that are shut with its segment."""
    is_above = (tails <= heads) & (heads < tree.stop[tails])
    common = np.where(is_above, tails, tree.parent[branch_tops(tree.parent, tree.stop, tails, heads)])
    count = len(tree.node)
    entering = tree.in_branches(totals_by(heads, bore_m2, count) - totals_by(common, bore_m2, count))[branch]

    touched, arc = _distinct(sides)
    order = np.argsort(touched)
    first, stop = np.searchsorted(touched[order], [segment, segment + 1])
    places, which = ranges(first, stop - first)
    arc, start, end = arc[order[places]], branch[which], tree.stop[branch[which]]
    enters = (start <= heads[arc]) & (heads[arc] < end) & ~((start <= tails[arc]) & (tails[arc] < end))
    return np.asarray(entering - totals_by(which, bore_m2[arc] * enters, len(branch)))
