from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import waterrisk
from failure_models.interface import Prediction
from network import Network
from tests.failure_models.simulation import as_tables, exponential, simulate
from tests.paths import PUBLISHED
from tests.waterrisk.random_studies import aged_study, random_study, seeds, storages
from waterrisk.analyses.rank.ageing import Ageing
from waterrisk.risk.model import starting_model
from waterrisk.scenarios import Duplicate, Reline, Replace, Scenario
from waterrisk.study.economics import Economics

W_DISTRICT = PUBLISHED / "w-district" / "study.toml"


def summary(study, *pipes):
    return waterrisk.assess(Replace(pipes).apply(study) if pipes else study).summary


def test_w_district_with_new_pipes_that_never_break():
    ranking = waterrisk.rank(W_DISTRICT, replacement_factor=0).ranking
    assert ranking.scenario[:6].tolist() == [f"replace {name}" for name in ("WD4", "WD3", "WD1", "WD2", "WT", "YT")]
    ranking = waterrisk.rank(W_DISTRICT, replacement_factor=0, storage="none").ranking
    assert ranking.reduction_m3_per_day[:6].tolist() == approx([27.888, 17.402, 10.944, 6.296, 6.261, 0.030], abs=5e-4)
    assert ranking.risk_m3_per_day[0] == approx(68.826 - 27.888, abs=1e-3)


@settings(max_examples=15)
@given(seeds, storages, st.booleans(), st.sampled_from(["mean", "distribution"]))
def test_the_shortcut_equals_a_full_assessment_of_each_changed_study(seed, storage, aged, rule):
    study = (aged_study if aged else random_study)(seed, storage=storage, detention_rule=rule)
    result, before = waterrisk.rank(study, propose=0), waterrisk.assess(study)
    done = []
    for row in result.ranking.sort_values("step").head(4).itertuples():
        done.append(row.scenario.removeprefix("replace "))
        after = waterrisk.assess(Replace(done[-1]).apply(study))
        changes = [
            before.summary[key] - after.summary[key] for key in ("risk_m3_per_day", "encos", "customer_minutes_lost")
        ]
        assert [row.reduction_m3_per_day, row.encos_reduction, row.customer_minutes_saved] == approx(changes, abs=1e-9)
        together = before.summary["risk_m3_per_day"] - summary(study, *done)["risk_m3_per_day"]
        assert row.cumulative_reduction_m3_per_day == approx(together, abs=1e-11)
        zones = before.zones.set_index("zone").risk_m3_per_day - after.zones.set_index("zone").risk_m3_per_day
        found = result.by_zone.query("scenario == @row.scenario").set_index("zone").reduction_m3_per_day
        assert found.reindex(zones.index, fill_value=0).tolist() == approx(zones.tolist(), abs=1e-11)


@settings(max_examples=5)
@given(seeds)
def test_replacements_rank_the_same_as_scenarios_of_their_own(seed):
    prices = Economics(repair=5000, water_per_m3=2, customer_hour=3, appraisal_years=4)
    study = aged_study(seed, 6, economics=prices)
    quick = waterrisk.rank(study, propose=0).ranking.set_index("scenario")
    scenarios = [Scenario(name, [Replace(name.removeprefix("replace "))]) for name in quick.index]
    slow = waterrisk.rank(study, scenarios, propose=0).ranking.set_index("scenario")
    for column in ("cost", "present_value", "reduction_m3_per_day"):
        assert quick[column].to_dict() == approx(slow[column].to_dict(), abs=1e-9)
    assert sorted(quick.cumulative_reduction_m3_per_day) == approx(
        sorted(slow.cumulative_reduction_m3_per_day), abs=1e-11
    )


def test_each_step_is_ranked_again_after_those_before_it():
    works = {"twin": Duplicate("WD4"), "renew": Replace("WD4"), "other": Replace("WD3")}
    ranking = waterrisk.rank(W_DISTRICT, [Scenario(name, [work]) for name, work in works.items()]).ranking
    assert (ranking.scenario.tolist(), ranking.step.tolist()) == (["twin", "renew", "other"], [1, 3, 2])
    assert ranking.step_reduction_m3_per_day[1] < 0.01


def test_present_value_by_hand(folder, write):
    write("costs.csv", "Diameter (in),Cost ($/ft),Repair cost\n6,10,1000\n8,$20,4000\n")
    keys = 'table = "costs.csv"\nwater_per_m3 = 2\ncustomer_hour = 3\ncritical_customer_hour = 500\n'
    keys += "discount_rate = 0.1\nappraisal_years = 2"
    write("study.toml", f'version = 1\n[network]\nmodel = "network.inp"\n[costs]\n{keys}')
    result = waterrisk.rank("study.toml", order=1, critical_customers=pd.DataFrame({"node": ["N6"]}))
    row = result.ranking.set_index("scenario").loc["replace P7"]
    per_break = 4000 + 8.04 * (600 / 24 * 2 + 600 / 0.647305 * 3 + 500)
    assert row.cost == approx(500 / 0.3048 * 20)
    assert row.present_value == approx(0.9 * 0.069997 * per_break * (1 + 1 / 1.1), rel=1e-4)
    assert row.benefit_cost_ratio == approx(row.present_value / row.cost)


def test_risk_year_by_year_as_pipes_age():
    study = aged_study(3)
    risks = waterrisk.rank(study, propose=0).by_year.set_index("year").risk_m3_per_day
    assert risks[2025] < risks[2040] == approx(summary(replace(study, year=2040))["risk_m3_per_day"])


def test_it_proposes_the_link_that_closes_the_loop():
    # A horseshoe of two long arms whose tips nearly meet, and a stub near the source.
    places = {"S": (0, 0), "a1": (-500, 500), "a2": (-50, 1000), "b1": (500, 500), "b2": (50, 1000), "c": (-520, 400)}
    nodes = pd.DataFrame(places.values(), index=list(places), columns=["x", "y"])
    nodes = nodes.assign(kind=["source", *["junction"] * 5], demand_m3_per_day=[0, 10, 900, 10, 500, 10])
    links = pd.DataFrame(
        [("S", "a1"), ("a1", "a2"), ("S", "b1"), ("b1", "b2"), ("S", "c")],
        columns=["start", "end"],
        index=list("12345"),
    )
    lengths = [np.hypot(*np.subtract(places[a], places[b])) for a, b in links.to_numpy()]
    result = waterrisk.rank(Network(nodes, links.assign(length_m=lengths, diameter_mm=150)), propose=1)
    assert result.proposals.scenario.tolist() == ["connect a2 to b2", "duplicate 1"]
    assert result.proposals.risk_m3_per_day[0] < 0.01 * result.summary["risk_m3_per_day"]


@pytest.fixture
def fitted(folder):
    pipes, breaks = as_tables(simulate(1, exponential(0.1, 0.03), count=300, shape=1)[0])
    model = waterrisk.fit(pipes.assign(length_m=500), breaks, method="gamma-poisson")
    return waterrisk.load_study("network.inp", break_model=model.model, year=2022, order=1), model.forecast.set_index(
        "pipe"
    )


def test_a_fitted_models_doubt_reaches_every_risk(fitted):
    study, forecast = fitted
    result = waterrisk.assess(study)
    row, expected = result.pipes.set_index("pipe").loc["P1"], forecast.loc["P1"]
    found = [row.risk_low_m3_per_day / row.risk_m3_per_day, row.risk_high_m3_per_day / row.risk_m3_per_day]
    assert found == approx(
        [expected[f"expected_breaks_{end}"] / expected.expected_breaks for end in ("low", "high")], rel=0.2
    )
    for table in (result.segments, result.nodes, result.zones, pd.DataFrame([result.summary])):
        at_risk = table[table.risk_m3_per_day > 0]
        assert (at_risk.risk_low_m3_per_day < at_risk.risk_m3_per_day).all()
        assert (at_risk.risk_high_m3_per_day > at_risk.risk_m3_per_day).all()


def test_draws_are_seeded_and_say_how_often_a_work_leads(fitted, monkeypatch):
    monkeypatch.setattr("waterrisk.analyses.rank.comparison._TOP", 1)
    study, _ = fitted
    first, again, other = (waterrisk.rank(study, seed=seed).ranking for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.reduction_low_m3_per_day.equals(other.reduction_low_m3_per_day)
    assert (first.top_ten_share.sum(), first.top_ten_share.idxmax()) == (approx(1), 0)
    slow = waterrisk.rank(study, [Scenario(name, [Replace(name[8:])]) for name in first.scenario], seed=1).ranking
    assert slow.reduction_high_m3_per_day.tolist() == approx(first.reduction_high_m3_per_day.tolist(), abs=1e-9)


def test_the_command_writes_the_ranking(run, folder):
    done = run("rank", "network.inp", "--valves", "valves.csv", "--out", "ranked")
    table = pd.read_csv("ranked/ranking.csv")
    assert (done.status, table.scenario[0], len(table)) == (0, "replace P1", 7)
    assert list(table)[:5] == ["rank", "scenario", "risk_m3_per_day", "reduction_m3_per_day", "cost"]
    assert "replace P1" in (folder / "ranked/report.html").read_text(encoding="utf-8")


class AgeingWithLength:
    """Rates that grow with age and, if `by_all`, with the length of all the mains that are rated together."""

    uses_age, description = True, "made up"

    def __init__(self, by_all):
        self.by_all, self.calls = by_all, 0

    def predict(self, pipes, year):
        self.calls += 1
        scale = pipes.length_m.sum() / 1000 if self.by_all else 1
        return Prediction(scale * (1 + year - pipes.installed.fillna(1970)) / pipes.diameter_mm)


@pytest.mark.parametrize("by_all", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_later_rates_of_many_works_equal_those_of_each_alone(seed, by_all):
    study = replace(aged_study(seed), break_model=AgeingWithLength(by_all))
    base = starting_model(study)
    first, second = base.cut_sets.assets["pipe"].unique()[:2]
    works = [Replace([first]), Replace([second], diameter_mm=400), Duplicate([first]), Reline([second], factor=0.5)]
    models = [base, *(base.of(work.apply(base.study)) for work in works)]
    ageing, before = Ageing(base, models), study.break_model.calls
    found = list(ageing.rates_in(study.year + 20))
    assert by_all or study.break_model.calls - before == 2
    for rates, model in zip(found, models, strict=True):
        assert rates.tolist() == model.rates_in(study.year + 20).tolist() != model.rates.tolist()
