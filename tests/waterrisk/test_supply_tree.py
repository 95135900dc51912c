"""Generated trees tell the story of the supply, and say where the register differs."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import faulttree
import waterrisk
from network import Network
from tests.paths import CASES
from waterrisk.risk import search


def study_of(links, nodes=None, valves=None, **settings):
    """Links as "start end", with a source R and 100 m³/day at T."""
    ends = pd.DataFrame([it.split() for it in links], columns=["start", "end"]).rename(index=lambda row: f"P{row}")
    table = {name: {} for name in [*ends.start, *ends.end]} | {"R": {"kind": "source"}, "T": {"demand_m3_per_day": 100}}
    table |= nodes or {}
    frame = pd.DataFrame(list(table.values()), index=list(table))
    network = Network(frame, ends.assign(breaks_per_year=0.5, repair_hours=30), valves=valves)
    return waterrisk.Study(network=network, **settings)


def labelled(tree):
    return {gate.label: gate for gate in tree.gates.values()}


def risks(study, node="T"):
    """The tree, its risk, and that of the register."""
    tree = waterrisk.supply_tree(study, node=node)
    row = waterrisk.assess(study).nodes.set_index("node").loc[node]
    return tree, faulttree.analyse(tree)[f"node_{node}"].risk, row.risk_m3_per_day


def test_one_long_main_is_one_main_and_one_tank():
    tree, risk, registered = risks(CASES / "trees/one-long-main/study.toml", "Town")
    assert set(labelled(tree)) == {
        "Node Town has no water (fed from Works, with tank Hilltop)",
        "Tank Hilltop runs dry",
        "Main from Works to Hilltop, 12 pipes",
    }
    assert tree.events["Out"].label == "Pipe from Hilltop to Town"
    drawing = tree.to_svg()
    assert drawing.count("22.7 to 24 h") == 1
    assert drawing.index("Tank Hilltop runs") < drawing.index("22.7 to 24 h") < drawing.index("Main from Works")
    by_hand = 0.1 / 8760 * 1000 * (8 + sum(30 - 24_000 / (1000 + 5 * beside) for beside in range(12)))
    assert (risk, registered) == approx((by_hand, by_hand))


def test_tanks_in_series_add_their_hours():
    tanks = {name: {"kind": "tank", "detention_hours": 5} for name in ("High", "Low")}
    study = study_of(["R High", "High Low", "Low T"], tanks)
    study = replace(study, network=replace(study.network, links=study.network.links.assign(one_way=True)))
    tree, risk, registered = risks(study)
    gates = labelled(tree)
    assert [gates[it].formula.value for it in ("Tanks High and Low run dry", "Tank Low runs dry")] == [10, 5]
    assert (risk, registered) == approx([0.5 / 8760 * 100 * (20 + 25 + 30)] * 2)


def test_routes_behind_a_tank_are_drawn_as_routes_though_their_hours_differ():
    nodes = {"K": {"kind": "tank", "volume_m3": 50}, "A": {"demand_m3_per_day": 9}, "B": {"demand_m3_per_day": 20}}
    tree, risk, registered = risks(study_of(["R A", "A K", "R B", "B K", "K T"], nodes))
    drawing = tree.to_svg()
    assert "Both routes from source R to tank K" in drawing and "All of these" not in drawing
    assert "9.3 to 12 h" in drawing
    assert risk == approx(registered, rel=1e-9)


def test_three_pumps_are_one_gate():
    tree, risk, registered = risks(CASES / "trees/three-pumps/study.toml", "Town")
    assert sum(label.startswith("All three pumps") for label in labelled(tree)) == 1
    assert risk == approx(registered) == approx(0.328, abs=1e-3)


def stated(tree):
    """The two risks that the header gives."""
    return [float(it) for it in re.search(r"risk of (\S+) m³/day here, and (\S+) m³/day", tree.description).groups()]


def test_a_large_networks_tree_has_the_pairs_that_its_register_leaves_out(monkeypatch):
    study = study_of(["R A", "A B", "B T", "A C", "C T", "B C"])
    _, with_pairs, _ = risks(study)
    monkeypatch.setattr(search, "MOST_UNITS_FOR_PAIRS", 2)
    tree, risk, registered = risks(study)
    assert risk == approx(with_pairs) and risk > registered * 1.001
    assert stated(tree) == approx([risk, registered], rel=5e-4)


@pytest.mark.parametrize("cause", ["every valve as closing", "emergency links as closed"])
def test_the_header_says_by_how_much_the_register_differs(cause):
    if "valve" in cause:
        valves = pd.DataFrame({"link": ["P1"], "node": ["T"]})
        study = study_of(["R T", "T A"], valves=valves, valve_reliability=0.5)
    else:
        study = study_of(["R T", "R T"])
        links = study.network.links.assign(switching_hours=[None, 3])
        study = replace(study, network=replace(study.network, links=links))
    tree, risk, registered = risks(study)
    assert cause in tree.description and risk != approx(registered, rel=0.2)
    assert stated(tree) == approx([risk, registered], rel=5e-4)


def test_the_header_gives_the_shortfall_risk():
    study = study_of(["R T", "W T"], {"W": {"kind": "source", "capacity_m3_per_day": 10}})
    row = waterrisk.assess(study).nodes.set_index("node").loc["T"]
    text = waterrisk.supply_tree(study, node="T").description
    assert float(re.search(r"adds (\S+) m³/day of shortfall", text)[1]) == approx(row.shortfall_risk_m3_per_day, 5e-4)


def test_a_critical_customer_stands_for_its_node(folder):
    customers = pd.DataFrame({"node": ["N2", "N1", "N2"], "name": ["Clinic", "School", "School"]})
    study = waterrisk.load_study("network.inp", critical_customers=customers)
    assert waterrisk.supply_tree(study, node="clinic").tops[0].name == "node_N2"
    with pytest.raises(waterrisk.InputError, match="is at nodes N1, N2"):
        waterrisk.supply_tree(study, node="School")
