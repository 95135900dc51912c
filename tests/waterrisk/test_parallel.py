"""Cut sets of any size that leave nodes dry: plant in parallel, and any others."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product
from math import prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pytest import approx

import faulttree
import waterrisk
from network import Network
from network.outages import best_first, skeleton
from tests.paths import CASES
from tests.waterrisk.random_studies import random_study, seeds
from waterrisk.risk import search
from waterrisk.risk.model import RiskModel
from waterrisk.scenarios import Duplicate, Scenario

OUT = 2 * 168 / 8760


def network(rows, sources=("S",), tank_hours=None):
    """Each link is out twice a year for a week, and Town draws 1,000 m³/day."""
    links = pd.DataFrame([it.split() for it in rows], columns=["start", "end", "kind"])
    nodes = pd.DataFrame(index=sorted({*links.start, *links.end}))
    nodes["kind"] = [
        "source" if it in sources else "tank" if it == "Town" and tank_hours else None for it in nodes.index
    ]
    nodes.loc["Town", ["demand_m3_per_day", "detention_hours"]] = 1000, tank_hours
    return Network(nodes, links.rename(index=str).assign(breaks_per_year=2, repair_hours=168))


def test_three_pumps_are_as_their_tree_by_hand():
    result = waterrisk.assess(CASES / "trees" / "three-pumps" / "study.toml")
    (top,) = faulttree.analyse(waterrisk.read_tree(CASES / "trees" / "three-pumps" / "by-hand.ft")).values()
    town = result.nodes.set_index("node").loc["Town"]
    assert result.summary["risk_m3_per_day"] == approx(0.328, abs=5e-4) == top.risk
    assert (town.risk_m3_per_day, town.outages_per_year) == approx((top.risk, top.rate_per_hour * 8760))
    assert list(result.equipment.risk_m3_per_day) == approx([5000 * OUT**3 / 3] * 3)


@pytest.mark.parametrize("count", [2, 3, 4, 6])
@pytest.mark.parametrize("most_units", [2000, 1], ids=["small", "large"])
def test_any_number_of_pumps_wells_or_mains(count, most_units, monkeypatch):
    monkeypatch.setattr(search, "MOST_UNITS_FOR_PAIRS", most_units)
    trains = [row for n in range(count) for row in (f"S a{n} pipe", f"a{n} b{n} pump", f"b{n} Town pipe")]
    wells = [row for n in range(count) for row in (f"W{n} a{n} pump", f"a{n} Town pipe")]
    for source, expected in [
        (network(trains), (3 * OUT) ** count),
        (network(trains, tank_hours=84), (1.5 * OUT) ** count),
        (network(wells, [f"W{n}" for n in range(count)]), (2 * OUT) ** count),
        (network(["S Town pipe"] * count), OUT**count),
    ]:
        assert waterrisk.assess(source).summary["risk_m3_per_day"] == approx(1000 * expected)
    assert waterrisk.assess(network(trains), order=1).summary["risk_m3_per_day"] == 0


def test_wells_along_a_collector():
    rows = ["W0 A pump", "W1 B pump", "W2 Town pump", "A B pipe", "B Town pipe"]
    risk = waterrisk.assess(network(rows, ["W0", "W1", "W2"])).summary["risk_m3_per_day"]
    assert risk == approx(1000 * (OUT**2 + 2 * OUT**3))


@pytest.mark.parametrize("most_units", [2000, 1], ids=["small", "large"])
def test_works_are_ranked_by_it(most_units, monkeypatch):
    monkeypatch.setattr(search, "MOST_UNITS_FOR_PAIRS", most_units)
    mains, risk = network(["S Town pipe"] * 3), 1000 * OUT**3
    steps = waterrisk.rank(mains, propose=0).ranking["step_reduction_m3_per_day"]
    assert sorted(steps, reverse=True) == approx([0.9 * risk, 0.09 * risk, 0.009 * risk])
    fourth = waterrisk.rank(mains, [Scenario("fourth", [Duplicate(["0"])])], propose=0).ranking
    assert fourth["risk_m3_per_day"][0] == approx(risk * OUT / 10)


def test_works_on_it_are_ranked_where_a_segment_has_several_pipes():
    mains = network([row for it in "abc" for row in (f"S {it} pipe", f"{it} Town pipe")])
    valves = pd.DataFrame({"link": mains.links.index, "node": ["S", "Town"] * 3})
    steps = waterrisk.rank(replace(mains, valves=valves), propose=0).ranking["step_reduction_m3_per_day"]
    assert steps.sum() == approx(1000 * (2 * OUT) ** 3 * (1 - 0.1**3))


@given(seeds)
@settings(max_examples=150)
def test_every_larger_cut_set_is_minimal_and_is_given_once(seed):
    cut_sets = search.find_cut_sets(random_study(seed, equipped=True, storage="none"))
    graph, seen = cut_sets.graph, set()

    def reached(units):
        found = [0]
        for vertex in found:
            found += [it for it in graph.successors[vertex] if it not in found and graph.unit[it] not in units]
        return {place for it in found for place in range(graph.first_node[it], graph.first_node[it + 1])}

    for cut in cut_sets.dry.where(cut_sets.dry.size > 2):
        assert prod(map(len, cut.routes)) > 0
        for units in product(*cut.routes):
            places = set(range(cut.start, cut.stop))
            assert not places & reached(units)
            assert all(places <= reached(fewer) for fewer in combinations(units, len(units) - 1))
            these = {(frozenset(units), it) for it in places}
            assert not seen & these
            seen |= these


def every_triple(cut_sets):
    """By brute force, each three units and place such that the place is dry sooner than with any two of them."""
    graph, drainage = cut_sets.graph, cut_sets.phases.drainages[0]

    @cache
    def hours(units):
        lasts = np.full(len(graph.nodes), np.inf)
        for start, stop, it in drainage.outage(sorted(v for unit in units for v in graph.vertices_of[unit])):
            lasts[graph.first_node[start] : graph.first_node[stop]] = it
        return lasts

    failing = np.flatnonzero(cut_sets.components.time_out(graph.unit_count)).tolist()
    return {
        (units, int(place)): hours(units)[place]
        for units in combinations([it for it in failing if graph.vertices_of[it]], 3)
        for place in np.flatnonzero(hours(units) < np.min([hours(it) for it in combinations(units, 2)], axis=0) * 0.999)
        if cut_sets.demand[graph.nodes[place]] > 0
    }


@pytest.mark.parametrize("storage", ["none", "volume"])
def test_every_cut_set_of_three_is_found(storage, monkeypatch):
    monkeypatch.setattr(best_first, "_TOLERANCE", 0)
    count = 0
    for seed in range(60):
        cut_sets = search.find_cut_sets(random_study(seed, equipped=True, storage=storage))
        triples = cut_sets.dry.where(cut_sets.dry.size == 3).spelt_out()
        found = {(tuple(sorted(it.units)), place): it.hours for it in triples for place in range(it.start, it.stop)}
        expected = every_triple(cut_sets)
        assert {key: found.get(key) for key in expected} == approx(expected), seed
        count += len(expected)
    assert count > 50


def two_towns(side):
    """Two grids of streets that seldom break, joined by three river crossings. The far one draws 1,000 m³/day."""
    names = {(bank, x, y): f"{bank}{x}-{y}" for bank in "ab" for x in range(side) for y in range(side)}
    streets = [
        (name, names[other], 0.01, 8)
        for (bank, x, y), name in names.items()
        for other in [(bank, x + 1, y), (bank, x, y + 1)]
        if other in names
    ]
    crossings = [(f"a{side - 1}-{y}", f"b0-{y}", 2, 168) for y in (0, side // 2, side - 1)]
    links = pd.DataFrame(streets + crossings, columns=["start", "end", "breaks_per_year", "repair_hours"])
    nodes = pd.DataFrame({"demand_m3_per_day": [1000 / side**2 * (it[0] == "b") for it in names]}, index=names.values())
    return Network(nodes.assign(kind=np.where(nodes.index == "a1-1", "source", "junction")), links.rename(index=str))


def test_three_crossings_are_found_among_thousands_of_streets():
    assert 20 * skeleton._MOST_MAINS < 2 * 30 * 29 * 2
    summary = waterrisk.assess(two_towns(30)).summary
    assert summary["risk_m3_per_day"] == approx(1000 * OUT**3, rel=1e-3)
    assert summary["risk_left_out_m3_per_day"] < 0.01 * summary["risk_m3_per_day"]
    assert summary["largest_cut_set"] >= 3
    assert summary["system_reliability"] == approx(np.exp(-3 * 2 * OUT**2), rel=1e-4)


def test_a_stated_order_limits_the_size_and_says_what_that_leaves_out():
    ring = waterrisk.load_study(CASES / "supply" / "three-pumps-into-a-ring" / "study.toml")
    crossings, risk = two_towns(3), 1000 * OUT**3
    limited = waterrisk.assess(crossings, order=2)
    assert limited.summary["risk_m3_per_day"] < 0.01 * risk
    assert limited.summary["risk_left_out_m3_per_day"] == approx(risk, rel=0.02)
    assert (limited.notices[0]["code"], limited.notices[0]["severity"]) == ("cut_sets_left_out", "check_first")
    assert waterrisk.assess(crossings, order=3).summary["risk_m3_per_day"] == approx(risk, rel=0.01)
    alone = waterrisk.assess(ring, order=1)
    assert "only_single_failures" in [it["code"] for it in alone.notices]
    assert (alone.summary["risk_is_higher"], alone.summary["risk_left_out_m3_per_day"]) == (True, None)


def test_what_the_search_leaves_out_is_within_its_estimate(monkeypatch):
    gaps = []
    for seed in range(40):
        study = random_study(seed, equipped=True, storage="none")
        with monkeypatch.context() as patched:
            patched.setattr(best_first, "_LEAST_EFFORT", 1)
            patched.setattr(best_first, "_TOLERANCE", 0.3)
            hasty = search.find_cut_sets(study)
        gaps.append(RiskModel(search.find_cut_sets(study)).risk - RiskModel(hasty).risk)
        assert gaps[-1] <= hasty.left_out_m3_per_day + 1e-12, seed
    assert np.count_nonzero(gaps) > 5
