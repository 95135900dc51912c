"""The whole `simulate` command to a standard error of 2%, and the time for each failure against two plainer ways.

python benchmarks/simulate.py STUDY [STUDY ...]

The plain loop takes each break alone, and asks networkx who is left without a path. It knows no tanks, limits or
overlaps, so it does less. It is timed on a sample.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from unittest.mock import patch

import networkx as nx
import numpy as np
from measure import usage_of

import waterrisk
from waterrisk.risk.search import find_cut_sets
from waterrisk.simulation.player import Player
from waterrisk.simulation.run import run
from waterrisk.simulation.world import world_of

SAMPLE_SECONDS = 2


def seconds_playing(world, years):
    started = process_time()
    run(world, years=years)
    return process_time() - started


def plain_seconds_per_failure(world):
    network, graph = world.network, nx.MultiDiGraph()
    for link, segment in zip(network.links.itertuples(), world.segments.of_link, strict=True):
        ways = [(link.start, link.end)] if link.one_way else [(link.start, link.end), (link.end, link.start)]
        if not link.closed:
            graph.add_edges_from((*way, link.Index, {"segment": segment}) for way in ways)
    graph.add_edges_from(((), name) for name in network.nodes.index[network.nodes["kind"] == "source"])
    edges = {}
    for *edge, segment in graph.edges(keys=True, data="segment"):
        edges.setdefault(segment, []).append(edge)
    demand, rates = network.nodes["demand_m3_per_day"].to_dict(), world.parts["rate"]
    started, lost = process_time(), []
    for unit in np.random.default_rng(0).choice(world.parts["unit"], 100_000, p=rates / rates.sum()):
        graph.remove_edges_from(shut := edges.get(unit, []))
        lost.append(sum(demand[node] for node in demand.keys() - nx.descendants(graph, ())))
        graph.add_edges_from(shut)
        if process_time() - started > SAMPLE_SECONDS:
            break
    return (process_time() - started) / len(lost)


def command(path):
    with TemporaryDirectory() as folder:
        usage = usage_of("simulate", path, "--jobs", 1, "--time-limit", 600, "--out", folder)
        return usage, json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def compare(path, usage, found):
    risk, years, failures = (found[it] for it in ("total_risk_m3_per_day", "simulated_years", "failure_count"))
    print(
        f"{found['name']}: {risk:.3g} m³/day ± {found['standard_error_m3_per_day'] / risk:.1%} from {years:,} years "
        f"and {failures:,} failures; the register gives {found['register_risk_m3_per_day']:.3g}\n"
        f"  the command, on one core: {usage.cpu_seconds:.1f} s of CPU, {usage.megabytes:.0f} MB"
    )
    study = waterrisk.load_study(path, order=1)
    cut_sets = find_cut_sets(study)
    world = world_of(study, cut_sets.assets, cut_sets.segments)
    ours = seconds_playing(world, years)
    with patch.object(Player, "_simple", lambda _, failures: np.zeros(len(failures.start), dtype=bool)):
        by_events = seconds_playing(world, years)
    print(
        f"  each failure: {1e6 * ours / failures:.0f} µs; with every one played event by event, {by_events / ours:.1f} "
        f"times that; the plain loop, {plain_seconds_per_failure(world) * failures / ours:.0f} times",
        flush=True,
    )


if __name__ == "__main__":
    # The commands go first, since a new process starts with the peak memory of this one.
    for path, (usage, found) in {it: command(it) for it in sys.argv[1:]}.items():
        compare(path, usage, found)
