"""Segments by ID, against wntr and against the register."""

from dataclasses import replace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import waterrisk
from network import Network, find_segments, valve_segments
from network.inp.reader import parse_inp
from tests.paths import PUBLISHED, WNTR_NETWORKS


@pytest.mark.parametrize(("placement", "number"), [("random", 0), ("random", 40), ("random", 150), ("strategic", 1)])
def test_segments_by_id_equal_wntrs_but_for_their_numbers(placement, number):
    import wntr

    model = wntr.network.WaterNetworkModel(str(WNTR_NETWORKS / "Net3.inp"))
    layer = wntr.network.generate_valve_layer(model, placement, number, seed=1)
    their_nodes, their_links, their_sizes = wntr.metrics.valve_segments(model.to_graph(), layer)
    network, _ = parse_inp((WNTR_NETWORKS / "Net3.inp").read_text(), "Net3.inp")
    nodes, links, sizes = valve_segments(replace(network, valves=layer))

    theirs = pd.concat([their_nodes[nodes.index], their_links[links.index]])
    our_number = dict(zip(theirs, pd.concat([nodes, links]), strict=True))
    assert sorted(our_number.values()) == list(range(1, len(their_sizes) + 1))
    assert_series_equal(nodes, their_nodes.map(our_number), check_like=True)
    assert_series_equal(links, their_links.map(our_number), check_like=True)
    assert_frame_equal(sizes, their_sizes.rename(index=our_number).sort_index())


def test_the_numbers_are_the_registers():
    result = waterrisk.assess(
        PUBLISHED / "seven-pipes" / "network.inp", valves=PUBLISHED / "seven-pipes" / "valves.csv"
    )
    nodes, links, _ = valve_segments(result.study.network)
    assert links.to_dict() == result.pipes.set_index("pipe").segment.to_dict()
    listed = result.nodes.set_index("node").segment.dropna()
    assert len(listed) and nodes[listed.index].tolist() == listed.tolist()


def test_a_valve_table_that_is_edited_in_place_counts_as_it_stands():
    links = pd.DataFrame({"start": ["a", "b", "c"], "end": ["b", "c", "d"]}, index=["1", "2", "3"])
    valves = pd.DataFrame({"link": ["2", "3"], "node": ["b", "c"]})
    network = Network(pd.DataFrame(index=list("abcd")), links, valves=valves)
    assert find_segments(network).of_link.tolist() == [0, 1, 2]
    network.valves.loc[1, "node"] = "d"
    assert find_segments(network).of_link.tolist() == [0, 1, 1]
    network.valves.drop(0, inplace=True)
    assert find_segments(network).of_link.tolist() == [0, 0, 0]
