import re
from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import faulttree
import waterrisk
from tests.network.brute_force import BruteForce
from tests.paths import CASES, PUBLISHED
from tests.waterrisk.random_studies import random_study, seeds, storages


@given(seeds, storages)
def test_single_failures_equal_brute_force(seed, storage):
    study = random_study(seed, storage=storage, order=1)
    result, brute = waterrisk.assess(study), BruteForce(study.network, storage)
    demand = study.network.nodes.demand_m3_per_day
    outages = dict.fromkeys(demand.index, 0)
    for pipe in result.pipes.itertuples():
        dry = {
            n: pipe.repair_hours - h for n, h in brute.hours(brute.segment[pipe.pipe]).items() if h < pipe.repair_hours
        }
        assert pipe.demand_lost_m3_per_day == approx(demand[list(dry)].sum(), abs=1e-9)
        volume = sum(demand[node] * hours for node, hours in dry.items())
        assert pipe.risk_m3_per_day == approx(pipe.breaks_per_year / 8760 * volume)
        outages.update({node: outages[node] + pipe.breaks_per_year for node in dry})
    assert result.nodes.set_index("node").outages_per_year.to_dict() == approx(outages)


# These oracles stop at two failures. Larger cut sets have theirs in test_parallel.py.
pairs_alone = patch("waterrisk.risk.search.with_larger_cuts", lambda cut_sets, *_: cut_sets)


@pairs_alone
@given(seeds)
def test_pairs_equal_brute_force_and_split_their_risk_equally(seed):
    study = random_study(seed, storage="none", order=2)
    brute, demand = BruteForce(study.network, "none"), study.network.nodes.demand_m3_per_day
    pipes = study.network.links.query("kind == 'pipe'")
    down = pipes.breaks_per_year / 8760 * pipes.repair_hours
    alone = {pipe: set(brute.hours(brute.segment[pipe])) for pipe in pipes.index}
    risk = {pipe: down[pipe] * demand[list(dry)].sum() for pipe, dry in alone.items()}
    for a, b in combinations(pipes.index, 2):
        extra = set(brute.hours(brute.segment[a] | brute.segment[b])) - alone[a] - alone[b]
        for pipe in (a, b):
            risk[pipe] += down[a] * down[b] * demand[list(extra)].sum() / 2
    assert waterrisk.assess(study).pipes.set_index("pipe").risk_m3_per_day.to_dict() == approx(risk, rel=1e-9)


@pairs_alone
@settings(max_examples=40)
@given(seeds)
def test_pairs_behind_tanks_equal_brute_force(seed):
    study = random_study(seed, storage="volume", order=2)
    brute, demand = BruteForce(study.network, "volume"), study.network.nodes.demand_m3_per_day
    pipes = study.network.links.query("kind == 'pipe'")
    alone = {pipe: brute.hours(brute.segment[pipe]) for pipe in pipes.index}
    risk = 0
    for pair in combinations(pipes.index, 2):
        for node, hours in brute.hours(brute.segment[pair[0]] | brute.segment[pair[1]]).items():
            # Each break is older than the pair's hours, not yet mended, and too young to dry the node by itself.
            ages = [max(min(pipes.repair_hours[it], alone[it].get(node, np.inf)) - hours, 0) for it in pair]
            risk += demand[node] * np.prod(ages) * np.prod([pipes.breaks_per_year[it] / 8760 for it in pair])
    assert waterrisk.assess(study).summary["risk_from_pairs_m3_per_day"] == approx(risk, rel=1e-6, abs=1e-13)


def test_two_pumps_behind_a_tank():
    study = CASES / "trees" / "two-pumps" / "study.toml"
    town = waterrisk.assess(study).nodes.set_index("node").loc["Town"]
    (top,) = faulttree.analyse(waterrisk.supply_tree(study, node="Town")).values()
    assert (town.risk_m3_per_day, town.outages_per_year, town.outage_hours) == approx((0.150, 0.0219, 12), rel=1e-3)
    assert (top.risk, top.rate_per_hour * 8760) == approx((town.risk_m3_per_day, town.outages_per_year))


@settings(max_examples=60)
@given(seeds, storages, st.sampled_from([2, 2, 1]), st.booleans(), st.sampled_from(["mean", "distribution"]))
def test_a_nodes_printed_tree_gives_its_row(seed, storage, order, equipped, rule):
    study = random_study(seed, storage=storage, order=order, equipped=equipped, detention_rule=rule)
    for row in waterrisk.assess(study).nodes.query("supplied").head(4).itertuples():
        (top,) = faulttree.analyse(faulttree.parse(waterrisk.supply_tree(study, node=row.node).to_text())).values()
        found = (top.rate_per_hour * 8760, top.repair_hours or 0, top.risk)
        assert found == approx((row.outages_per_year, row.outage_hours, row.risk_m3_per_day), rel=1e-6, abs=1e-13)


@settings(max_examples=40)
@given(seeds, storages)
def test_every_table_sums_to_the_total(seed, storage):
    result = waterrisk.assess(random_study(seed, storage=storage, equipped=True))
    total, of_equipment = result.summary["risk_m3_per_day"], result.equipment.risk_m3_per_day.sum()
    assert [table.risk_m3_per_day.sum() + of_equipment for table in (result.pipes, result.segments)] == approx(
        [total] * 2
    )
    for table in (result.nodes, result.zones):
        product = table.outages_per_year / 8760 * table.outage_hours * table.demand_m3_per_day
        assert (product.tolist(), product.sum()) == (approx(table.risk_m3_per_day.tolist()), approx(total))


@settings(max_examples=40)
@given(seeds)
def test_a_zones_tree_has_the_cut_sets_of_any_of_its_nodes(seed):
    study = random_study(seed, storage="none", order=2)
    brute, nodes = BruteForce(study.network, "none"), study.network.nodes
    served = set(nodes.index[nodes.demand_m3_per_day > 0][-3:]) & brute.supplied
    if not served:
        return
    tree = waterrisk.supply_tree(replace(study, zones=dict.fromkeys(served, "Z")), zone="Z")
    pipes = study.network.links.query("kind == 'pipe'").index
    cutting = [
        set(out)
        for out in [*combinations(pipes, 1), *combinations(pipes, 2)]
        if served & set(brute.hours(frozenset().union(*(brute.segment[pipe] for pipe in out))))
    ]
    minimal = {frozenset(out) for out in cutting if not any(other < out for other in cutting)}
    found = {frozenset(it.events) for it in faulttree.analyse(tree)["zone_Z"].cut_sets}
    assert {out for out in found if len(out) <= 2} == minimal
    assert all(served & set(brute.hours(frozenset().union(*(brute.segment[pipe] for pipe in out)))) for out in found)
    assert bool(tree.impacts) == (len(served) == 1)


def test_a_tree_shows_routes_and_not_a_list_of_pairs(folder):
    text = waterrisk.supply_tree("network.inp", node="N4").to_text()
    assert '"Node N4 has no water (fed from ' in text
    assert " = P1 or parallel_1\n" in text
    assert re.search(r'parallel_1 "Both routes from N1 to N4 are out" = main_\w+ and main_\w+\n', text)
    assert "= P2 or P4\n" in text
    assert "= P3 or P5\n" in text


def test_a_tree_has_a_detention_gate_where_a_reservoir_stands():
    assert "= detention(WT, 6 h)" in waterrisk.supply_tree(PUBLISHED / "w-district/study.toml", zone="D").to_text()


def test_customer_minutes_use_real_counts(folder):
    counts = pd.DataFrame({"node": [f"N{n}" for n in range(1, 7)], "customers": [30, 0, 0, 0, 0, 10]})
    result = waterrisk.assess("network.inp", customers=counts, order=1)
    one_pipe = result.pipes.breaks_per_year[0] * 8.04 * 60
    assert result.summary["customer_minutes_lost"] == approx((30 * one_pipe + 10 * 3 * one_pipe) / 40)
    assert result.pipes.set_index("pipe").customers_out[["P1", "P7", "P2"]].tolist() == [40, 10, 0]


def test_reinforcement_goes_by_encos_and_then_by_the_least_reliable_pipe(folder):
    pipes = pd.DataFrame({"pipe": ["P1", "P6", "P7"], "breaks_per_year": [0.001, 0.1, 0.2]})
    result = waterrisk.assess("network.inp", valves="valves.csv", pipes=pipes)
    queue = result.pipes.dropna(subset="reinforcement_order").sort_values("reinforcement_order")
    assert queue["pipe"].tolist() == ["P7", "P6", "P3", "P2", "P4", "P1"]


def test_detention_meets_each_assets_own_repair_time():
    assets = pd.DataFrame(
        {"asset": ["quick", "slow"], "pipe": "WT", "breaks_per_year": [3, 1], "repair_hours": [4, 10]}
    )
    result = waterrisk.assess(PUBLISHED / "w-district/study.toml", pipes=assets, order=1)
    row = result.pipes.set_index("pipe").loc["WT"]
    assert (row.breaks_per_year, row.repair_hours) == approx((4, 5.5))
    assert row.risk_m3_per_day == approx(1 / 8760 * (10 - 6) * 37823.11)
    segment = result.segments.set_index("segment").loc[row.segment]
    assert segment.customers_out == approx(row.customers_out / 4)


def test_assets_take_the_length_that_is_left_and_models_fall_back(folder):
    assets = pd.DataFrame(
        {"asset_id": ["a", "b", "c"], "model_id": "P1", "length_m": [300, None, None], "laid": [2000, 1997, None]}
    )
    result = waterrisk.assess("network.inp", pipes=assets, break_model="cohort", year=2021)
    rates = result.pipes.set_index("pipe").breaks_per_year
    assert rates["P1"] == approx(0.3 * 0.2544 + 0.1 * 0.4496 + rates["P2"] / 5, rel=1e-3)
    assert any("for 7 pipes, which took the St. Louis rate" in text for text in result.summary["warnings"])


def test_critical_customers_are_listed_with_the_pipes_that_they_depend_on(folder):
    hospitals = pd.DataFrame({"node": ["N5", "N4"], "name": ["Hospital", "School"]})
    table = waterrisk.assess("network.inp", valves="valves.csv", critical_customers=hospitals).critical_customers
    assert table.groupby("customer")["pipe"].agg(set).to_dict() == {
        "Hospital": {"P1", "P3", "P6", "P7"},
        "School": {"P1"},
    }


def test_a_node_with_no_supply_is_reported_and_left_out(folder, write):
    text = (folder / "network.inp").read_text().replace("P7 N5 N6 500 200 120 0 Open", "P7 N5 N6 500 200 120 0 Closed")
    result = waterrisk.assess(write("closed.inp", text))
    assert result.pipes.set_index("pipe").demand_lost_m3_per_day[["P1", "P7"]].tolist() == approx([1500, 0])
    assert result.summary["unsupplied_demand_m3_per_day"] == approx(600)
    assert any("No water reaches 1 node" in text and "N6" in text for text in result.summary["warnings"])
    with pytest.raises(waterrisk.InputError, match="no water reaches node N6"):
        waterrisk.supply_tree("closed.inp", node="N6")


def test_pairs_are_dropped_only_with_a_warning(folder, monkeypatch):
    monkeypatch.setattr("waterrisk.risk.search.MOST_UNITS_FOR_PAIRS", 6)
    summary = waterrisk.assess("network.inp").summary
    assert summary["cut_set_order"] == 1
    assert any("order=2" in text for text in summary["warnings"])
    none, every = (waterrisk.assess("network.inp", order=it).summary["risk_from_pairs_m3_per_day"] for it in (1, 2))
    # The search for what matters still finds the few pairs of so small a network.
    assert 0 == none < summary["risk_from_pairs_m3_per_day"] == approx(every)


def test_a_pipe_that_is_often_out_draws_a_warning(folder):
    pipes = pd.DataFrame({"pipe": ["P1"], "breaks_per_year": [20], "repair_hours": [48]})
    assert any("overstated" in text for text in waterrisk.assess("network.inp", pipes=pipes).summary["warnings"])


def test_the_distribution_rule_counts_long_repairs_that_the_mean_hides():
    pipes = pd.DataFrame({"pipe": ["WT"], "breaks_per_year": [1], "repair_hours": [5], "repair_sd_hours": [4]})
    rows = {
        rule: waterrisk.assess(
            PUBLISHED / "w-district/study.toml", pipes=pipes, order=1, detention_rule=rule
        ).pipes.query("pipe == 'WT'")
        for rule in ("mean", "distribution")
    }
    variance = np.log(1 + 0.8**2)
    time = stats.lognorm(np.sqrt(variance), scale=5 * np.exp(-variance / 2))
    assert rows["mean"].risk_m3_per_day.item() == 0
    assert rows["distribution"].risk_m3_per_day.item() == approx(time.expect(lambda t: t - 6, lb=6) / 8760 * 37823.11)
    assert rows["distribution"].demand_lost_m3_per_day.item() == approx(time.sf(6) * 37823.11)


def test_no_figure_is_nan(folder):
    result = waterrisk.assess("network.inp", pipes=pd.DataFrame({"pipe": ["P1"], "breaks_per_year": [0]}))
    for table in (result.pipes, result.segments, result.nodes, result.zones):
        assert np.isfinite(table.select_dtypes(float).to_numpy()).all()


def test_too_many_pairs_draw_a_warning_or_if_asked_for_an_error(folder, monkeypatch):
    for name in ("_SMALL_UNITS", "_STEPS_ANYWAY", "_STEPS_PER_UNIT", "_LARGE_UNITS", "_MOST_STEPS_IF_ASKED"):
        monkeypatch.setattr(f"waterrisk.risk.search.{name}", 1)
    summary = waterrisk.assess("network.inp").summary
    assert summary["cut_set_order"] == 1
    assert any("very many pairs" in text for text in summary["warnings"])
    with pytest.raises(waterrisk.InputError, match="too many pairs"):
        waterrisk.assess("network.inp", order=2)
