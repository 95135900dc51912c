"""The tree of a looped node with its pairs, against a networkx search for just the pairs that cut it off.

python benchmarks/supply_tree.py BWSN_Network_2.inp
"""

import sys
from time import perf_counter

import networkx as nx
import numpy as np

import waterrisk
from waterrisk.risk.search import find_cut_sets

NODES = 5


def main(path):
    start = perf_counter()
    study = waterrisk.load_study(path)
    print(f"reading the model: {perf_counter() - start:.1f} s")
    cut_sets = find_cut_sets(study)
    graph, singles = cut_sets.graph, cut_sets.singles
    looped = cut_sets.demand[graph.nodes] > 0
    for first, stop in zip(singles.start, singles.stop, strict=True):
        looped[first:stop] = False
    places = np.random.default_rng(0).choice(np.flatnonzero(looped), NODES, replace=False).tolist()
    seconds = []
    for place in places:
        node, start = study.network.nodes.index[graph.nodes[place]], perf_counter()
        tree = waterrisk.supply_tree(study, node=node)
        seconds.append(perf_counter() - start)
        ands = sum(name.startswith("parallel") for name in tree.gates)
        print(f"{node}: {seconds[-1]:.1f} s for {len(tree.events)} events and {ands} gates of parallel routes")

    # The peer builds a dominator tree without each unit on one route. It drains no tanks, and builds no gates.
    peer, vertex = nx.DiGraph(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)), graph.vertex_at(places[0])
    route = [it for it in nx.shortest_path(peer, 0, vertex) if graph.unit[it] >= 0]
    peer.remove_node(route[len(route) // 2])
    start = perf_counter()
    nx.immediate_dominators(peer, 0)
    theirs = (perf_counter() - start) * len(route)
    print(f"networkx, for the first node: {theirs:.0f} s, scaled from one of its route's {len(route)} units")
    print(f"ratio: 1/{theirs / seconds[0]:.0f}")


if __name__ == "__main__":
    main(sys.argv[1])
