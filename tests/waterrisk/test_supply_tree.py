"""Generated trees tell the story of the supply, and say where the register differs."""

import json
import random
import re
from dataclasses import replace
from itertools import combinations, product
from math import prod

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import faulttree
import waterrisk
from network import Network
from network.outages import skeleton
from network.outages.cuts import Cut, Cuts
from network.supply_tree.steps import find_steps
from network.supply_tree.votes import find_votes
from tests.paths import CASES
from waterrisk.risk import search
from waterrisk.risk.measures import Loss
from waterrisk.risk.model import RiskModel
from waterrisk.study.model import Equipment
from waterrisk.study.plant import AttachedTree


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
    monkeypatch.setattr(skeleton, "_MOST_MAINS", 1)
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


def test_a_critical_customer_stands_for_its_node(folder):
    customers = pd.DataFrame({"node": ["N2", "N1", "N2"], "name": ["Clinic", "School", "School"]})
    study = waterrisk.load_study("network.inp", critical_customers=customers)
    assert waterrisk.supply_tree(study, node="clinic").tops[0].name == "node_N2"
    with pytest.raises(waterrisk.InputError, match="is at nodes N1, N2"):
        waterrisk.supply_tree(study, node="School")


def read_back(study, **target):
    """The risk of each top, from the tree's text."""
    tops = faulttree.analyse(faulttree.parse(waterrisk.supply_tree(study, **target).to_text()))
    return {name: top.risk for name, top in tops.items()}


def test_a_node_that_only_goes_short_has_that_risk_and_keeps_its_first_top():
    study = study_of(["R T", "W T"], {"W": {"kind": "source", "capacity_m3_per_day": 10}}, order=1)
    assert read_back(study, node="T") == approx({"node_T": 0, "node_T_short": 90 * 0.5 * 30 / 8760})
    tree = waterrisk.supply_tree(study, node="T")
    assert tree.tops[0].name == "node_T" and "none of the cut sets counted" in tree.tops[0].label
    (drawn,) = waterrisk.assess(study).zone_trees.values()
    assert [it.risk for it in faulttree.analyse(drawn).values()] == approx([90 * 0.5 * 30 / 8760])


def test_a_tank_lasts_as_each_season_allows():
    tree, risk, registered = risks(CASES / "supply/peak-season-tank/study.toml", "Town")
    assert risk == approx(registered) == approx(0.224, abs=0.001)
    assert "At peak demand (season 1 of 2)" in labelled(tree)
    assert tree.events["Out"] in tree.tops[0].formula.inputs


def test_any_two_mains_of_a_ring_cut_off_part_of_its_zone():
    nodes = {name: {"demand_m3_per_day": 5} for name in "ABC"}
    study = study_of(["R A", "A B", "B T", "T C", "C R"], nodes, zones=dict.fromkeys("ABCT", "Z"))
    tree = waterrisk.supply_tree(study, zone="Z")
    assert len(faulttree.analyse(tree)["zone_Z"].cut_sets) == 10
    assert [it for it in labelled(tree) if it.startswith("Any")]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_votes_stand_for_just_the_cut_sets_that_they_take(size):
    routes, rng, shapes = [(number, number + 10) for number in range(7)], random.Random(size), set()

    def spelt_out(cut_sets):
        return sorted(sorted(units) for routes in cut_sets for units in product(*routes))

    for _ in range(40):
        given = [it for it in combinations(routes, size) if rng.random() < 0.7]
        votes, left = find_votes(given)
        taken = [it.beside + chosen for it in votes for chosen in combinations(it.pool, it.needed)]
        assert spelt_out(taken + left) == spelt_out(given)
        shapes |= {it.needed for it in votes}
    assert size in shapes
    assert find_votes(combinations(routes, size)) == ([(size, tuple(routes), ())], [])


def test_steps_add_up_whatever_their_cut_sets_hold():
    """Made-up rows: routes with single units of those, sets within sets, and the same set again."""
    routes, demand = [(0, 1), (2, 3, 4), (5,)], np.array([1.0, 0.0, 3.0])
    for rng in map(random.Random, range(30)):
        cuts = []
        for _ in range(12):
            chosen = [rng.choice([it, it, it[:1]]) for it in rng.sample(routes, rng.randint(1, 3))]
            cuts.append(Cut(tuple(chosen), rng.randrange(2), 3, rng.choice([0, 5]), rng.choice([0.02, 0.04])))
        events = [faulttree.Event(f"e{unit}", rate_per_hour=1e-3 * (1 + unit), repair_hours=9) for unit in range(6)]
        gates = []
        for number, (share, delays) in enumerate(find_steps(Cuts.of(cuts), demand)):
            causes = (
                faulttree.detention(faulttree.all_of(faulttree.any_of(events[n] for n in it) for it in block), hours)
                for block, hours in delays.items()
            )
            gates.append(faulttree.any_of(causes) & faulttree.Event(f"share{number}", probability=share))
        top = faulttree.analyse(faulttree.FaultTree([faulttree.Gate("top", faulttree.any_of(gates))]))["top"]
        out = [prod(sum(1e-3 * (1 + n) * (9 - it.hours) for n in route) for route in it.routes) for it in cuts]
        expected = sum(it.share * demand[it.start :].sum() / 4 * time for it, time in zip(cuts, out, strict=True))
        assert top.unavailability == approx(expected, rel=1e-8)


def waterworks(seed):
    """A made-up works: wells and pumps with limits, a ring with tanks, spreads of repair times, and seasons."""
    rng = random.Random(seed)
    towns = [f"N{number}" for number in range(rng.randint(2, 4))]
    nodes = {name: {"demand_m3_per_day": rng.choice([200, 300, 500])} for name in towns} | {"H": {}}
    total = sum(nodes[name]["demand_m3_per_day"] for name in towns)
    links, equipment, count = [], [], rng.randint(2, 5)
    size, has_pumps = 1.6 * total / rng.randint(1, count), rng.random() < 0.4
    for number in range(count):
        limit = {"capacity_m3_per_day": size * rng.choice([1, 1, 1, 1.5])}
        if has_pumps:
            nodes["S"] = {"kind": "source"}
            links.append({"start": "S", "end": "H", "kind": "pump"} | limit)
            equipment.append(Equipment("pump", f"P{number}", 2, rng.choice([24, 60])))
        else:
            nodes[f"W{number}"] = {"kind": "source"} | limit
            links.append({"start": f"W{number}", "end": "H"})
            equipment.append(Equipment("source", f"W{number}", 2, rng.choice([24, 100])))
    ends = list(zip(["H", *towns], [*towns, *rng.choice([[], ["H"]])], strict=False))
    for name in ["K1", "K2"][: rng.choice([0, 1, 1, 2])]:
        nodes[name] = {"kind": "tank", "volume_m3": total * rng.uniform(0.1, 0.8)}
        ends.append((rng.choice(["H", *towns]), name))
        if rng.random() < 0.2:
            nodes[name]["detention_hours"] = 7
    links += [{"start": start, "end": end} for start, end in ends]
    for link in links:
        if link.setdefault("kind", "pipe") == "pipe":
            link |= {"breaks_per_year": rng.uniform(0.1, 1), "repair_hours": rng.choice([8, 20, 40])}
            link["repair_sd_hours"] = rng.choice([np.nan, 6])
    network = Network(pd.DataFrame(nodes.values(), index=list(nodes)), pd.DataFrame(links).rename(index="P{}".format))
    return waterrisk.Study(
        network=network,
        equipment=tuple(equipment),
        zones=dict.fromkeys(towns, "Z"),
        monthly_demand=rng.choice([None, *[(0.85,) * 9 + (1.45,) * 3] * 2]),
        hourly_demand=rng.choice([None, None, (0.6,) * 8 + (1.2,) * 16]),
    )


def registered(study):
    """The two risks of each node, and the cut sets."""
    model = RiskModel(search.find_cut_sets(study))
    risks = np.transpose([model.loss_at_nodes(it) * model.cut_sets.demand for it in (Loss.TIME_DRY, Loss.SHORTFALL)])
    return dict(zip(study.network.nodes.index, risks.tolist(), strict=True)), model.cut_sets


def has_sets_within_larger_ones(cut_sets):
    """Whether a cut set of three or more holds a smaller one. Only the tree takes off the time that they overlap."""
    return any(
        len(small.routes) < len(large.routes) and all(large.units.intersection(it) for it in small.routes)
        for large in cut_sets.dry.where(cut_sets.dry.size > 2)
        for small in cut_sets.dry
        if small.start < large.stop and large.start < small.stop
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_tops_give_the_register_with_limits_tanks_and_seasons(seed):
    rows, cut_sets = registered(study := waterworks(seed))
    tops, (dry, short) = read_back(study, node="N0"), rows["N0"]
    assert tops["node_N0"] == approx(dry, rel=5e-3 if has_sets_within_larger_ones(cut_sets) else 1e-6)
    assert tops.get("node_N0_short", 0) == approx(short, rel=1e-6)
    assert read_back(study, zone="Z").get("zone_Z_short", 0) == approx(sum(it[1] for it in rows.values()), rel=1e-6)


def test_six_wells_of_which_four_are_needed_are_one_voting_gate(folder, run):
    study = CASES / "supply/six-wells-need-four/study.toml"
    text = run("supply-tree", study, "--node", "Town").out
    (vote,) = [it for it in faulttree.parse(text).gates.values() if it.label.startswith("Any")]
    assert vote.label.startswith("Any 3 of 6 sources") and (vote.formula.needed, len(vote.formula.inputs)) == (3, 6)
    (folder / "town.ft").write_text(text, encoding="utf-8")
    total, out = sum(it["risk"] for it in json.loads(run("tree", "town.ft", "--json").out)["tops"]), 2 * 168 / 8760
    result = waterrisk.assess(study)
    assert total == approx(result.summary["total_risk_m3_per_day"]) == approx(20 * 750 * out**3 + 3000 * out**6)
    assert any(it.startswith("Any 3 of 6") for it in labelled(result.zone_trees["PZ1"]))


def pumps_on_one_grid(text):
    """Two of three pumps are needed, and each has this tree."""
    study = waterrisk.load_study(CASES / "supply/two-of-three-pumps/study.toml")
    grid = "event grid rate = 2/yr repair = 12 h\nevent motor rate = 2/yr repair = 48 h\n"
    tree = AttachedTree(faulttree.parse(grid + text), "out", "made-up.ft", frozenset(["grid"]))
    pumps = tuple(Equipment("pump", f"P{number}", 0, 0, tree=tree) for number in (1, 2, 3))
    links = study.network.links
    links = links.assign(breaks_per_year=links["breaks_per_year"].where(links["kind"] == "pipe"))
    return replace(study, network=replace(study.network, links=links), equipment=pumps)


def test_a_power_cut_that_stops_every_pump_is_no_shortfall():
    tops = read_back(pumps_on_one_grid("top out = grid or motor"), node="Town")
    motor = 2 * 48 / 8760
    assert tops == approx({"node_Town": 3000 * (2 * 12 / 8760 + motor**3), "node_Town_short": 3 * 1500 * motor**2})


@pytest.mark.parametrize(
    "text",
    [
        "event stuck probability = 0.3\ntop out = motor or (grid and stuck)",
        "event generator rate = 0.01/h repair = never\ntop out = motor or standby(grid, generator, 0.1)",
        "event b rate = 2/yr repair = 48 h\ncommon c = beta_factor(0.2, motor, b)\ntop out = grid or (motor and b)",
    ],
)
def test_shared_events_give_the_registers_shortfall(text):
    study = pumps_on_one_grid(text)
    tree, short = waterrisk.supply_tree(study, node="Town"), registered(study)[0]["Town"][1]
    assert faulttree.analyse(tree)["node_Town_short"].risk == approx(short)
    assert "shortfall risk of" not in tree.description


def test_the_header_says_where_a_back_up_behind_a_tank_makes_the_shortfall_differ():
    study = pumps_on_one_grid("event spare rate = 0.01/h repair = never\ntop out = grid or standby(motor, spare, 0.1)")
    nodes = study.network.nodes.copy()
    nodes.loc["H", ["kind", "volume_m3"]] = "tank", 500
    study = replace(study, network=replace(study.network, nodes=nodes))
    tree, short = waterrisk.supply_tree(study, node="Town"), registered(study)[0]["Town"][1]
    assert stated(tree) == approx([faulttree.analyse(tree)["node_Town_short"].risk, short], rel=5e-4)
