"""Every kind of work is proposed, at its whole cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from network import Network
from waterrisk.scenarios import AddValve, Connect, Duplicate, Replace, Scenario
from waterrisk.scenarios.base import cost_of
from waterrisk.study.economics import Economics

PRICES = Economics(table=pd.DataFrame({"pipe": [400.0]}, index=[200.0]), valve=4000, customer_hour=10)


def street(prices=PRICES, **settings):
    """Six mains in a row, with a valve at the source alone. Most water is drawn at n1, and most people live at n4."""
    names = [f"n{number}" for number in range(7)]
    nodes = pd.DataFrame({"kind": ["source"] + ["junction"] * 6, "demand_m3_per_day": [0, 900, 1, 1, 9, 1, 1]}, names)
    links = pd.DataFrame({"start": names[:-1], "end": names[1:], "length_m": 100, "diameter_mm": 200}, list("abcdef"))
    network = Network(nodes, links, valves=pd.DataFrame({"link": ["a"], "node": ["n0"]}))
    customers = {name: 1000 if name == "n4" else 0 for name in names}
    return waterrisk.Study(network=network, economics=prices, customers=customers, **settings)


@pytest.mark.parametrize(
    ("works", "cost"),
    [
        ([Replace(["a", "b"])], 80_000 + 15_000),
        ([Replace(["a", "c"])], 80_000 + 30_000),
        ([Replace(["a", "c"]), Scenario("between", [Replace(["b"])])], 120_000 + 15_000),
        ([Replace(["a"]), Scenario("quoted", [Replace(["e"])], cost=7)], 40_000 + 15_000 + 7),
        ([Duplicate(["a"])], 40_000 + 3 * 4000 + 15_000),
        ([Duplicate(["c"]), AddValve("d", "n3")], 40_000 + 5 * 4000 + 15_000),
        ([Connect("n1", "n6", length_m=50, diameter_mm=200)], 20_000 + 2 * 4000 + 15_000),
        ([AddValve("b", "n1"), AddValve("e", "n4")], 2 * 4000 + 30_000),
    ],
)
def test_a_scenario_pays_for_its_valves_and_each_site(works, cost):
    assert cost_of(Scenario("it", works), street(replace(PRICES, job=15_000))) == approx(cost)


@pytest.mark.parametrize(("objective", "node"), [("water", "n1"), ("customers", "n4"), ("money", "n4")])
def test_the_best_valve_for_the_objective_is_proposed(objective, node):
    study = street(objective=objective)
    ends = [(link, study.network.links[end][link]) for link in "bcdef" for end in ("start", "end")]
    every = [Scenario(f"valve on {link} at {at}", [AddValve(link, at)]) for link, at in ends]
    result = waterrisk.rank(study, every, propose=1)
    singles = result.proposals.scenario[result.proposals.scenario.str.startswith("valve on")]
    assert singles.iloc[0] == result.ranking.scenario[0] and singles.iloc[0].endswith(node)


def test_a_duplicate_stands_beside_its_valves_alone():
    result = waterrisk.rank(street(replace(PRICES, valve=None)), propose=2)
    table = result.proposals.set_index("scenario")
    twin, valves = table.loc["duplicate b"], table.loc["valves at both ends of b"]
    assert twin.beyond_valves_m3_per_day == approx(twin.reduction_m3_per_day - valves.reduction_m3_per_day)
    assert twin.beyond_valves_m3_per_day < 0.02 * twin.reduction_m3_per_day
    assert (twin.cost, twin.valve_count, np.isnan(valves.cost)) == (40_000, 4, True)
    assert any(it.startswith("Valves have no price") for it in result.warnings)


@pytest.mark.parametrize(("demand", "size", "is_thin"), [(200, 51, False), (400, 100, False), (4000, 200, True)])
def test_a_link_is_sized_for_its_flow(demand, size, is_thin):
    places = {"S": (0, 0), "a": (-50, 1000), "b": (50, 1000)}
    nodes = pd.DataFrame(places.values(), index=list(places), columns=["x", "y"])
    nodes = nodes.assign(kind=["source", "junction", "junction"], demand_m3_per_day=[0, demand, 10])
    links = pd.DataFrame({"start": "S", "end": ["a", "b"], "length_m": 1001, "diameter_mm": [300, 51]}, ["1", "2"])
    result = waterrisk.rank(Network(nodes, links), propose=1)
    assert result.proposals.set_index("scenario").diameter_mm["connect a to b"] == size
    assert any("a main that it joins" in it for it in result.warnings) == is_thin
