"""Minutes in long outages, published figures, calibration, changes since the last register, and what a customer is."""

import json
import random
import shutil
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import lognorm

import waterrisk
from network import Network
from waterrisk.scenarios import Replace, Scenario

LONG = "customer_minutes_lost_over_3h"
STUDY = 'version = 1\nyear = 2020\n[network]\nmodel = "network.inp"\nvalves = "valves.csv"\n'


def network_of(links, **nodes):
    """R is the source, and every other node takes 10 m³/day, unless `nodes` says otherwise."""
    links = pd.DataFrame(links).rename(index="P{}".format)
    rows = {it: {"kind": "junction", "demand_m3_per_day": 10.0} for it in sorted({*links.start, *links.end})}
    rows |= {"R": {"kind": "source", "demand_m3_per_day": 0.0}, **nodes}
    return Network(pd.DataFrame.from_dict(rows, orient="index"), links)


def pipe(start, end, hours, rate=0.5, **more):
    return {"start": start, "end": end, "breaks_per_year": rate, "repair_hours": hours, **more}


def chain(count, **more):
    return network_of([pipe(f"N{n - 1}" if n else "R", f"N{n}", 10, length_m=100, **more) for n in range(count)])


def behind_a_tank(hours, **more):
    tank = {"kind": "tank", "demand_m3_per_day": 0.0, "detention_hours": 5.0}
    return network_of([pipe("R", "T", hours, **more), pipe("T", "A", 1, rate=0)], T=tank)


# Seed 0 draws three routes in parallel, whose triple counts too. A test further down has that case.
@pytest.mark.parametrize("seed", range(1, 9))
def test_long_outages_equal_an_enumeration_of_failures_and_their_overlaps(seed):
    rng, names = random.Random(seed), ["R", *"ABCDE"]
    ends = [(rng.choice(names[:n]), names[n]) for n in range(1, 6)] + [rng.sample(names, 2) for _ in range(2)]
    links = [pipe(*it, rng.choice([2, 3, 4, 7, 12]), rng.uniform(0.1, 2)) for it in ends]

    def dry(*out):
        graph = nx.MultiGraph([tuple(it) for n, it in enumerate(ends) if n not in out] + [("R", "R")])
        return set(names) - nx.node_connected_component(graph, "R")

    alone = sum(
        len(dry(n)) * it["breaks_per_year"] * it["repair_hours"] for n, it in enumerate(links) if it["repair_hours"] > 3
    )
    paired = 0
    for (m, first), (n, second) in combinations(enumerate(links), 2):
        # The second fails at each of these times, counted from the failure of the first.
        starts = np.arange(-12, 12, 0.001) + 0.0005
        both = np.minimum(first["repair_hours"], starts + second["repair_hours"]) - np.maximum(starts, 0)
        rate = first["breaks_per_year"] * second["breaks_per_year"] / 8760
        paired += len(dry(m, n) - dry(m) - dry(n)) * rate * both[both > 3 + 1e-9].sum() * 0.001
    singly, whole = (waterrisk.assess(network_of(links), order=it).summary[LONG] for it in (1, 2))
    assert (singly, whole - singly) == approx((alone * 60 / 5, paired * 60 / 5), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(("repair", "counted"), [(7, 0), (8, 0), (9, 4)])
def test_an_outage_starts_when_the_tank_is_dry(repair, counted):
    assert waterrisk.assess(behind_a_tank(repair)).summary[LONG] == approx(0.5 * counted * 60)


def test_long_outages_by_the_distribution_rule_equal_an_integral():
    sigma = np.sqrt(np.log(1 + (4 / 7) ** 2))
    hours = lognorm(sigma, scale=7 * np.exp(-(sigma**2) / 2)).expect(lambda it: it - 5, lb=8)
    result = waterrisk.assess(behind_a_tank(7, repair_sd_hours=4), detention_rule="distribution")
    assert result.summary[LONG] == approx(0.5 * hours * 60)


@pytest.mark.parametrize(("switching", "counted"), [(2, 0), (3, 0), (5, 5), (20, 10)])
def test_an_emergency_link_ends_an_outage(switching, counted):
    spare = pipe("R", "A", 1, rate=0, closed=True, switching_hours=switching)
    network = network_of([pipe("R", "A", 10, closed=False), spare])
    assert waterrisk.assess(network).summary[LONG] == approx(0.5 * counted * 60)


def test_long_outages_of_three_pumps_in_parallel():
    pumps = [pipe("R", "A", 10, rate=20, kind="pump") for _ in range(3)]
    result = waterrisk.assess(network_of([*pumps, pipe("A", "B", 1, rate=0, kind="pipe")]))
    starts = np.meshgrid(*[np.arange(-10, 10, 0.02) + 0.01] * 2)
    together = 10 + np.minimum(np.minimum(*starts), 0) - np.maximum(np.maximum(*starts), 0)
    hours = 20**3 / 8760**2 * together[together > 3].sum() * 0.02**2
    assert result.summary[LONG] == approx(hours * 60, rel=0.005)


def test_figures_far_from_the_published_ones_come_first_with_their_causes():
    result = waterrisk.assess(chain(30))
    assert result.summary["breaks_per_100_km_per_year"] == approx(500)
    of_input, of_result = result.warnings[:2]
    assert [it["severity"] for it in result.notices[:2]] == ["check_first", "check_first"]
    assert "break 500 times" in of_input
    assert all(it in of_result for it in ("4,650 minutes", "lasts 10.0 h", "500 times", "no tank"))
    assert not any("Ofwat" in it for it in waterrisk.assess(chain(30), recorded_minutes=3000).warnings)


def test_a_large_segment_that_cuts_off_most_demand_is_named_though_it_holds_few_of_the_pipes():
    network = chain(200)
    valves = pd.DataFrame({"link": [f"P{n}" for n in range(60, 200)], "node": [f"N{n - 1}" for n in range(60, 200)]})
    assert any("60 pipes in segment 1" in it for it in waterrisk.assess(network, valves=valves, order=1).warnings)


@pytest.mark.parametrize(("minutes", "factor"), [(120, 0.6), (2280, 2.4)])
def test_calibration_scales_the_time_out_before_storage(minutes, factor):
    summary = waterrisk.assess(behind_a_tank(10), recorded_breaks_per_year=2, recorded_minutes=minutes).summary
    assert summary["calibration_duration_factor"] == approx(factor)
    assert summary["calibration_rate_factor"] == approx(4)
    assert summary["customer_minutes_lost"] == approx(minutes)


def test_calibration_to_long_outages_meets_the_record_or_says_so():
    met = waterrisk.assess(behind_a_tank(10), recorded_minutes_over_3h=12, detention_rule="distribution")
    assert met.summary[LONG] == approx(12)
    missed = waterrisk.assess(behind_a_tank(10), recorded_minutes_over_3h=12)
    assert missed.summary[LONG] == approx(90, rel=1e-4)
    assert "not the recorded 12" in missed.warnings[0]


def test_factors_are_held_for_works_and_years(write):
    write("ages.csv", "pipe,installed\n" + "".join(f"P{n},2000\n" for n in range(1, 8)))
    more = 'pipes = "ages.csv"\n[failures]\nmodel = "cohort"\n[calibration]\nbreaks_per_year = 3\n'
    path = write(
        "study.toml", f'{STUDY}{more}customer_minutes_lost = 900\n[[scenarios]]\nname = "New"\nreplace = ["P1"]\n'
    )
    study = waterrisk.load_study(path)
    now = waterrisk.assess(study).summary
    assert (now["breaks_per_year"], now["customer_minutes_lost"]) == approx((3, 900))
    assert any("one Korean district" in it for it in now["warnings"])
    works = [waterrisk.assess(Scenario("New", [Replace(["P1"])]).apply(study)).summary]
    works.append(waterrisk.assess(path, scenario="New").summary)
    later = waterrisk.assess(path, year=2030).summary
    for other in [*works, later]:
        assert all(other[it] == now[it] for it in ("calibration_rate_factor", "calibration_duration_factor"))
    assert later["breaks_per_year"] > 3 > works[0]["breaks_per_year"]
    saved = waterrisk.rank(path, propose=0).ranking.set_index("scenario").loc["New", "customer_minutes_saved"]
    assert saved == approx(900 - works[1]["customer_minutes_lost"])


def test_calibration_refuses_what_it_cannot_do_and_warns_of_large_factors():
    pumped = network_of([pipe("R", "A", 10, kind="pump"), pipe("A", "B", 10, kind="pipe")])
    for options, words in [
        ({"recorded_minutes": 5, "recorded_minutes_over_3h": 4}, "not both"),
        ({"recorded_minutes": 5}, "pumps, valves and sources"),
        ({"recorded_minutes": 400_000}, "not their total"),
    ]:
        with pytest.raises(waterrisk.InputError, match=words):
            waterrisk.assess(pumped, **options)
    assert "by 40.0" in waterrisk.assess(pumped, recorded_breaks_per_year=20).warnings[0]


@pytest.mark.parametrize("is_alone", [False, True])
def test_changes_since_a_folder_or_a_workbook_alone(tmp_path, is_alone):
    def network(rates):
        old = network_of([pipe("R", name, 12, rate) for name, rate in rates.items()])
        return Network(old.nodes, old.links.set_axis([f"={it}" for it in rates]))

    waterrisk.assess(network({"A": 1, "B": 2, "C": 1, "D": 4})).write(tmp_path / "last")
    previous = shutil.copy(tmp_path / "last/register.xlsx", tmp_path / "old.xlsx") if is_alone else tmp_path / "last"
    result = waterrisk.assess(network({"A": 3, "B": 1, "C": 1, "E": 3}), storage="none").compared_with(previous)
    assert result.changes[["pipe", "change"]].to_numpy().tolist() == [
        ["=D", "gone"], ["=E", "new"], ["=A", "rose"], ["=B", "fell"]
    ]  # fmt: skip
    assert result.changes["risk_change_m3_per_day"].tolist() == approx(np.array([-4, 3, 2, -1]) * 12 / 8760 * 10)
    assert [it["name"] for it in result.summary["changes"]["differences"]] == ["Storage"]


def test_the_command_shows_changes_and_repeats_itself_without_them(run, write, folder):
    write("study.toml", STUDY)
    assert "last register" not in run("assess", "study.toml", "--out", "out").out
    assert "Nothing has changed" in run("assess", "study.toml", "--out", "out").out
    assert not (folder / "out/changes.csv").exists()
    write("study.toml", f"{STUDY}[calibration]\nbreaks_per_year = 50\n")
    shown = run("assess", "study.toml", "--out", "out").out
    assert all(it in shown for it in ("Pipes whose risk rose", "study.toml", "Calibration of rates", "Supply cuts"))
    report = (folder / "out/report.html").read_text(encoding="utf-8")
    assert all(
        it in report
        for it in ("Since the last register", "Beside published figures", "a year leave someone without water")
    )
    totals = json.loads((folder / "out/summary.json").read_text())["changes"]["totals"]
    assert pd.read_csv(folder / "out/changes.csv")["risk_change_m3_per_day"].sum() == approx(
        totals[0]["now"] - totals[0]["before"]
    )


@pytest.mark.parametrize(
    ("header", "kind"), [("population", "people"), ("properties", "connections"), ("customers", None)]
)
def test_the_header_says_what_a_customer_is(header, kind):
    counts = pd.DataFrame({"node": ["N0"], header: [20]})
    assert waterrisk.assess(chain(1), customers=counts).summary["customers_are"] == kind
    assert waterrisk.assess(chain(1), customers=counts, customers_are="people").summary["customers_are"] == "people"


def test_connections_are_estimated_by_their_own_use():
    assert waterrisk.assess(chain(1)).summary["customers_are"] == "people"
    summary = waterrisk.assess(chain(1), use_per_connection_litres_per_day=400).summary
    assert (summary["customers_are"], summary["customers"]) == ("connections", approx(25))
    assert any("what one person does" in it for it in waterrisk.assess(chain(1), customers_are="connections").warnings)


def test_size_takes_velocity_limits_and_gives_cuts_where_reliability_is_near_zero(run, folder):
    model = waterrisk.copy_example("net3", folder / "net3").with_name("Net3.inp")
    common = ["size", model, "--out", "out", "--solves", 4, "--storage", "none", "--recorded-breaks", 40]
    done = run(*common, "--min-velocity", 0, "--max-velocity", 1)
    assert "Supply cuts go from" in done.out
    assert "faster than 1 m/s" in done.err
    assert "slower than" not in done.err
    assert "is not below" in run(*common, "--min-velocity", 4).err


@pytest.mark.parametrize("shares_power", [False, True])
def test_long_outages_of_attached_trees(write, shares_power):
    """Two pumps in parallel. A 2-hour trip is never long; each motor takes 10 h; the power is out for 5 h."""
    write("nodes.csv", "id,kind,demand_m3_per_day\nR,source,0\nA,junction,0\nB,junction,10\n")
    write("links.csv", "id,start,end,kind,breaks_per_year,repair_hours\nU,R,A,pump,,\nV,R,A,pump,,\nP,A,B,pipe,0,1\n")
    events = {"trip": (9, 2), "motor": (4, 10), "power": (2, 5)}
    lines = [f"event {name} rate = {rate}/yr  repair = {hours} h" for name, (rate, hours) in events.items()]
    write("pump.ft", "\n".join([*lines, "top stops = trip or motor or power", ""]))
    shared = '["power"]' if shares_power else "[]"
    plant = f'[[failures.equipment]]\nkind = "pump"\ntree = "pump.ft"\nshared = {shared}\n'
    study = write("study.toml", f'version = 1\n[network]\nnodes = "nodes.csv"\nlinks = "links.csv"\n{plant}')
    starts, own = np.arange(-10, 10, 0.001) + 0.0005, list(events.values())[: 2 if shares_power else 3]
    hours = 2 * 5 * shares_power
    for (first_rate, first), (second_rate, second) in product(own, own):
        both = np.minimum(first, starts + second) - np.maximum(starts, 0)
        hours += first_rate * second_rate / 8760 * both[both > 3].sum() * 0.001
    assert waterrisk.assess(study).summary[LONG] == approx(hours * 60, rel=1e-6)


def test_a_ranking_says_so_too_where_the_minutes_are_far_from_published_ones(tmp_path):
    study = waterrisk.load_study(waterrisk.copy_example("net3", tmp_path), order=1)
    alarm = waterrisk.assess(study).warnings[0]
    assert "minutes" in alarm
    assert alarm in waterrisk.rank(study, propose=0).warnings
