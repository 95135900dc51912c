"""Plant in parallel is counted at any number."""

from dataclasses import replace
from itertools import combinations, product
from math import prod

import pandas as pd
import pytest
from hypothesis import given, settings
from pytest import approx

import faulttree
import waterrisk
from network import Network
from tests.paths import CASES
from tests.waterrisk.random_studies import random_study, seeds
from waterrisk.risk import search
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
def test_every_cut_set_of_plant_in_parallel_is_minimal_and_is_given_once(seed):
    cut_sets = search.find_cut_sets(random_study(seed, equipped=True))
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
