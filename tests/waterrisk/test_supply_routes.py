"""The supply paths of the report, against a search of the network without each link in turn."""

import random

import networkx as nx
import numpy as np
import pytest

from network.arrays import loop_blocks
from tests.waterrisk.random_studies import random_study
from waterrisk.analyses.assess.supply_routes import supply_routes
from waterrisk.risk.search import find_cut_sets


def water_graph(network, sources, without=None):
    graph = nx.MultiDiGraph([("root", it) for it in sources])
    for row, link in enumerate(network.links.itertuples()):
        if not link.closed and row != without:
            ends = int(network.start[row]), int(network.end[row])
            graph.add_edges_from([ends] if link.one_way else [ends, ends[::-1]])
    return graph


@pytest.mark.parametrize("seed", range(60))
def test_a_link_is_marked_as_the_only_way_just_where_its_loss_cuts_the_node_off(seed):
    cut_sets = find_cut_sets(random_study(seed, order=1))
    network, routes = cut_sets.study.network, supply_routes(cut_sets)
    sources = [*np.flatnonzero(network.nodes["kind"] == "source"), *cut_sets.graph.unrefilled_tanks]
    whole = water_graph(network, sources)
    supplied = nx.descendants(whole, "root")
    assert set(np.flatnonzero(routes.place >= 0)) == supplied
    left = [nx.descendants(water_graph(network, sources, row), "root") for row in range(len(network.links))]
    for node in supplied:
        marked, to = set(), node
        while (link := routes.from_source.link[to]) >= 0:
            before = routes.from_source.node[to]
            assert {before, to} == {network.start[link], network.end[link]} and whole.has_edge(before, to)
            if 0 <= routes.place[node] - routes.place[to] < routes.sole_count[to]:
                marked.add(link)
            to = before
        assert to in sources
        assert marked == {row for row, reached in enumerate(left) if node not in reached}


def test_looped_blocks_are_what_is_left_without_the_bridges():
    for seed in range(200):
        rng = random.Random(seed)
        count = rng.randint(1, 14)
        edges = [(rng.randrange(count), rng.randrange(count)) for _ in range(rng.randint(0, 18))]
        graph = nx.MultiGraph(edges)
        graph.add_nodes_from(range(count))
        graph.remove_edges_from(list(nx.bridges(graph)))
        labels = loop_blocks(count, *np.array(edges, dtype=np.intp).reshape(-1, 2).T)
        found = {frozenset(np.flatnonzero(labels == it).tolist()) for it in labels}
        assert found == set(map(frozenset, nx.connected_components(graph)))
