import json
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pytest import approx

import waterrisk
from network.valves import trials
from network.valves.layout import free_places
from tests.network.stuck_valves import outages
from tests.paths import SHARED, WNTR_NETWORKS, needs_shared
from tests.waterrisk.random_studies import random_study, seeds, storages
from waterrisk.scenarios import AddValve, MaintainValves, Replace, Scenario
from waterrisk.study.model import CriticalCustomer

DEMAND, CUSTOMERS = "demand_lost_per_break_m3_per_day", "customers_per_break"
AS_IN_THE_PAPER = {"weights": "uniform", "storage": "unlimited"}


def sticky_study(seed, storage, most=4):
    """A few valves may stick, links that are valves among them, and now and then a pipe that stands for one."""
    rng = random.Random(seed)
    study = random_study(seed, storage=storage, order=1)
    links = study.network.links
    links = links.assign(isolates=links.isolates | np.array([rng.random() < 0.08 for _ in links.index]))
    ends = [(it.Index, node) for it in links[~links.isolates].itertuples() for node in (it.start, it.end)]
    valves = [*(it for it in ends if rng.random() < 0.45), *links.index[links.isolates]] or ends[:1]
    reliability = dict.fromkeys(valves, 1.0)
    reliability.update({it: rng.choice([0, 0.3, 0.9, 0.9]) for it in rng.sample(valves, min(most, len(valves)))})
    rows = [(*(it if isinstance(it, tuple) else (it, links.end[it])), r) for it, r in reliability.items()]
    table = pd.DataFrame(rows, columns=["link", "node", "reliability"])
    return replace(study, network=replace(study.network, links=links, valves=table)), reliability


def losses(study, reliability):
    """Rows of a break's chance and the demand that it leaves dry."""
    links, demand = study.network.links, study.network.nodes.demand_m3_per_day
    total = links.breaks_per_year[links.kind == "pipe"].sum()
    return [
        (
            chance * links.breaks_per_year[pipe] / total,
            sum(demand[n] for n, h in dry.items() if h < links.repair_hours[pipe]),
        )
        for pipe, rows in outages(study.network, study.storage, reliability).items()
        for chance, dry in rows
    ]


def mean(rows):
    return sum(chance * loss for chance, loss in rows)


@pytest.mark.parametrize(("reliability", "expected"), [(1, 871.43), (0.9, 984.72), (0.5, 1524.55)])
def test_the_seven_pipe_table_is_exact(folder, reliability, expected):
    summary = waterrisk.valves(
        "network.inp", valves="valves.csv", valve_reliability=reliability, **AS_IN_THE_PAPER
    ).summary
    assert (summary[DEMAND], summary[f"{DEMAND}_standard_error"]) == (approx(expected, abs=0.005), 0)


@needs_shared
@pytest.mark.parametrize(
    ("reliability", "expected", "error"), [(1, 101.67, 0.002), (0.9, 110.2, 0.7), (0.5, 163.0, 0.8)]
)
def test_the_ky24_table(reliability, expected, error):
    model = SHARED / "networks/ky24_v.inp"
    summary = waterrisk.valves(model, valve_links="TCV", valve_reliability=reliability, **AS_IN_THE_PAPER).summary
    assert summary[DEMAND] == approx(expected, abs=2.5 * error)
    assert summary[f"{DEMAND}_standard_error"] <= 0.005 * expected


@settings(max_examples=30)
@given(seeds, storages)
def test_mean_tail_and_maintenance_equal_full_enumeration(seed, storage):
    study, reliability = sticky_study(seed, storage, most=3)
    study = replace(study, use_per_head_litres_per_day=1000)
    result, rows = waterrisk.valves(study, threshold=500), losses(study, reliability)
    assert result.summary[DEMAND] == approx(mean(rows), abs=1e-9)
    assert result.summary["chance_over_threshold"] == approx(sum(p for p, loss in rows if loss > 500), abs=1e-12)
    percentile = min(x for _, x in [(0, 0), *rows] if sum(p for p, loss in rows if loss > x + 1e-9) <= 0.05)
    assert result.summary["customers_95th_percentile"] == approx(percentile)
    for row in result.valves.query("reliability < 1").itertuples():
        valve = row.link if row.link in reliability else (row.link, row.node)
        saved = mean(rows) - mean(losses(study, {**reliability, valve: 1}))
        assert row.demand_saved_per_break_m3_per_day == approx(saved, abs=1e-7)


@settings(max_examples=40)
@given(seeds, storages)
def test_the_register_equals_full_enumeration(seed, storage):
    study, reliability = sticky_study(seed, storage)
    links, demand = study.network.links, study.network.nodes.demand_m3_per_day
    hospital = CriticalCustomer("hospital", demand.index[-1])
    result = waterrisk.assess(replace(study, critical_customers=(hospital,)))
    risk, rate, cuts = {}, dict.fromkeys(demand.index, 0), 0
    for pipe, rows in outages(study.network, storage, reliability).items():
        breaks, repair, risk[pipe] = links.breaks_per_year[pipe], links.repair_hours[pipe], 0
        for chance, hours in rows:
            dry = {node: repair - h for node, h in hours.items() if h < repair}
            risk[pipe] += chance * breaks / 8760 * sum(demand[node] * h for node, h in dry.items())
            rate.update({node: rate[node] + chance * breaks for node in dry})
            cuts += chance * breaks * any(demand[node] > 0 for node in dry)
    assert result.pipes.set_index("pipe").risk_m3_per_day.to_dict() == approx(risk)
    assert result.nodes.set_index("node").outages_per_year.to_dict() == approx(rate)
    assert result.summary["supply_cuts_per_year"] == approx(cuts)
    assert result.critical_customers.outages_per_year.sum() == approx(rate[hospital.node])


@settings(max_examples=25)
@given(seeds, storages)
def test_the_loss_per_break_is_the_registers(seed, storage):
    rule, reliability = random.Random(seed).choice(["mean", "distribution"]), [1, 0.8][seed % 2]
    study = (
        random_study(seed, storage=storage, detention_rule=rule) if reliability == 1 else sticky_study(seed, storage)[0]
    )
    study = replace(study, valve_reliability=reliability)
    pipes = waterrisk.assess(study).pipes
    for weights, shares in [("rate", pipes.breaks_per_year), ("uniform", None)]:
        summary = waterrisk.valves(study, weights=weights).summary
        expected = [np.average(pipes[name], weights=shares) for name in ("customers_out", "demand_lost_m3_per_day")]
        assert [summary[CUSTOMERS], summary[DEMAND]] == approx(expected, rel=1e-12, abs=1e-9)


def test_a_simulation_is_unbiased_and_knows_its_error(folder, monkeypatch):
    study = waterrisk.load_study("network.inp", valves="valves.csv", valve_reliability=0.75, order=1)
    exact, risk = waterrisk.valves(study), waterrisk.assess(study).summary["risk_m3_per_day"]
    monkeypatch.setattr(trials, "MOST_VALVES_TO_ENUMERATE", 0)
    scores = []
    for seed in range(20):
        drawn = waterrisk.valves(study, seed=seed, precision=0.002)
        register = waterrisk.assess(study, seed=seed, valve_trials=1000).summary
        assert 0 < drawn.summary[f"{DEMAND}_standard_error"] <= 0.002 * drawn.summary[DEMAND]
        best = drawn.valves.iloc[0]
        scores.append(
            [
                (drawn.summary[DEMAND] - exact.summary[DEMAND]) / drawn.summary[f"{DEMAND}_standard_error"],
                (register["risk_m3_per_day"] - risk) / register["risk_standard_error_m3_per_day"],
                (best.customers_saved_per_break - exact.valves.customers_saved_per_break[0])
                / best.customers_saved_standard_error,
            ]
        )
    assert np.abs(np.mean(scores, axis=0)).max() < 0.7
    assert np.std(scores, axis=0) == approx(1, abs=0.45)
    assert waterrisk.valves(study, seed=19, precision=0.002).valves.equals(drawn.valves)


@settings(max_examples=8)
@given(seeds, storages)
def test_one_new_valve_is_the_best_of_all_places(seed, storage):
    study = replace(sticky_study(seed, storage, most=3)[0], valve_reliability=0.8)
    places = free_places(study.network).to_numpy()
    if not len(places):
        return
    each = [waterrisk.assess(AddValve(*place).apply(study)).pipes for place in places]
    least = min(np.average(it.demand_lost_m3_per_day, weights=it.breaks_per_year) for it in each)
    assert waterrisk.valves(study, add=1).summary["after"][DEMAND] == approx(least, abs=1e-6)


def test_two_new_valves_cut_a_ring_that_one_cannot(folder):
    inlet = pd.DataFrame({"link": ["P1"], "node": ["N1"]})
    ring = waterrisk.load_study("network.inp", valves=inlet, valve_reliability=0.9)
    links = ring.network.links.drop(["P6", "P7"])
    ring = replace(ring, network=replace(ring.network, links=links))
    one, two = (waterrisk.valves(ring, add=count) for count in (1, 2))
    places = free_places(ring.network).to_numpy().tolist()
    pairs = [Scenario("", [AddValve(*a), AddValve(*b)]) for n, a in enumerate(places) for b in places[:n]]
    each = [waterrisk.assess(pair.apply(ring), order=1).pipes for pair in pairs]
    least = min(np.average(it.demand_lost_m3_per_day, weights=it.breaks_per_year) for it in each)
    assert two.summary["after"][DEMAND] == approx(least)
    assert two.new_valves.demand_saved_per_break_m3_per_day.sum() == approx(two.summary[DEMAND] - least)
    assert least < one.summary["after"][DEMAND]


@needs_shared
def test_23_placed_valves_beat_23_at_random_on_ky8():
    model, options = SHARED / "networks/ky8_v.inp", {"valve_links": "TCV", "valve_reliability": 0.9, **AS_IN_THE_PAPER}
    result = waterrisk.valves(model, add=23, **options)
    places = free_places(result.study.network)
    placed, *chance = (
        waterrisk.valves(model, valves=table, seed=77, **options).summary[DEMAND]
        for table in [result.new_valves, *(places.sample(23, random_state=seed) for seed in range(4))]
    )
    assert placed <= (1 - 0.39) * np.mean(chance)


def test_layouts_share_their_random_numbers(tmp_path):
    study = waterrisk.load_study(waterrisk.copy_example("net3", tmp_path), valve_reliability=0.9)
    present = study.network.valves
    layouts = {"reordered": present[::-1], "fewer": present[present.index % 5 > 0]}
    table = waterrisk.valves(study, compare=layouts, precision=0.02).compare.set_index(["layout", "valve_reliability"])
    assert table.loc["reordered", ["customers_difference_low", "customers_difference_high"]].abs().max().max() == 0
    fewer = table.loc["fewer"]
    assert (fewer.customers_difference_low > 0).all()
    assert fewer.customers_per_break.is_monotonic_decreasing
    assert fewer.customers_difference.tolist() == approx((fewer[CUSTOMERS] - table.loc["present", CUSTOMERS]).tolist())


def test_low_pressure_is_that_of_the_merged_segments(tmp_path):
    options = {"hydraulics": True, "required_pressure_m": 31.64, "at": "11:00", "storage": "none", "order": 1}
    valves = waterrisk.load_study(waterrisk.copy_example("net3", tmp_path)).network.valves
    model, sticks = WNTR_NETWORKS / "Net3.inp", valves.index % 40 == 5
    half = valves.assign(reliability=np.where(sticks, 0.5, 1))
    names = [valves.drop(valves.index[sticks][[n for n in range(3) if gone >> n & 1]]) for gone in range(8)]
    each = [waterrisk.assess(model, valves=table, **options) for table in names]
    out = np.mean([(it.pipes.customers_out + it.pipes.customers_under_pressure).mean() for it in each])
    summary = waterrisk.valves(model, valves=half, weights="uniform", **options).summary
    assert summary[CUSTOMERS] == approx(out)
    assert 0 < summary["customers_under_pressure_per_break"] < out
    pressure = waterrisk.assess(model, valves=half, **options).summary["pressure_risk_m3_per_day"]
    assert pressure == approx(np.mean([it.summary["pressure_risk_m3_per_day"] for it in each]), rel=1e-3)


def test_the_shut_off_list(run):
    result = waterrisk.shut_off("network.inp", "P3", valves="valves.csv")
    assert sorted(result.valves[["link", "node", "close_next"]].to_numpy().tolist()) == [
        ["P3", "N1", "P2 at N1"],
        ["P5", "N3", "P5 at N4"],
        ["P6", "N3", ""],
    ]
    assert result.nodes.set_index("node").in_segment.to_dict() == {"N3": True, "N5": False, "N6": False}
    assert result.nodes.demand_m3_per_day.sum() == approx(1400)
    shown = run("shut-off", "network.inp", "P3", "--valves", "valves.csv")
    assert "P2 at N1" in shown.out
    assert "no pipe 'P9'" in run("shut-off", "network.inp", "P9").err


def test_a_valve_programme_is_ranked_beside_a_replacement(run, write, folder):
    assert (
        run("valves", "network.inp", "--valves", "valves.csv", "--reliability", 0.9, "--add", 2, "--out", "v").status
        == 0
    )
    after = json.loads((folder / "v/summary.json").read_text())["after"][DEMAND]
    assert waterrisk.valves("network.inp", valves="v/all_valves.csv", valve_reliability=0.9).summary[DEMAND] == approx(
        after
    )
    write(
        "study.toml",
        'version = 1\n[network]\nmodel = "network.inp"\nvalves = "valves.csv"\nvalve_reliability = 0.9\n'
        "[costs]\nvalve = 5000\nvalve_maintenance = 300\n"
        '[[scenarios]]\nname = "new"\nadd_valves_from = "v/new_valves.csv"\n'
        '[[scenarios]]\nname = "all"\nmaintain_valves = {}\n'
        '[[scenarios]]\nname = "P5"\nmaintain_valves = "P5"\n'
        '[[scenarios]]\nname = "main"\nreplace = "P1"\n',
    )
    table = waterrisk.rank("study.toml", propose=0).ranking.set_index("scenario")
    assert table.cost[["new", "all", "P5"]].tolist() == [10000, 1800, 600]
    assert table.risk_m3_per_day["all"] == approx(0.39189, abs=1e-3)
    for name, options in [("new", {"valves": "v/all_valves.csv"}), ("main", {"scenario": "main"})]:
        assert table.risk_m3_per_day[name] == approx(
            waterrisk.assess("study.toml", **options).summary["risk_m3_per_day"]
        )
    assert 0 < table.reduction_m3_per_day["P5"] < table.reduction_m3_per_day["all"]
    with pytest.raises(waterrisk.InputError, match="every valve is taken as closing"):
        waterrisk.rank("network.inp", [Scenario("m", [MaintainValves(), Replace("P1")])], valves="valves.csv")
    assert "takes every valve as closing" in waterrisk.supply_tree("study.toml", node="N4").description


@pytest.mark.parametrize(
    ("table", "flags", "status", "words"),
    [
        ("link,node\nP2,N1\n", ["--reliability", "90"], 0, "90 was read as 90%"),
        ("link,node\nP2,N1\n", ["--reliability", "9"], 2, "from 0 to 1"),
        ("link,node\nP2,N1\n", ["--reliability", "-0.1"], 2, "from 0 to 1"),
        ("link,node\nP2,N1\n", [], 0, "taken as 95.9%"),
        ("link,node\nP2,N1\nP2,N1\n", [], 0, "listed again and counted once: row 3"),
        ("link,node,reliability\nP2,N1,0.9\nP2,N1,0.8\n", [], 2, "row 3, column 'reliability': this valve is already"),
        ("link,node,reliability\nP2,N1,90\nP3,N1,80\n", [], 0, "read as percentages"),
        ("link,node,reliability\nP2,N1,90\nP3,N1,0.8\n", [], 2, "row 2, column 'reliability': 90 is over 1"),
        ("link,node,reliability (%)\nP2,N1,120\n", [], 2, "120 is no chance"),
        ("link,node,reliability\nP2,N1,80%\nP3,N1,\n", [], 0, "took the mean of the others, 80%"),
        ("link,node\nP2,\n", [], 2, "row 2, column 'node': the cell is blank"),
        ("link,node\nP2,N1\n", ["--add", "14"], 2, "only 13 link ends have none"),
        ("link,node\nP2,N1\n", ["--add", "13"], 0, "new valves gain anything"),
        ("link,node\nP2,N1\n", ["--weights", "length"], 2, "Use rate or uniform"),
    ],
)
def test_slips_are_reported_or_refused(run, write, table, flags, status, words):
    found = run("valves", "network.inp", "--valves", write("mine.csv", table), *flags, "--out", "out")
    assert (found.status, words in found.err) == (status, True), found.err


def test_a_table_with_only_a_few_of_the_valves_is_warned_of(tmp_path):
    study = waterrisk.copy_example("net3", tmp_path)
    few = pd.read_csv(tmp_path / "valves.csv", dtype=str).head(3)
    assert "pipes in one segment" not in str(waterrisk.shut_off(study, "231").warnings)
    assert "of the 117 pipes in one segment" in str(waterrisk.assess(study, valves=few, order=1).summary["warnings"])


def test_a_shut_off_list_says_when_its_valves_are_assumed(folder):
    assert "may not exist" in str(waterrisk.shut_off("network.inp", "P2").warnings)
    assert "may not exist" not in str(waterrisk.shut_off("network.inp", "P2", valves="valves.csv").warnings)


def test_a_fraction_with_a_percent_sign_is_queried(folder):
    assert "Did you mean 90%?" in str(waterrisk.load_study("network.inp", valve_reliability="0.9%").warnings)
