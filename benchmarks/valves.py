"""Stuck valves, against a plain simulation that draws one break at a time and searches the graph with networkx.

python benchmarks/valves.py ky8_v.inp BWSN_Network_2.inp
"""

import random
import statistics
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import networkx as nx
import pandas as pd
from measure import measured
from synthetic import valve_rows

import waterrisk
from network.valves.layout import free_places

PEER_SECONDS = 10
AS_IN_THE_PAPER = {"weights": "uniform", "storage": "unlimited"}


def plain_losses(network, reliability):
    """The demand lost in one drawn break after another. Nodes and links are both vertices."""
    rng, links, nodes = random.Random(0), network.links[~network.links.closed], network.nodes
    table = set() if network.valves is None else set(zip(network.valves.link, network.valves.node, strict=True))
    pipework, flow = nx.Graph(), nx.DiGraph()
    for link in links.itertuples():
        for node in (link.start, link.end):
            is_valved = (link.Index, node) in table or (link.isolates and node == link.start)
            pipework.add_edge((link.Index,), node, is_valved=is_valved)
        nx.add_path(flow, [link.start, (link.Index,), link.end])
        if not link.one_way:
            nx.add_path(flow, [link.end, (link.Index,), link.start])
    flow.add_edges_from((0, node) for node in nodes.index[nodes.kind != "junction"])
    demand, pipes = nodes.demand_m3_per_day.to_dict(), links.index[links.kind == "pipe"]
    whole = sum(demand.get(it, 0) for it in nx.descendants(flow, 0))
    while True:
        queue = [(rng.choice(pipes),)]
        shut = set(queue)
        for here in queue:
            for there, edge in pipework[here].items():
                if there not in shut and (not edge["is_valved"] or rng.random() > reliability):
                    shut.add(there)
                    queue.append(there)
        yield whole - sum(demand.get(it, 0) for it in nx.descendants(nx.restricted_view(flow, shut, []), 0))


def against_the_peer(model, flags, options, folder):
    seconds, megabytes = measured(
        "valves", model, *flags, "--reliability", 0.9, "--weights", "uniform", "--storage", "unlimited", "--out", folder
    )
    result = waterrisk.valves(model, valve_reliability=0.9, **options, **AS_IN_THE_PAPER)
    mean, error = (result.summary[f"demand_lost_per_break_m3_per_day{end}"] for end in ("", "_standard_error"))
    start, losses = perf_counter(), []
    for loss in plain_losses(result.study.network, 0.9):
        losses.append(loss)
        if perf_counter() - start > PEER_SECONDS:
            break
    spread = statistics.stdev(losses)
    needed = (spread / mean / 0.005) ** 2 * PEER_SECONDS / len(losses)
    print(f"{Path(model).stem}: {mean:.1f} m³/day ± {error / mean:.2%} in {seconds:.1f} s and {megabytes:.0f} MB")
    print(
        f"  plain: {statistics.mean(losses):.0f} ± {spread / len(losses) ** 0.5:.0f} from {len(losses):,} draws in "
        f"{PEER_SECONDS} s; 0.5% would take {needed:,.0f} s, or {needed / seconds:,.0f} times as long"
    )
    return result.study


if __name__ == "__main__":
    ky8, bwsn = sys.argv[1:]
    with TemporaryDirectory() as folder:
        study = against_the_peer(ky8, ["--valve-links", "TCV"], {"valve_links": "TCV"}, folder)
        flags = ["--valve-links", "TCV", "--reliability", 0.9, "--weights", "uniform", "--storage", "unlimited"]
        seconds, _ = measured("valves", ky8, *flags, "--add", 23, "--out", folder)
        tables = [
            Path(folder, "new_valves.csv"),
            *(free_places(study.network).sample(23, random_state=n) for n in range(20)),
        ]
        placed, *chance = (
            waterrisk.valves(
                ky8, valves=table, valve_links="TCV", valve_reliability=0.9, seed=77, **AS_IN_THE_PAPER
            ).summary["customers_per_break"]
            for table in tables
        )
        print(f"  --add 23: {seconds:.0f} s; {1 - placed / statistics.mean(chance):.1%} less loss than at random")
        pipes = waterrisk.load_study(bwsn).network.links.query("kind == 'pipe'")
        table = Path(folder, "made-up.csv")
        rows = valve_rows([(it.Index, (it.start, it.end)) for it in pipes.itertuples()], 0.35)
        pd.DataFrame(rows, columns=["link", "node"]).to_csv(table, index=False)
        against_the_peer(bwsn, ["--valves", table], {"valves": table}, folder)
