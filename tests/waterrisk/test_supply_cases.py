"""Ordinary waterworks whose right risk is known: several feeds, limits on flow, tanks and seasons."""

import random
from dataclasses import replace
from itertools import combinations
from math import prod

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from network import Network, find_segments
from network.outages import best_first
from tests.paths import CASES
from tests.waterrisk.random_waterworks import write_waterworks
from tests.waterrisk.test_shortfall import flow_graph, town, unmet
from waterrisk.risk.measures import Loss
from waterrisk.risk.model import RiskModel
from waterrisk.risk.search import find_cut_sets
from waterrisk.scenarios import Duplicate, Scenario
from waterrisk.study.economics import Economics

SUPPLY = CASES / "supply"
SUMMER = [0.85] * 5 + [1.45] * 3 + [0.85] * 4
DAY = [0.4] * 6 + [1.8] * 3 + [1.0] * 8 + [1.6] * 4 + [0.6] * 3


def total(result):
    return result.summary.get("total_risk_m3_per_day", result.summary["risk_m3_per_day"])


def codes(result, severity):
    return [it["code"] for it in result.notices if it["severity"] == severity]


# Lambda-tau takes a rate per calendar year, so it is a little high where parts are often out.
@pytest.mark.parametrize(
    ("case", "right", "most_over"),
    [
        ("three-pumps-into-a-ring", 0.0967, 0.11),
        ("three-river-crossings", 0.1845, 0.13),
        ("six-wells-need-four", 0.715, 0.19),
        ("duty-assist-pumps", 21.80, 0.03),
        ("two-of-three-pumps", 4.51, 0.11),
        ("power-cut-plus-well", 0.307, 0.09),
        ("repair-spread", 1.78, 0.02),
        ("works-outage", 0.998, 0.02),
        ("peak-season-wells", 6.51, 0.03),
        ("peak-season-tank", 0.224, 0.01),
    ],
)
def test_the_register_gives_the_right_risk(case, right, most_over):
    result = waterrisk.assess(SUPPLY / case / "study.toml")
    assert 0.99 * right < total(result) < (1 + most_over) * right
    assert not codes(result, "check_first")
    assert result.summary["system_reliability"] < 1
    assert result.summary["risk_left_out_m3_per_day"] < 0.01 * right


@pytest.mark.parametrize(("case", "right"), [("slow-refill", 0.306), ("two-small-sources-tank", 2.05)])
def test_what_the_formulas_cannot_hold_is_said_first(case, right, run):
    study = waterrisk.load_study(SUPPLY / case / "study.toml")
    result = waterrisk.assess(study)
    summary = result.summary
    assert summary["simulated_risk_m3_per_day"] == approx(right, abs=3 * summary["simulated_standard_error_m3_per_day"])
    main = study.network.links.query("kind == 'pipe'").index[0]
    works = [Scenario("twin", [Duplicate([main])], cost=1000)]
    for it in (result, waterrisk.rank(study, works, propose=0), waterrisk.plan(study, works, budget=1000, years=1)):
        assert (it.notices[0]["code"], it.notices[0]["severity"]) == ("register_differs_from_simulation", "check_first")
        assert "refill" in it.notices[0]["text"]
    assert "every tank as full" in waterrisk.supply_tree(study, node="Town").description
    out = run("assess", SUPPLY / case / "study.toml", "--out", "out").out
    assert "over 0" in out
    assert "under " in next(line for line in out.splitlines() if "System reliability" in line)


def test_a_third_pump_is_worth_what_it_saves():
    ranking = waterrisk.rank(SUPPLY / "duty-assist-pumps" / "study.toml", [Scenario("third", [Duplicate(["P1"])])])
    assert ranking.ranking.set_index("scenario")["reduction_m3_per_day"]["third"] == approx(21.4, rel=0.03)


@pytest.mark.parametrize(
    ("case", "right"), [("advice-wrong-main", [1.79, 1.60, 0.42]), ("advice-bigger-tank", [3.41, 3.06, 1.42])]
)
def test_works_are_ranked_by_their_right_gains(case, right):
    ranking = waterrisk.rank(SUPPLY / case / "study.toml", propose=0).ranking
    assert sorted(ranking["reduction_m3_per_day"], reverse=True)[:3] == approx(right, rel=0.03)


def pumped_network(seed):
    """Three districts and two sources, joined by seven mains of which most have a limit."""
    rng = random.Random(seed)
    nodes = pd.DataFrame({"kind": ["source"] * 2 + ["junction"] * 3}, index=list("RWABC"))
    nodes["demand_m3_per_day"] = [0, 0, *(rng.uniform(100, 500) for _ in "ABC")]
    nodes.loc["W", "capacity_m3_per_day"] = rng.choice([np.nan, 600])
    ends = ["RA", "WB", "AC", rng.choice(["RB", "RC"]), *rng.choices(["RA", "WA", "WC", "AB", "BC", "CB"], k=3)]
    links = pd.DataFrame(map(list, ends), columns=["start", "end"]).rename(index=str).assign(repair_hours=48)
    links["breaks_per_year"] = [rng.uniform(0.5, 2) for _ in ends]
    links["capacity_m3_per_day"] = [rng.choice([np.nan, 300, 600, 900]) for _ in ends]
    return Network(nodes, links.assign(one_way=[rng.random() < 0.3 for _ in ends]))


def test_shortfalls_of_any_size_lie_between_bounds_by_maximum_flow(monkeypatch):
    """Every least set that leaves anyone short counts in full, and no set for more than it loses."""
    monkeypatch.setattr(best_first, "_TOLERANCE", 0)
    beyond_pairs = 0
    for seed in range(16):
        network = pumped_network(seed)
        links, segments = network.links, find_segments(network)

        def lacking(shut, network=network, segments=segments):
            return unmet(flow_graph(network, segments, shut, lambda link: np.nan_to_num(link.capacity_m3_per_day)))

        if lacking([]) > 1e-6:
            continue
        out = (links.breaks_per_year * links.repair_hours / 8760).groupby(segments.of_link).sum()
        every = [it for size in range(1, 8) for it in combinations(range(segments.with_pipes), size)]
        risks = {frozenset(it): prod(out[list(it)]) * m3 for it in every if (m3 := lacking(list(it))) > 1e-6}
        by_size = RiskModel(find_cut_sets(waterrisk.Study(network=network))).terms.get(Loss.SHORTFALL, [])
        for size in range(1, 8):
            own = {it: risk for it, risk in risks.items() if len(it) == size}
            least = sum(risk for it, risk in own.items() if not any(other < it for other in risks))
            rates = [
                it.values(it.cut_sets.components.rate_per_hour) @ it.within(it.cut_sets.demand)
                for it in by_size
                if it.size == size
            ]
            assert least * (1 - 1e-6) <= sum(rates) <= sum(own.values()) * (1 + 1e-6), (seed, size)
            beyond_pairs += size > 2 and least > 0
    assert beyond_pairs >= 4


@pytest.mark.parametrize("well", [0.0, 700.0], ids=["dry", "short"])
@pytest.mark.parametrize(("monthly", "hourly"), [(SUMMER, None), (None, DAY), (SUMMER, DAY)])
def test_seasons_equal_a_break_begun_at_every_hour_of_the_year(well, monthly, hourly):
    """The main takes 24 h to mend. The tank's level is stepped through each such break, in tenths of an hour."""
    network = town(well=well or np.nan, tank=900 if not well else 400)
    if not well:
        network = Network(network.nodes.drop("Well"), network.links.drop("w"))
    factors = np.repeat(monthly or [1] * 12, 730) * np.resize(hourly or [1], 8760)
    drawn, volume = 50 * factors / factors.mean(), network.nodes.volume_m3["Tank"]
    level, lost = np.full(8760, volume), np.zeros(8760)
    for tenth in range(240):
        level = np.minimum(level + (well / 24 - np.roll(drawn, -(tenth // 10))) / 10, volume)
        lost, level = lost - np.minimum(level, 0), np.maximum(level, 0)
    study = waterrisk.Study(network=network, monthly_demand=monthly, hourly_demand=hourly)
    assert RiskModel(find_cut_sets(study)).risk == approx(lost.mean() / 365, rel=0.05)


def test_a_stated_detention_time_holds_in_every_season():
    network = town()
    nodes = network.nodes.drop("Well").assign(detention_hours=pd.Series({"Tank": 18.0}))
    study = waterrisk.Study(network=Network(nodes, network.links.drop("w")), monthly_demand=SUMMER)
    assert total(waterrisk.assess(study)) == approx(1200 * 6 / 8760)


def test_a_shut_off_list_gives_each_node_that_goes_short_once():
    study = waterrisk.Study(network=town(well=700, tank=400), monthly_demand=SUMMER)
    (row,) = waterrisk.shut_off(study, "main0").short_nodes.itertuples()
    assert (row.storage_hours, row.shortfall_m3_per_day) == approx((400 / (1740 - 700) * 24, (1740 - 700) / 4))


@pytest.mark.parametrize("seed", [0, 3, 5, 9, 10, 13])
def test_made_up_waterworks_against_the_simulation(seed, folder):
    """The quick part of `benchmarks/waterworks.py`: the risk is within a fifth, and the first work near the best."""
    study = waterrisk.load_study(write_waterworks(seed, folder), jobs=1)

    def simulated(scenario=None):
        summary = waterrisk.simulate(study, scenario=scenario, precision=0.04, seed=1).summary
        return summary["total_risk_m3_per_day"], summary["standard_error_m3_per_day"]

    risk, error = simulated()
    assert RiskModel(find_cut_sets(study)).risk == approx(risk, rel=0.2)
    if seed in (3, 5):  # whose best work gains far more than the error
        gains = [risk - simulated(name)[0] for name in waterrisk.rank(study, propose=0).ranking["scenario"]]
        assert gains[0] >= 0.9 * max(gains) - 2 * error


def test_a_trickle_is_not_priced_as_a_full_supply():
    study = waterrisk.load_study(SUPPLY / "thin-link" / "study.toml")
    study = replace(study, economics=Economics(customer_hour=10), objective="money")
    saved = waterrisk.rank(study, propose=0).ranking.set_index("scenario")["cost_saved_per_year"]
    assert 0 < saved["50mm from outside"] < 0.05 * saved["Replace WD4"]
