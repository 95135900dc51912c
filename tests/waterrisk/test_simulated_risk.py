"""The simulated risk against answers found in other ways: formulas, enumeration, small time steps and the register."""

import random
from dataclasses import replace
from itertools import product
from math import exp, hypot, isnan, nan, prod

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from network import Network
from tests.network.brute_force import BruteForce, random_network
from tests.paths import CASES
from tests.waterrisk.random_studies import random_study
from waterrisk.risk.search import find_cut_sets
from waterrisk.scenarios import Connect
from waterrisk.simulation.failures import draw_failures
from waterrisk.simulation.player import Player
from waterrisk.simulation.world import world_of
from waterrisk.study.model import Equipment

SUMMER = [0.85] * 5 + [1.45] * 3 + [0.85] * 4


def simulated(source, **options):
    summary = waterrisk.simulate(source, jobs=1, **options).summary
    return summary["total_risk_m3_per_day"], summary["standard_error_m3_per_day"]


def world_for(study):
    cut_sets = find_cut_sets(replace(study, order=1))
    return world_of(study, cut_sets.assets, cut_sets.segments)


def study_of(nodes, links, **settings):
    """A study of nodes by name, and of links as (start, end, breaks a year, repair hours)."""
    links = pd.DataFrame.from_dict(links, "index", columns=["start", "end", "breaks_per_year", "repair_hours"])
    nodes = pd.DataFrame.from_dict(nodes, "index").fillna({"kind": "junction", "demand_m3_per_day": 0})
    return waterrisk.Study(network=Network(nodes, links), **settings)


@pytest.mark.parametrize(
    ("case", "years", "right", "its_error"),
    [
        ("three-pumps-into-a-ring", 30_000, 0.0967, 0),
        ("three-river-crossings", 200_000, 0.1845, 0),
        ("six-wells-need-four", 4000, 0.715, 0),
        ("duty-assist-pumps", 2000, 21.80, 0),
        ("two-of-three-pumps", 6000, 4.51, 0),
        ("power-cut-plus-well", 12_000, 0.307, 0.004),
        ("repair-spread", 10_000, 1.78, 0.01),
        ("works-outage", 15_000, 0.998, 0.006),
        ("slow-refill", 6000, 0.306, 0.002),
        ("two-small-sources-tank", 3000, 2.05, 0.02),
        ("peak-season-wells", 3000, 6.51, 0.02),
        ("peak-season-tank", 6000, 0.224, 0.001),
    ],
)
def test_each_supply_case(case, years, right, its_error):
    risk, error = simulated(CASES / "supply" / case / "study.toml", years=years)
    assert error < 0.07 * risk
    assert risk == approx(right, abs=3 * hypot(error, its_error))


@pytest.mark.parametrize(
    ("case", "gains"),
    [
        ("advice-wrong-main", {"renew spur": 0.42, "renew trunk": 1.60, "twin trunk": 1.79}),
        ("advice-bigger-tank", {"tank 12 to 17 h": 1.42, "twin trunk": 3.41, "renew trunk": 3.06}),
    ],
)
def test_the_gain_of_each_work_in_the_cases(case, gains):
    path = CASES / "supply" / case / "study.toml"
    before, its_error = simulated(path, years=8000)
    for name, gain in gains.items():
        after, error = simulated(path, scenario=name, years=8000)
        assert before - after == approx(gain, abs=3 * hypot(error, its_error))


def limited_study(seed):
    """A small network whose parts are often out, with limits that leave the intact one just enough in summer."""
    rng, network = random.Random(seed), random_network(seed, most_nodes=6)
    nodes, links = network.nodes, network.links
    is_pipe, is_source = links["kind"] == "pipe", nodes["kind"] == "source"
    links = links.assign(
        breaks_per_year=np.where(is_pipe, [rng.uniform(1, 6) for _ in is_pipe], nan),
        repair_hours=[rng.uniform(50, 300) for _ in is_pipe],
        repair_sd_hours=[rng.choice([0, 100]) for _ in is_pipe],
        capacity_m3_per_day=[rng.choice([nan, rng.uniform(300, 1500)]) for _ in is_pipe],
    )
    nodes = nodes.assign(capacity_m3_per_day=np.where(is_source, [rng.choice([nan, 900]) for _ in is_source], nan))
    network = replace(network, nodes=nodes, links=links)
    while unmet(network, set(), max(SUMMER)) > 1e-6:
        network = replace(network, nodes=network.nodes.eval("demand_m3_per_day = 0.8 * demand_m3_per_day"))
    equipment = [Equipment("pump", name, 5, 200) for name in links.index[links["kind"] == "pump"]]
    equipment += [Equipment("source", name, 3, 150, None, 80) for name in nodes.index[is_source]]
    return waterrisk.Study(network=network, equipment=tuple(equipment), monthly_demand=SUMMER, storage="none")


def unmet(network, out, factor, brute=None):
    """The m³/day that a maximum flow leaves unmet. `out` has nodes, links, and stopped ("source", name)."""
    brute, graph = brute or BruteForce(network, "none"), nx.DiGraph()
    limits = {**network.nodes["capacity_m3_per_day"], **network.links["capacity_m3_per_day"]}
    demand = {name: factor * brute.nodes[name]["demand_m3_per_day"] for name in brute.supplied}
    arcs = [(a, b, nan if a in brute.nodes else limits[a]) for a, b in brute.flow.edges]
    arcs += [("all", name, limits[name]) for name in brute.sources if ("source", name) not in out]
    arcs += [(name, "use", flow) for name, flow in demand.items()]
    graph.add_nodes_from(["all", "use"])
    # Whole numbers, as networkx advises.
    graph.add_weighted_edges_from(
        ((a, b, round(1e9 * (1e5 if isnan(it) else it))) for a, b, it in arcs if a not in out and b not in out),
        "capacity",
    )
    return sum(demand.values()) - nx.maximum_flow_value(graph, "all", "use") / 1e9


def enumerated_risk(study):
    """The mean over every state. A unit is out for λτ ÷ (1 + λτ) of the time, whatever the spread of its repairs."""
    network, brute, odds = study.network, BruteForce(study.network, "none"), {}
    for pipe in network.links.query("kind == 'pipe'").itertuples():
        unit = brute.segment[pipe.Index]
        odds[unit] = odds.get(unit, 0) + pipe.breaks_per_year * pipe.repair_hours / 8760
    odds = [*odds.items()]
    for it in study.equipment:
        odds.append(({it.name if it.kind == "pump" else it[:2]}, it.failures_per_year * it.repair_hours / 8760))
    risk = 0.0
    for states in product([False, True], repeat=len(odds)):
        failed = [it for it, is_out in zip(odds, states, strict=True) if is_out]
        if (chance := prod(it for _, it in failed) / prod(1 + it for _, it in odds)) > 1e-5:
            out = set().union(*(unit for unit, _ in failed))
            risk += chance * (0.75 * unmet(network, out, 0.85, brute) + 0.25 * unmet(network, out, 1.45, brute))
    return risk


@pytest.mark.parametrize("seed", range(12))
def test_limits_and_seasons_against_the_maximum_flow_of_every_state(seed):
    study = limited_study(seed)
    risk, error = simulated(study, years=400)
    assert risk == approx(enumerated_risk(study), abs=3.5 * error + 1e-6)


def with_emergency_link(study, seed):
    rng = random.Random(seed)
    node, other = rng.sample(list(study.network.nodes.index), 2)
    hours = rng.choice([1, 3, 10])
    return Connect(node, rng.choice([None, other]), breaks_per_year=0, switching_hours=hours).apply(study)


def varied_study(seed):
    """Tanks and failing plant; and by turns nothing more, valves that stick, or an emergency link."""
    study = random_study(seed, equipped=True, order=2)
    if seed % 3 == 1 and study.network.has_valves:
        return replace(study, valve_reliability=0.8)
    return with_emergency_link(study, seed) if seed % 3 == 2 else study


@pytest.mark.parametrize("seed", range(18))
def test_tanks_stuck_valves_and_emergency_links_against_the_register(seed):
    """With no limits and short repairs, the register's formulas are right to within a few in a hundred."""
    result = waterrisk.simulate(varied_study(seed), years=1500, jobs=1)
    for it in result.zones.itertuples():
        slack = 3.5 * it.standard_error_m3_per_day + 0.03 * it.register_risk_m3_per_day + 1e-5 * it.demand_m3_per_day
        assert it.total_risk_m3_per_day == approx(it.register_risk_m3_per_day, abs=slack)


@pytest.mark.parametrize("well_m3_per_day", [420, 560, 900], ids=["short in summer", "tank used daily", "ample"])
def test_a_tank_on_wells_against_small_time_steps(well_m3_per_day):
    """The same failures are played in steps of three minutes. What is lost with no failure is not counted."""
    hourly = [0.5] * 6 + [1.5] * 6 + [1] * 12
    nodes = {name: {"kind": "source", "capacity_m3_per_day": well_m3_per_day} for name in "ABC"}
    nodes |= {"T": {"kind": "tank", "volume_m3": 300}, "Town": {"demand_m3_per_day": 1000}}
    links = {f"from {name}": (name, "T", 0, 8) for name in "ABC"} | {"out": ("T", "Town", 0, 8)}
    wells = tuple(Equipment("source", name, 12, 60, None, 40) for name in "ABC")
    study = study_of(nodes, links, equipment=wells, monthly_demand=SUMMER, hourly_demand=hourly)
    world = world_for(study)

    hour = (np.arange(2 * 8760 * 20) + 0.5) / 20
    demand = 1000 / 24 * np.take(SUMMER, (hour // 730 % 12).astype(int)) * np.take(hourly, (hour % 24).astype(int))
    running, back = np.full(len(hour), 3), {}
    for start, hours, well, *_ in zip(*draw_failures(world, 8760, np.random.default_rng([0, 0])), strict=True):
        if start > back.get(well, 0):
            back[well] = start + hours
            running -= (start < hour) & (hour < back[well])

    def lost_m3(wells_running):
        level, lost = 300.0, 0.0
        for gain in ((wells_running * well_m3_per_day / 24 - demand) / 20).tolist():
            level, lost = min(max(level + gain, 0), 300), lost - min(level + gain, 0)
        return lost

    right = lost_m3(running) - lost_m3(3)
    assert right > 100
    assert Player(world).play(0, 1).by_year[0, 0] == approx(right, rel=0.005)


def spurs(demands, rate, hours):
    nodes = {"S": {"kind": "source"}} | {f"J{at}": {"demand_m3_per_day": it} for at, it in enumerate(demands)}
    return study_of(nodes, {f"to {name}": ("S", name, rate, hours) for name in list(nodes)[1:]})


def test_one_crew_for_two_mains_against_the_formula_of_takacs():
    """A busy spell has e^λτ repairs on average, and an idle one lasts 1 ÷ 2λ. As many mains are mended as break."""
    load = 10 * 600 / 8760
    busy = exp(load) / (exp(load) + 1 / (2 * load))
    study = spurs([100, 100], 10, 600)
    for crews, mains_out in [(1, 2 - busy / load), (2, 2 * load / (1 + load))]:
        risk, error = simulated(study, years=800, crews=crews)
        assert error < 0.01 * risk
        assert risk == approx(100 * mains_out, abs=3 * error)


def test_a_crew_goes_first_to_the_break_that_cuts_off_most():
    study = replace(spurs([100, 300, 200, 400], 10, 300), zones={"J0": "D", "J1": "B", "J2": "C", "J3": "A"})
    zones = waterrisk.simulate(study, years=600, crews=1, jobs=1).zones.query("customers > 0")
    assert zones.sort_values("customer_minutes_lost")["zone"].tolist() == [*"ABCD"]


def test_bad_years_and_durations_against_the_poisson_law():
    """Two breaks a year, each of which loses 80 m³ in 8 h. One year in 10 has four or more, and one in 100 has six."""
    result = waterrisk.simulate(spurs([240], 2, 8), years=20_000, jobs=1)
    summary, durations = result.summary, result.durations.set_index("lasts")
    assert [summary[f"undelivered_m3_one_year_in_{it}"] for it in (10, 100)] == approx([4 * 80, 6 * 80])
    assert summary["customer_minutes_lost_one_year_in_10"] == approx(4 * 8 * 60)
    assert summary["share_of_years_with_no_loss"] == approx(exp(-2), abs=0.008)
    assert summary["standard_error_m3_per_day"] == approx(80 / 365 * (2 / 20_000) ** 0.5, rel=0.03)
    assert durations["share_of_risk"]["6 to 12 h"] == 1
    assert durations["customers_cut_off_per_year"]["6 to 12 h"] == approx(2 * result.zones["customers"].sum(), rel=0.02)
