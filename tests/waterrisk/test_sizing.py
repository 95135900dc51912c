import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from network.hydraulics.limits import Limits
from network.hydraulics.model import opened
from tests.paths import SHARED, WNTR_NETWORKS, needs_shared
from waterrisk.analyses.size.sizing import _choices
from waterrisk.risk.closures import hydraulic_model
from waterrisk.risk.search import find_cut_sets

CASES = [
    pytest.param("Net2", {}, [6, 8, 10, 12, 14, 16], id="Net2"),
    pytest.param(
        "Net3",
        {"valves": SHARED / "networks/Net3-valves.csv"},
        [6, 8, 10, 12, 14, 16, 18, 20, 24, 30],
        marks=needs_shared,
        id="Net3",
    ),
]


def solved_by_wntr(path, clock):
    import wntr

    model = wntr.network.WaterNetworkModel(str(path))
    model.options.time.duration = seconds = int(clock[:2]) * 3600
    results = wntr.sim.EpanetSimulator(model).run_sim()
    served = [name for name in model.junction_name_list if results.node["demand"].loc[seconds, name] > 0]
    return results.node["pressure"].loc[seconds, served], results.link["velocity"].loc[seconds, model.pipe_name_list]


def plain_genetic_algorithm(study, sizes_mm, factor, seconds, solves):
    """The paper's: population 30, crossover 0.75, mutation 0.01. The present design is among its first."""
    cut_sets, rng = find_cut_sets(study), np.random.default_rng(0)
    is_pipe = (study.network.links.kind == "pipe").to_numpy()
    choices = _choices(cut_sets, study.network.links.diameter_mm.to_numpy()[is_pipe], sizes_mm)
    count, width = choices.costs.shape
    population = np.vstack([np.zeros(count, dtype=int), rng.integers(width, size=(29, count))])
    budget, best = factor * choices.cost(population[0]), np.inf
    with opened(hydraulic_model(study, cut_sets.assets)) as engine:
        limits = Limits(engine, np.flatnonzero(is_pipe), seconds, 15, (0.3, 3.0))
        for _ in range(solves // 30):
            faults = np.array(
                [
                    limits.breach(choices.of(choices.sizes_mm, it)) + max(choices.cost(it) / budget - 1, 0)
                    for it in population
                ]
            )
            rates = np.array([choices.cut_rate(it) for it in population])
            best, score = min(best, rates[faults == 0].min(initial=np.inf)), rates + 1e3 * faults + 1e3 * (faults > 0)
            rivals = rng.integers(30, size=(2, 2, 30))
            first, second = (population[np.where(score[a] < score[b], a, b)] for a, b in rivals)
            cut = np.where(rng.random(30) < 0.75, rng.integers(count, size=30), count)
            children = np.where(np.arange(count) < cut[:, None], first, second)
            children = np.where(rng.random(children.shape) < 0.01, rng.integers(width, size=children.shape), children)
            population = np.vstack([population[score.argmin()], children[1:]])
    return np.exp(-best)


@pytest.mark.parametrize(("name", "options", "inches"), CASES)
def test_the_design_keeps_every_limit_and_beats_the_plain_algorithm(folder, name, options, inches):
    path, sizes_mm = WNTR_NETWORKS / f"{name}.inp", [round(it * 25.4, 1) for it in inches]
    study = waterrisk.load_study(path, order=1, **options)
    result = waterrisk.size(study, budget_factor=1.2, sizes_mm=sizes_mm, solves=1200)
    result.write("out")
    summary, clock = result.summary, result.summary["assumptions"]["at"]["value"]
    assert summary["reliability_before"] < summary["reliability_after"] <= summary["reliability_bound"]
    assert summary["reliability_after"] == approx(
        waterrisk.assess("out/sized.inp", **options).summary["system_reliability"]
    )
    assert summary["cost_after"] <= 1.2 * summary["cost_before"]
    assert result.by_cost.reliability.is_monotonic_increasing

    (pressure, speed), (new_pressure, new_speed) = (solved_by_wntr(it, clock) for it in (path, "out/sized.inp"))
    assert (new_pressure >= pressure.clip(upper=15) - 0.01).all()
    assert new_speed.between(speed.clip(upper=0.3) - 1e-3, speed.clip(lower=3) + 1e-3).all()
    rival = plain_genetic_algorithm(study, sizes_mm, 1.2, int(clock[:2]) * 3600, summary["solves"])
    assert summary["reliability_after"] >= rival * (1 - 1e-9)


def test_on_a_branch_it_finds_the_best_of_all_designs(run, write, folder):
    """With no loops, the flows are known, and so are the sizes that keep the velocity in range."""
    flows, lengths = np.array([9000, 5000, 2000]), np.array([300, 900, 500])
    pipes = "".join(f"P{n} N{n} N{n + 1} {length} 250 130 ; main {n}\n" for n, length in enumerate(lengths))
    write(
        "line.inp",
        f"[JUNCTIONS]\nN1 0 4000\nN2 0 3000\nN3 0 2000\n[RESERVOIRS]\nN0 200\n"
        f"[PIPES]\n{pipes}[OPTIONS]\nUnits CMD\n[END]\n",
    )
    assert run("size", "line.inp", "--budget-factor", "1.1", "--solves", "300", "--out", "out").status == 0
    inches = np.array(list(product([250 / 25.4, 6, 8, 10, 12, 14, 16], repeat=3)))
    speed = flows / 86400 / (np.pi / 4 * (inches * 0.0254) ** 2)
    cost = 1.1 * inches**1.24 @ (lengths / 0.3048)
    rate = (0.6858 / inches**3.26 + 2.7158 / inches**1.3131 + 2.7685 / inches**3.5792 + 0.042) @ (lengths / 1609.344)
    affordable = cost <= 1.1 * cost[0]
    summary = json.loads((folder / "out/summary.json").read_text())
    assert summary["reliability_after"] == approx(
        np.exp(-rate[affordable & ((speed >= 0.3) & (speed <= 3)).all(axis=1)].min())
    )
    assert (summary["reliability_bound"], summary["cost_before"]) == approx(
        (np.exp(-rate[affordable].min()), cost[0]), rel=1e-5
    )
    sized = waterrisk.load_study("out/sized.inp").network.links.diameter_mm
    assert sized.tolist() == approx(pd.read_csv("out/diameters.csv").diameter_after_mm.tolist())
    assert "; main 1" in (folder / "out/sized.inp").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--budget-factor", "-1"], "multiple of the present cost"),
        (["--budget-factor", "0.1"], "no design"),
        (["--sizes", "6,8"], "its unit"),
    ],
)
def test_faults(run, arguments, cause):
    done = run("size", "network.inp", *arguments, "--solves", "60", "--out", "out")
    assert (done.status, cause in done.err) == (2, True)


def test_a_search_that_finds_nothing_says_so(folder):
    warnings = waterrisk.size(waterrisk.copy_example("net3", "net3").with_name("Net3.inp"), solves=1).summary[
        "warnings"
    ]
    assert warnings[0] == "The present design already has 64 pipes slower than 0.3 m/s. None may get worse."
    assert "A longer search may find one, with `solves`" in warnings[1]


def test_no_point_of_the_curve_is_beaten_by_another_that_it_can_afford(folder):
    result = waterrisk.size(waterrisk.copy_example("net3", "net3").with_name("Net3.inp"), budget_factor=1.2, solves=400)
    curve = result.by_cost
    assert curve.reliability.max() > result.summary["reliability_before"]
    for point in curve.itertuples():
        affordable = curve.cost <= point.budget_factor * result.summary["cost_before"]
        assert point.reliability == curve.reliability[affordable].max()
