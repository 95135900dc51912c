from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from pytest import approx

import faulttree
import waterrisk
from tests.network.brute_force import BruteForce
from tests.paths import FORMATS, PUBLISHED
from tests.waterrisk.random_studies import random_study, seeds
from waterrisk import InputError
from waterrisk.scenarios import AddValve, Connect, Duplicate, Reline, Replace, Scenario, SetStorage, ShortenRepairs

W_DISTRICT = PUBLISHED / "w-district" / "study.toml"


def after(study, *works):
    return waterrisk.assess(Scenario("test", works).apply(study))


def pipe(result, name):
    return result.pipes.set_index("pipe").loc[name]


@pytest.fixture
def seven(folder):
    return waterrisk.load_study("network.inp", valves="valves.csv", order=1)


@pytest.mark.parametrize(("zone", "saving"), [("D", 9.09), ("C", 4.86), ("B", 4.06)])
def test_a_connection_on_the_printed_trees(zone, saving):
    text = (PUBLISHED / "w-district" / "as-printed.ft").read_text()
    text += f"event route rate = 3.75e-5/h repair = 16.84 h\ntop both = {zone} and route\n"
    tops = faulttree.analyse(faulttree.parse(text))
    left = tops["both"].unavailability / tops[zone].unavailability
    assert tops[zone].risk * (1 - left) == approx(saving, abs=0.01)


def test_a_second_source_at_d_feeds_the_whole_district():
    result = after(waterrisk.load_study(W_DISTRICT), Connect("D", breaks_per_year=0.086, repair_hours=16.95))
    zones = result.zones.set_index("zone").risk_m3_per_day
    assert result.summary["risk_m3_per_day"] < 0.07
    assert zones["A"] == approx(0.0352, abs=1e-4)


def test_an_emergency_link_ends_each_outage_after_its_switching_time():
    study = waterrisk.load_study(W_DISTRICT, order=1)
    result = after(study, Connect("D", breaks_per_year=0, switching_hours=8))
    upstream = 0.1495332 + 0.1119528 + 0.3154476 + 0.7359276
    zone = result.zones.set_index("zone").loc["D"]
    assert zone.outages_per_year == approx(upstream + 0.0860232)
    assert zone.risk_m3_per_day == approx((upstream * 8 + 0.0860232 * (8 - 6)) / 8760 * 11398.8)
    assert pipe(after(study, Connect("D", breaks_per_year=0, switching_hours=5)), "WT").risk_m3_per_day == 0


@settings(max_examples=40)
@given(seeds)
def test_an_emergency_link_equals_brute_force(seed):
    study = random_study(seed, storage="none", order=1)
    closed = BruteForce(study.network, "none")
    node = sorted(closed.supplied)[seed % len(closed.supplied)]
    always = Connect(node, breaks_per_year=0).apply(study).network
    opened, demand = BruteForce(always, "none"), study.network.nodes.demand_m3_per_day
    if opened.supplied - closed.supplied != {f"source for {node}"} or not closed.sources <= opened.sources:
        return
    result = after(study, Connect(node, breaks_per_year=0, switching_hours=6))
    for row in result.pipes[result.pipes["pipe"].isin(study.network.links.index)].itertuples():
        first, later = (demand[list(it.hours(it.segment[row.pipe]))].sum() for it in (closed, opened))
        volume = first * min(row.repair_hours, 6) + later * max(row.repair_hours - 6, 0)
        assert row.risk_m3_per_day == approx(row.breaks_per_year / 8760 * volume, abs=1e-12)


def test_the_reinforcement_of_the_cherry_hill_segment(write):
    table = pd.read_csv(PUBLISHED / "cherry-hill-pipes.csv").head(7)
    write(
        "nodes.csv",
        "node,kind,demand_m3_per_day,customers\nn0,source,,\n"
        + "".join(f"n{n},,,\n" for n in range(1, 7))
        + "n7,,9,1182\n",
    )
    table.assign(start=[f"n{n}" for n in range(7)], end=[f"n{n + 1}" for n in range(7)]).to_csv(
        "links.csv", index=False
    )
    write("valves.csv", "link,node\n84,n0\n")
    study = 'version = 1\n[network]\nnodes = "nodes.csv"\nlinks = "links.csv"\nvalves = "valves.csv"\n'
    study += '[[scenarios]]\nname = "14 in"\n'
    study += f"replace = {{ pipes = {table['pipe'].tolist()}, diameter_mm = 355.6 }}"
    result = waterrisk.rank(write("study.toml", study), replacement_factor=1)
    assert (result.summary["encos"], result.summary["encos"] - result.ranking.encos_reduction[0]) == approx(
        (101.4, 68.1), abs=0.1
    )
    assert result.ranking.cost[0] == approx(1.1 * 14**1.24 * table.length_ft.sum())


def test_a_new_pipe_has_its_models_rate_at_age_0_or_a_factor(folder):
    facts = pd.DataFrame({"pipe": ["P1", "P2"], "installed": 1990, "breaks_per_year": [None, 2]})
    aged = waterrisk.load_study("network.inp", pipes=facts, break_model="exponential")
    result = after(aged, Replace(["P1", "P2", "P3"]), Replace("P2"))
    assert [pipe(result, name).breaks_per_year for name in ("P1", "P2", "P3")] == approx([3.45e-7, 0.2, 3.45e-7])
    plain = waterrisk.load_study("network.inp", replacement_factor=0.25)
    assert pipe(after(plain, Replace("P1")), "P1").breaks_per_year == approx(0.25 * 0.069997, rel=1e-4)
    assert pipe(after(plain, Replace("P1", diameter_mm=400)), "P1").repair_hours == 12.22


def test_relining_and_quicker_repairs(seven):
    before = pipe(waterrisk.assess(seven), "P1").risk_m3_per_day
    works = [
        Reline("P1"),
        Reline("P1", factor=0.3),
        ShortenRepairs(factor=0.75),
        ShortenRepairs("P1", hours=4.02),
        ShortenRepairs(hours=20),
    ]
    assert [pipe(after(seven, work), "P1").risk_m3_per_day / before for work in works] == approx(
        [0.5, 0.3, 0.75, 0.5, 1]
    )


def test_a_duplicate_is_valved_so_that_either_main_serves(seven):
    result = after(seven, Duplicate("P7"))
    assert [pipe(result, name).demand_lost_m3_per_day for name in ("P6", "P7", "P7 twin")] == approx([1100, 0, 0])
    assert pipe(result, "P7 twin").breaks_per_year == approx(0.1 * pipe(result, "P7").breaks_per_year)


def test_a_new_valve_equals_a_longer_valve_table(seven, write, folder):
    write("more.csv", (folder / "valves.csv").read_text() + "P7,N5\n")
    expected = waterrisk.assess("network.inp", valves="more.csv", order=1).pipes
    pd.testing.assert_frame_equal(after(seven, AddValve("P7", "N5")).pipes, expected)


def test_storage_and_the_study_is_left_unchanged():
    study = waterrisk.load_study(W_DISTRICT)
    for work in (SetStorage("W", detention_hours=12), SetStorage("W", volume_m3=37823.11 / 2)):
        assert pipe(after(study, work), "WT").risk_m3_per_day == approx(6.296 * 4.95 / 16.95, abs=1e-3)
    assert waterrisk.assess(study).summary["risk_m3_per_day"] == approx(66.597, abs=1e-3)


def test_a_stored_study_with_every_kind_of_scenario():
    study = waterrisk.load_study(FORMATS / "study-1" / "works.toml")
    works = {scenario.name: scenario.works for scenario in study.scenarios}
    assert works["renew"] == (Replace(["main"], diameter_mm=400, material="PE"), Reline(["spur"], factor=0.4))
    assert works["both"] == (*study.scenarios[:2], SetStorage("T", volume_m3=60), ShortenRepairs(hours=6))
    assert works["loop"] == (
        Duplicate(["spur"]),
        Connect("C", "A", length_m=200, diameter_mm=100, switching_hours=2, one_way=True),
        AddValve("main", "A"),
    )
    costs = waterrisk.rank(study, propose=0).ranking.set_index("scenario").cost
    assert costs.to_dict() == approx(
        {"renew": 1000 * 500 + 500 * 40, "loop": 700 * 100 + (4 + 2 + 1) * 3000, "both": 1e6}
    )
    assert (study.replacement_factor, study.reline_factor, study.new_material, study.seed) == (0.2, 0.6, "PVC", 7)
    assert waterrisk.assess(FORMATS / "study-1" / "works.toml", scenario="loop").summary["pipe_count"] == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('replace = ["P11"]', "scenario 'x': the network has no pipe 'P11'. Did you mean 'P1'"),
        ('replcae = ["P1"]', "line 6: unknown key 'replcae'.*Did you mean 'replace'"),
        ('replace = { pipes = "P1", diametre_mm = 100 }', "line 6.*Did you mean 'diameter_mm'"),
        ('reline = { pipes = "P1", factor = 50 }', "line 6: factor = 50 is not allowed"),
        ('replace = "P1"\ncost = -5', "line 7: cost = -5"),
        ("replace = []", "does nothing"),
        ('connect = { node = "N1" }', "length_m and diameter_mm"),
        ('connect = { node = "N1", other = "N1", breaks_per_year = 0 }', "to itself"),
        ('add_valves = { link = "P1", node = "N1" }', "no valve data"),
        ('storage = { tank = "N1", volume_m3 = 5 }', "no tank 'N1'"),
        ("repairs = {}", "either hours or a factor"),
        ('combine = ["y"]', "no scenario above it"),
        ('replace = "P1"\n[[scenarios]]\nname = "x"\nreplace = "P2"', "two scenarios"),
    ],
)
def test_faults_in_a_scenario(write, text, message):
    write("study.toml", f'version = 1\n[network]\nmodel = "network.inp"\n[[scenarios]]\nname = "x"\n{text}\n')
    with pytest.raises(InputError, match=message):
        waterrisk.rank("study.toml")


def test_the_order_is_the_same_for_all_scenarios(folder, monkeypatch):
    monkeypatch.setattr("waterrisk.risk.search.MOST_UNITS_FOR_PAIRS", 7)
    study, twin = waterrisk.load_study("network.inp"), Scenario("twin", [Duplicate("P1")])
    expected = waterrisk.assess(twin.apply(replace(study, order=2))).summary["risk_m3_per_day"]
    assert waterrisk.rank(study, [twin]).ranking.risk_m3_per_day[0] == approx(expected, rel=1e-12)
