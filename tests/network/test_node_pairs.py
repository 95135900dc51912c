"""The pairs of one node, against those that are found for the whole network."""

import numpy as np
import pytest
from pytest import approx

from network import find_segments
from network.outages.graph import supply_graph
from network.outages.node_pairs import node_pair_cuts
from network.outages.pairs import pair_cuts
from network.outages.singles import single_cuts
from network.outages.storage import Drainage
from tests.network.brute_force import random_network


def by_pair(cuts):
    return {cut.units: cut.hours for cut in cuts}


@pytest.mark.parametrize("storage", ["volume", "none"])
def test_a_nodes_pairs_are_those_of_the_whole_network(storage):
    compared = 0
    for seed in range(120):
        network = random_network(seed, 14)
        pumps, sources = np.flatnonzero(network.links.kind == "pump"), np.flatnonzero(network.nodes.kind == "source")
        graph = supply_graph(network, find_segments(network), storage, pumps[: seed % 3], sources[: seed % 2])
        drainage = Drainage(graph)
        singles, repairs = single_cuts(drainage), np.random.default_rng(seed).uniform(2, 60, graph.unit_count)
        every = pair_cuts(drainage, singles, repairs, covered=True, spelt_out=True)
        for node in graph.nodes.tolist():
            expected = by_pair(every.touching(graph.nodes == node))
            assert by_pair(node_pair_cuts(drainage, singles, repairs, node)) == approx(expected), (seed, node)
            compared += len(expected)
    assert compared > 200
