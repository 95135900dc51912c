"""Which places for a new valve split their segment alone, and which do so in pairs.

A valve on a loop splits nothing, since water goes round. It takes a second one on the same loops.

Notes
-----
Each link end outside a spanning forest closes one loop, and gets a random 63-bit key. An end in the forest gets the
exclusive or of the keys of the loops that it lies on. So an end on no loop has key 0, and two ends on just the same
loops have the same key. Any other match is an accident, with a chance of about 2⁻⁶³ for each pair.

References
----------
Pritchard, D. and Thurimella, R. (2011). Fast computation of small cuts via cycle space sampling. ACM Transactions on
Algorithms 7(4), article 46.
"""

import numpy as np
import pandas as pd

from network.arrays import Ints, Keys, components, hop_counts, shortest_path_parents
from network.model import Network


def loop_keys(network: Network, places: pd.DataFrame) -> Keys:
    """Give each place for a new valve a key, which tells whether a valve there would split its segment.

    One valve does so at a place with key 0, and two do at places with the same key.
    `places` must be all the link ends that have no valve, as `layout.free_places` lists them.
    """
    link: Ints = len(network.nodes) + network.links.index.get_indexer(pd.Index(places["link"]))
    node: Ints = network.nodes.index.get_indexer(pd.Index(places["node"]))
    root = len(network.nodes) + len(network.links)
    tops = np.unique(components(root, link, node), return_index=True)[1]
    arcs = np.concatenate([link, node, np.full(len(tops), root)]), np.concatenate([node, link, tops])
    parent = shortest_path_parents(root + 1, *arcs, root)
    # For an end in the forest, whichever of its link and node is further from the root; -1 for the others.
    below = np.where(parent[link] == node, link, np.where(parent[node] == link, node, -1))
    keys = np.random.default_rng(0).integers(1, 2**63, len(places), dtype=np.uint64)
    keys[below >= 0] = 0
    totals = np.zeros(root + 1, dtype=np.uint64)
    for ends in (link, node):
        np.bitwise_xor.at(totals, ends, keys)
    total, above = totals.tolist(), parent.tolist()
    for vertex in np.argsort(-hop_counts(root + 1, *arcs, root))[:-1].tolist():
        total[above[vertex]] ^= total[vertex]
    return np.where(below < 0, keys, np.array(total, dtype=np.uint64)[below])
