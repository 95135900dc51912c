"""The long view, against Shamir and Howard's formula, brute force and fresh assessments."""

import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from network import Network
from tests.waterrisk.random_studies import aged_study
from waterrisk.analyses.renewal.economic_year import equivalent_annual_costs, years_to_renewal
from waterrisk.scenarios import Replace
from waterrisk.study.economics import Economics

PRICES = Economics(table=pd.DataFrame({"pipe": [400.0]}, index=[200.0]), repair=10_000, discount_rate=0.05)


def star(rates, prices=PRICES, **settings):
    """Mains of 1 km from one source, each to a node of its own. Their IDs are numbers."""
    count = len(rates)
    nodes = pd.DataFrame({"kind": ["source"] + ["junction"] * count, "demand_m3_per_day": [0] + [100] * count})
    links = pd.DataFrame({"start": 0, "end": range(1, count + 1), "breaks_per_year": rates}, range(101, 101 + count))
    network = Network(nodes, links.assign(length_m=1000, diameter_mm=200, repair_hours=8))
    return waterrisk.Study(network=network, economics=prices, year=2030, **{"replacement_factor": 0, **settings})


def test_the_economic_year_is_that_of_shamir_and_howard():
    rates, growth = [3, 1.2, 0.6, 0.3, 0.01], 0.05
    mains = waterrisk.renewal(star(rates), ageing_per_year=math.expm1(growth)).mains.set_index("asset")
    assert mains.renew.tolist() == ["now", "later", "later", "later", "never within the horizon"]
    assert mains.economic_year[101] == 2030 and pd.isna(mains.economic_year[105])
    for name in (102, 103, 104):
        best = 2030 + math.log(math.log(1.05) * 400_000 / (10_000 * rates[name - 101])) / growth
        assert abs(mains.economic_year[name] - best) <= 1
        assert mains.economic_year_low[name] < mains.economic_year[name]
    # Growth that is 1.5% faster brings the year forward in proportion.
    assert mains.economic_year_low[104] - 2030 == approx(math.log(19_500 / 3000) / (growth + 0.015), abs=1.5)


@pytest.mark.parametrize("seed", range(20))
def test_no_other_year_or_life_costs_less(seed):
    rng, prices = np.random.default_rng(seed), Economics(discount_rate=0.08)
    kept, new, cost = rng.uniform(0, 12, 12).cumsum() / 3 + rng.uniform(0, 9, 12), rng.uniform(0, 3, 15).cumsum(), 60
    discounts = prices.discounts(500)

    def present_cost(wait, life):
        ages = np.arange(500 - wait) % life
        return np.append(kept[:wait], new[np.minimum(ages, 14)] + cost * (ages == 0)) @ discounts

    best = min(product(range(13), [*range(1, 30), 999]), key=lambda it: present_cost(*it))[0]
    annual = equivalent_annual_costs(np.array([cost]), new[:, None], prices)
    assert years_to_renewal(kept[:, None], annual, prices)[0] == best


def test_equal_mains_need_what_their_growth_implies():
    # Renewed mains never break, so after t years the share that may be left is 1.03 ** -t.
    result = waterrisk.renewal(star([0.2] * 100, replace(PRICES, job=15_000)), ageing_per_year=0.03, hold="breaks")
    table, summary = result.by_year, result.summary
    assert table.cumulative_km.tolist() == approx(np.ceil(100 * (1 - 1.03 ** -np.arange(1.0, 51))))
    assert table.cost.tolist() == approx(table.length_km * 415_000)
    for end, growth in [("low", 1.03 / 1.015), ("high", 1.03 * 1.015)]:
        assert summary[f"km_per_year_{end}"] == approx(2 * (1 - growth**-50), rel=0.05)


@pytest.mark.parametrize(("seed", "objective"), [(1, "water"), (2, "customers"), (5, "water")])
def test_the_programme_equals_a_fresh_assessment(seed, objective):
    study = aged_study(seed, objective=objective)
    result = waterrisk.renewal(study, years=8, ageing_doubt=0)
    column = {"water": "risk_m3_per_day", "customers": "customer_minutes_lost"}[objective]
    assert result.mains.programme_year.notna().any()
    for row in result.by_year.itertuples():
        study, due = replace(study, year=row.year), result.mains.query(f"programme_year == {row.year}").asset.tolist()
        assert row.cost == approx(Replace(due).cost(study) if due else 0)
        study = Replace(due).apply(study) if due else study
        assert row.level == approx(waterrisk.assess(study).summary[column])
        assert row.is_held == (row.level <= result.summary["level"] * (1 + 1e-9))


def test_rates_that_know_no_age_give_no_zero(tmp_path):
    result = waterrisk.renewal(star([3, 0.1]))
    assert result.summary["km_per_year"] is None and result.by_year.cost.isna().all()
    assert any(it.startswith("Check first: The break rates know no age") for it in result.warnings)
    assert result.mains.renew.tolist() == ["now", "never within the horizon"]
    result.write(tmp_path)
    assert "cannot be said" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_with_no_prices_no_main_has_a_year(tmp_path):
    waterrisk.renewal(star([3, 0.1], Economics()), ageing_per_year=0.02).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["due_now_km"] is None and summary["km_per_year"] > 0
    assert set(pd.read_csv(tmp_path / "mains.csv").renew) == {"no price"}


def test_a_level_that_cannot_be_held_is_said():
    result = waterrisk.renewal(star([1, 1], replacement_factor=1), ageing_per_year=0.05, years=10)
    assert not result.by_year.is_held.all()
    assert any("cannot hold today's level" in it for it in result.warnings)
