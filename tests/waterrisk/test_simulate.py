"""`waterrisk simulate` as a user meets it: its files, its stories, its warnings, and where it runs."""

import json
import threading
from dataclasses import replace
from itertools import count
from math import hypot

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from tests.paths import CASES
from tests.waterrisk.drawn_layers import dirty_layers, random_streets
from tests.waterrisk.random_waterworks import write_waterworks
from tests.waterrisk.test_simulated_risk import simulated, spurs, study_of, world_for
from waterrisk.scenarios import Connect
from waterrisk.simulation import player, run
from waterrisk.simulation.failures import Failures


def case(name):
    return CASES / "supply" / name / "study.toml"


def codes(result):
    return {it["code"]: it["severity"] for it in result.notices}


def test_the_command_writes_figures_that_agree_with_each_other(run, folder):
    done = run("simulate", write_waterworks(9, folder), "--years", 600, "--crews", 1, "--jobs", 1, "--out", "out")
    assert done.status == 0
    summary = json.loads((folder / "out/summary.json").read_text(encoding="utf-8"))
    zones, years, durations = (pd.read_csv(f"out/{it}.csv") for it in ("zones", "years", "durations"))
    assert (len(years), summary["assumptions"]["crews"]["value"]) == (600, 1)
    assert zones["total_risk_m3_per_day"].sum() == approx(summary["total_risk_m3_per_day"], rel=1e-4)
    assert years["undelivered_m3"].mean() / 365 == approx(summary["total_risk_m3_per_day"], rel=1e-4)
    minutes = np.average(zones["customer_minutes_lost"], weights=zones["customers"])
    assert minutes == approx(summary["customer_minutes_lost"], rel=1e-4)
    assert durations["share_of_risk"].sum() == approx(1, rel=1e-4)
    worst = pd.read_csv("out/episodes.csv")["story"][0]
    assert worst in " ".join(done.out.split())
    assert worst in (folder / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "flags", [("--years", 1), ("--crews", 0), ("--precision", 2), ("--time-limit", 0)], ids=lambda it: it[0]
)
def test_a_flag_out_of_range_is_named(run, flags):
    done = run("simulate", "network.inp", *flags, "--out", "out")
    assert done.status == 2
    assert flags[0] in done.err


def assert_same(found, expected):
    assert found.summary["total_risk_m3_per_day"] == expected.summary["total_risk_m3_per_day"]
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table)


@pytest.fixture(scope="module")
def alone():
    """A run that stops on its precision, with attached trees."""
    return waterrisk.simulate(case("power-cut-plus-well"), precision=0.2, jobs=1)


def test_two_processes_play_the_same_years_and_end_quietly(alone, monkeypatch):
    monkeypatch.setattr(run, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(threading, "excepthook", (raised := []).append)
    assert_same(waterrisk.simulate(case("power-cut-plus-well"), precision=0.2, jobs=2), alone)
    assert (alone.summary["stopped_by"], raised) == ("precision", [])


def test_a_dask_cluster_plays_the_same_years(alone):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        assert_same(waterrisk.simulate(case("power-cut-plus-well"), precision=0.2, client=client), alone)


def test_the_standard_error_is_the_spread_between_seeds():
    world = world_for(waterrisk.load_study(case("two-small-sources-tank")))
    runs = [run.run(replace(world, seed=seed), years=100) for seed in range(30)]
    stated = np.sqrt(np.mean([it.standard_error**2 for it in runs]))
    assert np.std([it.risk for it in runs], ddof=1) == approx(stated, rel=0.3)


def test_untidy_layers_give_the_risk_of_the_network_that_they_show():
    truth = random_streets(3)
    mains, layers = dirty_layers(truth, 3)
    (risk, error), (right, its_error) = simulated(mains, **layers, years=3000), simulated(truth, years=3000, seed=1)
    assert error < 0.05 * risk
    assert risk == approx(right, abs=3 * hypot(error, its_error))


def test_a_run_that_is_out_of_time_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(run, "monotonic", count().__next__)
    result = waterrisk.simulate(case("duty-assist-pumps"), precision=0.001, time_limit_s=3, jobs=1)
    assert (result.summary["stopped_by"], codes(result)["precision_not_reached"]) == ("time", "warning")


def test_a_run_that_sees_no_loss_does_not_pass_for_no_risk(tmp_path):
    result = waterrisk.simulate(case("three-pumps-into-a-ring"), years=3)
    assert codes(result)["too_few_losses_simulated"] == "check_first"
    assert result.summary["undelivered_m3_one_year_in_10"] is None
    result.write(tmp_path)
    assert "No customer lost water" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_demand_that_is_never_met_is_named_and_is_no_risk():
    nodes = {"S": {"kind": "source", "capacity_m3_per_day": 600}, "Town": {"demand_m3_per_day": 1000}}
    result = waterrisk.simulate(study_of(nodes, {"main": ("S", "Town", 10, 8.76)}), years=1000, jobs=1)
    assert "demand_unmet_with_no_failure" in codes(result)
    assert result.summary["unmet_with_no_failure_m3_per_day"] == approx(400)
    assert result.summary["total_risk_m3_per_day"] == approx(600 * 0.01 / 1.01, rel=0.03)


def test_a_wait_for_a_crew_is_given_as_why_the_register_is_lower():
    result = waterrisk.simulate(spurs([100] * 12, 10, 50), years=50, crews=1, jobs=1)
    [text] = [it["text"] for it in result.notices if it["code"] == "simulation_differs_from_register"]
    assert "the wait for a crew" in text


@pytest.fixture
def played(monkeypatch):
    """Simulate two years, in the first of which just these mains break: (name, hour, hours to mend)."""

    def played(study, *breaks):
        def draw(world, hours, rng):
            rows = next(blocks)
            part = pd.Index(world.parts["name"]).get_indexer([it[0] for it in rows])
            start, lasts = np.reshape([it[1:] for it in rows], (-1, 2)).astype(float).T
            return Failures(start, lasts, part, world.parts["unit"].to_numpy()[part], np.zeros(len(part)))

        blocks = iter([breaks, []])
        monkeypatch.setattr(player, "draw_failures", draw)
        return waterrisk.simulate(study, years=2, jobs=1, use_per_head_litres_per_day=100)

    return played


def test_a_story_of_a_tank_that_has_not_refilled(played):
    """The first repair leaves 4 h of water. The works' spare twentieth adds 2 h to that in the next 40."""
    result = played(case("slow-refill"), ("Trunk", 100, 20), ("Trunk", 160, 20))
    assert result.years["undelivered_m3"].tolist() == approx([14 * 1000 / 24, 0])
    assert result.episodes["story"].tolist() == [
        "Not every tank has refilled since an earlier failure. Main Trunk breaks. The tanks hold out for 6 h. "
        "10,000 customers have no water for 14 h."
    ]


def test_a_story_names_the_month_and_only_the_failures_that_mattered(played):
    nodes = {"S": {"kind": "source"}, "Town": {"demand_m3_per_day": 240}, "Farm": {"demand_m3_per_day": 0}}
    links = {"east": ("S", "Town", 1, 8), "west": ("S", "Town", 1, 8), "spur": ("S", "Farm", 1, 8)}
    study = study_of(nodes, links, monthly_demand=[1, 2, 0, *[1] * 9])
    result = played(study, ("spur", 990, 50), ("west", 1000, 20), ("east", 1015, 20))
    assert result.episodes["undelivered_m3"].tolist() == approx([5 * 2 * 10])
    assert result.episodes["story"][0].startswith("It is February. Out at the same time are main west and main east.")


def test_an_emergency_link_stays_open_through_a_second_break(played):
    """The town waits 3 h for the link, and later 2 h for its own main. It does not wait for the link again."""
    nodes = {"S": {"kind": "source"}, "Inlet": {"demand_m3_per_day": 0}, "Town": {"demand_m3_per_day": 240}}
    study = study_of(nodes, {"trunk": ("S", "Inlet", 1, 8), "street": ("Inlet", "Town", 1, 8)})
    study = Connect("Inlet", breaks_per_year=0, switching_hours=3).apply(study)
    result = played(study, ("trunk", 100, 50), ("street", 110, 2))
    assert result.episodes["outage_hours"].tolist() == approx([3, 2])
    assert [it.split(".")[0] for it in result.episodes["story"]] == ["Main trunk breaks", "Main street breaks"]
