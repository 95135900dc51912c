"""Segments and all single-segment outages, against wntr's segments alone.

python benchmarks/segments.py BWSN_Network_2.inp
"""

import sys
from dataclasses import replace
from time import perf_counter

import numpy as np
import pandas as pd
import wntr
from synthetic import valve_rows

import waterrisk
from network import find_segments
from network.outages.graph import supply_graph
from network.outages.singles import single_cuts
from network.outages.storage import Drainage


def main(path):
    network = waterrisk.load_study(path).network
    pipes = network.links.query("kind == 'pipe'")
    ends = zip(pipes.index, zip(pipes.start, pipes.end, strict=True), strict=True)
    valves = pd.DataFrame(valve_rows(ends, 0.35), columns=["link", "node"])

    start = perf_counter()
    valved = replace(network, valves=valves)
    segments = find_segments(valved)
    nothing = np.array([], dtype=int)
    cuts = single_cuts(Drainage(supply_graph(valved, segments, "volume", nothing, nothing)))
    ours = perf_counter() - start
    print(f"waterrisk: {ours:.3f} s for {segments.count:,} segments and {len(set(cuts.unit)):,} outages")

    graph = wntr.network.WaterNetworkModel(path).to_graph()
    start = perf_counter()
    of_node, of_link, sizes = wntr.metrics.valve_segments(graph, valves)
    theirs = perf_counter() - start
    print(f"wntr:      {theirs:.1f} s for {len(sizes):,} segments\nratio:     1/{theirs / ours:.0f}")

    # To wntr a closed link bounds no segment.
    opened = find_segments(replace(valved, links=valved.links.assign(closed=False)))
    our_labels = pd.factorize(np.concatenate([opened.of_node, opened.of_link]))[0]
    their_labels = pd.factorize(pd.concat([of_node[network.nodes.index], of_link[network.links.index]]))[0]
    print(f"the same segments, with closed links opened: {np.array_equal(our_labels, their_labels)}")


if __name__ == "__main__":
    main(sys.argv[1])
