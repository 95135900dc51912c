"""The route by which water reaches each node, and which of its links have no second route.

Notes
-----
The routes to all nodes form one tree, so each node needs only the step before it. Of several routes the one of least
resistance is taken, with a pipe's resistance as in Hazen-Williams: length / diameter^4.87. That follows the trunk
mains, but it is no hydraulic solution. A link has no second route to a node if it dominates that node.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from network.arrays import Floats, Ints, neighbours
from network.outages.dominators import dominator_tree
from reports.register.content import Routes, Steps
from waterrisk.risk.cut_sets import CutSets


def supply_routes(cut_sets: CutSets) -> Routes:
    """Trace every node back to a source, and to the nearest tank that can feed it, with nothing failed."""
    network, storage = cut_sets.study.network, cut_sets.study.storage
    nodes, links, count = network.nodes, network.links, len(network.nodes)
    # The vertices are the nodes, and then the links.
    size, middle = count + len(links), count + np.arange(len(links))
    is_open = ~links["closed"].to_numpy()
    two_way = is_open & ~links["one_way"].to_numpy()
    halves = [np.array([network.start, middle]), np.array([middle, network.end])]
    tails, heads = np.hstack([*(it[:, is_open] for it in halves), *(it[::-1, two_way] for it in halves)])
    link_of_arc = np.maximum(tails, heads) - count

    def steps_from(roots: Ints, weights: Floats) -> Steps:
        before = np.full(size, -1)
        if len(roots):
            matrix = csr_array((weights, (tails, heads)), shape=(size, size))
            before = dijkstra(matrix, indices=roots, min_only=True, return_predecessors=True)[1].astype(np.intp)
        link = np.maximum(before[:count] - count, -1)
        return Steps(np.where(link >= 0, before[link + count], -1), link)

    is_tank = (nodes["kind"] == "tank").to_numpy()
    is_source = (nodes["kind"] == "source").to_numpy() | (is_tank & (storage == "unlimited"))
    is_source[cut_sets.graph.unrefilled_tanks] = True
    holds_water = (nodes["detention_hours"].fillna(nodes["volume_m3"]) > 0).to_numpy() & (storage == "volume")
    sources = np.flatnonzero(is_source)
    lengths, diameters = (cut_sets.assets[name].astype(float) for name in ("length_m", "diameter_mm"))
    from_source = steps_from(sources, _by_link(cut_sets, lengths / (diameters / 1000) ** 4.87)[link_of_arc])
    tree = dominator_tree(neighbours(size, tails, heads), neighbours(size, heads, tails), sources.tolist())
    place, distances = tree.place[:count], _by_link(cut_sets, lengths)[link_of_arc]
    # A tank beyond a link with no second route is the one that helps when that link fails, so it counts as nearer.
    distances += distances.sum() * ((tails >= count) & tree.dominates(tails, heads))
    return Routes(
        from_source=from_source,
        from_tank=steps_from(np.flatnonzero(is_tank & holds_water & ~is_source), distances),
        place=place,
        sole_count=np.where(
            (from_source.link >= 0) & tree.dominates(from_source.link + count, np.arange(count)),
            tree.stop[place] - place,
            0,
        ),
        segment_of_link=cut_sets.segments.of_link,
    )


def _by_link(cut_sets: CutSets, of_assets: "pd.Series[float]") -> Floats:
    """Each link's total of a figure. An asset that lacks it has the median, and a pump or a valve next to none."""
    assets, links = cut_sets.assets, cut_sets.study.network.links
    is_known = np.isfinite(of_assets) & (of_assets > 0)
    usual = float(of_assets[is_known].median()) if is_known.any() else 1.0
    of_pipes = of_assets.where(is_known, usual).groupby(assets["pipe"], sort=False).sum()
    return np.asarray(of_pipes.reindex(links.index, fill_value=usual * 1e-9), dtype=np.float64)
