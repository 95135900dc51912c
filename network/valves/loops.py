"""Which places for a valve split their segment alone, and which do so in pairs."""

import numpy as np
import pandas as pd

from network.arrays import Ints, Keys, components, hop_counts, shortest_path_parents
from network.model import Network


def loop_keys(network: Network, places: pd.DataFrame) -> Keys:
    """`places` are all the link ends with no valve. One with key 0 splits its segment, as do two with the same key.

    Each end outside a spanning forest closes a loop and gets a random key; an end in the forest gets the exclusive
    or of the loops that it lies on.
    """
    link: Ints = len(network.nodes) + network.links.index.get_indexer(pd.Index(places["link"]))
    node: Ints = network.nodes.index.get_indexer(pd.Index(places["node"]))
    root = len(network.nodes) + len(network.links)
    tops = np.unique(components(root, link, node), return_index=True)[1]
    arcs = np.concatenate([link, node, np.full(len(tops), root)]), np.concatenate([node, link, tops])
    parent = shortest_path_parents(root + 1, *arcs, root)
    below = np.where(parent[link] == node, link, np.where(parent[node] == link, node, -1))
    keys = np.random.default_rng(0).integers(1, 2**63, len(places), dtype=np.uint64) * (below < 0)
    totals = np.zeros(root + 1, dtype=np.uint64)
    for ends in (link, node):
        np.bitwise_xor.at(totals, ends, keys)
    total, above = totals.tolist(), parent.tolist()
    for vertex in np.argsort(-hop_counts(root + 1, *arcs, root))[:-1].tolist():
        total[above[vertex]] ^= total[vertex]
    return np.where(below < 0, keys, np.array(total, dtype=np.uint64)[below])
