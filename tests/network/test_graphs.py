"""Networks to networkx graphs and back."""

import copy
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from network import Network, NetworkError, find_segments
from network.consistency import network_notices
from network.inp.reader import parse_inp
from network.model import relabelled
from tests.network.brute_force import random_network
from tests.paths import ROOT, WNTR_NETWORKS

words = st.text("abc 수", min_size=1, max_size=3).filter(str.strip)
ids = st.sampled_from([words, st.integers(), st.tuples(st.integers(0, 9), st.integers(0, 9)), words | st.integers()])
values = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | words | st.lists(st.integers())
CELLS = {
    "object": values | st.just(np.nan),
    "int32": st.integers(0, 9),
    "float32": st.floats(width=32),
    "bool": st.booleans(),
    "Int64": st.none() | st.integers(0, 2**62),
    "string": st.none() | words,
    "category": st.none() | words,
    "datetime64[ns]": st.sampled_from([None, "2020-02-29"]),
}
# Most of these mean something in a graph.
NAMES = ["soil", "id", "name", "key", "type", "pos", "valves", "bends", "weight", 7]


def with_extra_columns(draw, table):
    table = table.copy()
    for name in draw(st.lists(st.sampled_from(NAMES), unique=True, max_size=3)):
        dtype = draw(st.sampled_from(list(CELLS)))
        cells = draw(st.lists(CELLS[dtype], min_size=len(table), max_size=len(table)))
        table[name] = pd.Series(cells, index=table.index, dtype=dtype)
    shuffled = table.iloc[draw(st.permutations(range(len(table)))), draw(st.permutations(range(table.shape[1])))]
    return shuffled.rename_axis(draw(st.sampled_from([None, "label"])))


@st.composite
def networks(draw):
    network = random_network(draw(st.integers(0, 10**9)), most_nodes=6)
    valves = network.valves
    if valves is not None:
        valves = valves.assign(reliability=draw(st.sampled_from([0.5, np.nan])))
        valves = pd.concat([valves, valves.head(draw(st.integers(0, 1)))], ignore_index=True)
        valves = with_extra_columns(draw, valves.head(draw(st.sampled_from([0, 99, 99]))))
    links = network.links.assign(material=np.resize([None, "PVC"], len(network.links)), transmission=True)
    network = Network(
        with_extra_columns(draw, network.nodes),
        with_extra_columns(draw, links),
        valves=valves,
        bends={"p1": [(0.5, 1.0), (2.0, 3.0)]},
        graph_attributes={"name": draw(values)},
    )
    names = []
    for index in (network.nodes.index, network.links.index):
        new = draw(st.lists(draw(ids), min_size=len(index), max_size=len(index), unique_by=str))
        names.append(dict(zip(index, new, strict=True)))
    return relabelled(network, *names)


def assert_same(found, network):
    assert_frame_equal(found.nodes, network.nodes, check_exact=True)
    assert_frame_equal(found.links, network.links, check_exact=True)
    assert (found.valves is None) == (network.valves is None)
    if network.valves is not None:
        assert_frame_equal(found.valves, network.valves, check_exact=True)
    assert (found.bends, found.graph_attributes) == (network.bends, network.graph_attributes)


@given(networks())
def test_a_network_survives_a_round_trip(network):
    graph = network.to_networkx()
    assert type(graph) is nx.MultiDiGraph
    assert set(graph.edges) == set(zip(network.links.start, network.links.end, network.links.index, strict=True))
    assert_same(Network.from_networkx(graph), network)
    assert_same(Network.from_networkx(graph.to_undirected()), network)


@st.composite
def graphs(draw):
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))(town=draw(values))
    attributes = st.dictionaries(st.sampled_from([it for it in NAMES if it not in ("valves", "bends")]), values)
    nodes = draw(st.lists(draw(ids), min_size=1, max_size=5, unique_by=str))
    graph.add_nodes_from((node, draw(attributes)) for node in nodes)
    for number in range(draw(st.integers(0, 6))):
        ends = draw(st.tuples(st.sampled_from(nodes), st.sampled_from(nodes)))
        graph.add_edges_from([(*ends, {**draw(attributes), "number": number, "length_m": number + 1})])
    return graph


def holds(found, given_attributes):
    own = {name: value for name, value in found.items() if name in NAMES}
    same_types = all(type(own[name]) is type(value) for name, value in given_attributes.items() if name in own)
    return own == {name: value for name, value in given_attributes.items() if name in NAMES} and same_types


@given(graphs())
def test_a_users_graph_comes_out_with_its_attributes(graph):
    before = copy.deepcopy(graph)
    out = Network.from_networkx(graph).to_networkx()
    assert nx.utils.graphs_equal(graph, before)
    assert (list(out), out.graph["town"]) == (list(graph), graph.graph["town"])
    assert all(holds(out.nodes[node], attributes) for node, attributes in graph.nodes(data=True))
    edges = {attributes["number"]: (start, end, attributes) for start, end, attributes in out.edges(data=True)}
    assert len(edges) == graph.number_of_edges()
    for start, end, attributes in graph.edges(data=True):
        *ends, found = edges[attributes["number"]]
        assert ends == [start, end]
        assert holds(found, attributes) and found["length_m"] == attributes["length_m"] and not found["one_way"]


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([("k", {"id": 5, "name": "x"}), ("l", {"id": 6, "name": "y"})], [5, 6]),
        ([("k", {"id": 5, "name": "x"}), ("l", {"name": "y"})], ["x", "y"]),
        ([("k", {"name": "High Street"}), ("l", {"name": "High Street"})], ["k", "l"]),
        ([(0, {}), (1, {}), (0, {})], ["a-b", "a-b (2)", "b-c"]),
    ],
)
def test_where_link_ids_come_from(edges, expected):
    graph = nx.MultiGraph([(*ends, *edge) for ends, edge in zip(["ab", "ab", "bc"], edges, strict=False)])
    assert Network.from_networkx(graph).links.index.tolist() == expected


def test_an_attribute_that_gave_the_ids_is_not_warned_of_and_chosen_keys_are_kept():
    assert network_notices(Network.from_networkx(nx.Graph([("a", "b", {"id": 5})]))) == []
    graph = nx.MultiGraph([("a", "b", "north", {"id": 5})])
    assert Network.from_networkx(graph).to_networkx().edges["a", "b", 5]["key"] == "north"


def test_a_grid_keeps_its_tuples():
    graph = nx.grid_2d_graph(3, 3)
    for end in [(0, 1), (1, 0)]:
        graph.edges[(0, 0), end]["valves"] = [{"node": (0, 0)}]
    network = Network.from_networkx(graph)
    assert network.nodes.index.tolist() == list(graph)
    assert find_segments(network).of_node.tolist() == [1] + [0] * 8


def test_a_one_way_link_of_an_undirected_graph_needs_its_start():
    graph = nx.Graph()
    graph.add_nodes_from("ab")
    graph.add_edge("b", "a", kind="pump")
    with pytest.raises(NetworkError, match="direction an undirected graph does not hold: a-b"):
        Network.from_networkx(graph)
    graph.edges["a", "b"]["start"] = "b"
    assert Network.from_networkx(graph).links[["start", "end"]].to_numpy().tolist() == [["b", "a"]]


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph([("a", "b", {"start": 1990})]), "correct, rename or remove"),
        (nx.DiGraph([("a", "b", {"start": "b"})]), "correct, rename or remove"),
        (nx.Graph([("a", "b", {"valves": [{"node": "a"}]}), ("b", "c", {"valves": ["b"]})]), "not understood: b-c"),
        (nx.Graph([("a", "b", {"closed": "maybe"})]), "'closed': a-b"),
        (nx.Graph([(1, "1")]), "same as text"),
        ({"a": ["b"]}, "a dict is no networkx graph"),
    ],
)
def test_faults_in_a_graph_are_refused(graph, message):
    with pytest.raises(NetworkError, match=message):
        Network.from_networkx(graph)


def test_attributes_called_valves_and_bends_may_mean_something_else():
    network = Network.from_networkx(nx.Graph([("a", "b", {"valves": 2, "bends": 3})]))
    assert (network.valves, network.bends) == (None, {})
    assert "'valves', 'bends'" in network_notices(network)[0].text
    assert network.to_networkx().edges["a", "b", "a-b"]["valves"] == 2


def test_edits_to_one_of_our_graphs_count():
    links = pd.DataFrame({"start": list("abc"), "end": list("bcd"), "joints": 4, "lined": True}, index=list("PQR"))
    valves = pd.DataFrame({"link": ["R", "P"], "node": ["d", "a"]}, index=["V1", "V2"])
    graph = Network(pd.DataFrame(index=list("abcd")), links, valves=valves).to_networkx()
    graph.remove_node("d")
    graph.edges["a", "b", "P"]["joints"] = 2.5
    graph.add_edge("a", "c", "new", joints=1, valves=[{"node": "c", "reliability": 0.5}])
    network = Network.from_networkx(graph.reverse())
    assert network.links.start.to_dict() == {"P": "b", "Q": "c", "new": "c"}
    assert (network.links.joints.tolist(), network.links.lined.isna().tolist()) == ([2.5, 4, 1], [False, False, True])
    assert network.valves.fillna(1).to_numpy().tolist() == [["P", "a", 1], ["new", "c", 0.5]]
    graph.add_edges_from(["ab", "bc"])
    with pytest.raises(NetworkError, match="same key: 1"):
        Network.from_networkx(graph)


def test_against_the_graph_of_wntr():
    import wntr

    theirs = wntr.network.WaterNetworkModel(str(WNTR_NETWORKS / "Net3.inp")).to_graph()
    whole, _ = parse_inp((WNTR_NETWORKS / "Net3.inp").read_text(), "Net3.inp")
    assert set(whole.to_networkx().edges) == set(theirs.edges)
    assert_same(Network.from_networkx(whole.to_networkx()), whole)

    network = Network.from_networkx(theirs)
    assert_frame_equal(network.nodes[["kind", "x", "y"]], whole.nodes[["kind", "x", "y"]], check_like=True)
    columns = ["start", "end", "kind", "one_way"]
    assert_frame_equal(network.links[columns], whole.links[columns], check_like=True)
    (warning,) = network_notices(network)
    assert "wntr's to_graph(), which leaves out demands" in warning.text
    edited = replace(network, links=network.links.assign(kind="pipe"))
    assert any("'type'" in warning.text for warning in network_notices(edited))


def test_networkx_is_imported_only_when_needed():
    subprocess.run(
        [sys.executable, "-c", "import network, sys; assert 'networkx' not in sys.modules"], cwd=ROOT, check=True
    )


@pytest.mark.parametrize("cells", [[np.nan, np.nan], np.array([1, 2], dtype="int8"), ["clay", None]])
def test_categories_keep_their_type(cells):
    nodes = pd.DataFrame({"soil": pd.Categorical(cells)}, index=["a", "b"])
    network = Network(nodes, pd.DataFrame({"start": ["a"], "end": ["b"]}))
    assert_same(Network.from_networkx(network.to_networkx()), network)
