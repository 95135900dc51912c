"""Random networks, and their outages found the slow way: one graph search for each set of failures.

Nothing here uses the product's own graph code.
"""

import random
from itertools import pairwise
from math import inf, isnan, nan

import networkx as nx
import pandas as pd

from network import Network


def random_network(seed, most_nodes=10):
    """Valves, parallel pipes, one-way and closed links, pumps, tanks and several sources."""
    rng = random.Random(seed)
    names = [f"n{number}" for number in range(rng.randint(3, most_nodes))]
    tanks = rng.choice([0, 0.15, 0.4])
    kinds = ["source", *rng.choices(["junction", "tank", "source"], [1, tanks, 0.08], k=len(names) - 1)]
    stated = [rng.choice([0, 1.5, 4]) if kind == "tank" and rng.random() < 0.25 else nan for kind in kinds]
    nodes = pd.DataFrame(
        {
            "kind": kinds,
            "demand_m3_per_day": [rng.choice([0, 1, 1]) * rng.uniform(50, 900) * (k == "junction") for k in kinds],
            "volume_m3": [rng.uniform(5, 300) if kind == "tank" else nan for kind in kinds],
            "detention_hours": stated,
        },
        index=names,
    )
    ends = [(rng.choice(names[max(0, i - 3) : i]), names[i]) for i in range(1, len(names))]
    ends += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, len(names) // 2 + 1))]
    ends += rng.sample(ends, rng.randint(0, 2))
    one_way = rng.choice([0, 0.15, 0.5])
    links = pd.DataFrame(ends, columns=["start", "end"], index=[f"p{number}" for number in range(len(ends))])
    links["kind"] = ["pipe", *rng.choices(["pipe", "pump", "tcv"], [10, 1, 1], k=len(ends) - 1)]
    links["one_way"] = [rng.random() < one_way for _ in ends]
    links["closed"] = [rng.random() < 0.04 for _ in ends]
    share = rng.choice([None, 0.3, 0.6])
    if share is None:
        return Network(nodes, links)
    links["isolates"] = links["kind"] == "tcv"
    valves = [(link, node) for link, pair in zip(links.index, ends, strict=True) for node in pair]
    kept = [valve for valve in valves if rng.random() < share] or valves[:1]
    return Network(nodes, links, valves=pd.DataFrame(kept, columns=["link", "node"]))


def random_mains(seed, most_nodes=7):
    """A random network with its pipes drawn out into mains of several, some with no demand, and some with branches.

    Every third has just one source, which feeds a tank through twin mains.
    """
    network, rng = random_network(seed, most_nodes), random.Random(seed)
    nodes, links = network.nodes[["kind", "demand_m3_per_day", "volume_m3"]].to_dict("index"), []
    mains = [
        (*link, rng.choice([0, 0, 2, 3, 4, 6])) for link in network.links[["start", "end", "one_way"]].itertuples()
    ]
    if seed % 3 == 0:
        nodes = {name: it | {"kind": "junction"} if it["kind"] == "source" else it for name, it in nodes.items()}
        nodes |= {"far": {"kind": "source"}, "n0": {"kind": "tank", "volume_m3": rng.choice([50, 500])}}
        mains += [(name, "far", "n0", False, rng.randint(3, 6)) for name in ("left", "right")]
    for main, start, end, one_way, count in mains:
        between = [f"{main}.{number}" for number in range(count)]
        branches = [(name, f"{name}.end", False) for name in between if rng.random() < 0.1]
        scale = rng.choice([0, 0, 0.01, 1])
        for name in between + [it[1] for it in branches]:
            nodes[name] = {"kind": "junction", "demand_m3_per_day": scale * rng.uniform(10, 200)}
        links += [(*ends, one_way and rng.random() < 0.3) for ends in pairwise([start, *between, end])]
        links += branches
    table = pd.DataFrame(links, columns=["start", "end", "one_way"], index=[f"q{it}" for it in range(len(links))])
    valves = [
        (link.Index, node) for link in table.itertuples() for node in (link.start, link.end) if rng.random() < 0.6
    ]
    has_valves = valves and rng.random() < 0.3
    valves = pd.DataFrame(valves, columns=["link", "node"]) if has_valves else None
    return Network(pd.DataFrame.from_dict(nodes, orient="index"), table, valves=valves)


class BruteForce:
    """Nodes and links are both vertices, named by their IDs, which must differ."""

    def __init__(self, network, storage):
        self.storage = storage
        self.nodes = network.nodes.to_dict("index")
        valves = set() if network.valves is None else set(zip(network.valves.link, network.valves.node, strict=True))
        joined, self.flow = nx.Graph(), nx.DiGraph()
        for graph in (joined, self.flow):
            graph.add_nodes_from([*network.nodes.index, *network.links.index])
        for link in network.links.itertuples():
            if link.closed:
                continue
            nx.add_path(self.flow, [link.start, link.Index, link.end])
            if not link.one_way:
                nx.add_path(self.flow, [link.end, link.Index, link.start])
            if network.has_valves and not link.isolates:
                joined.add_edges_from((link.Index, n) for n in (link.start, link.end) if (link.Index, n) not in valves)
        self.segment = {item: frozenset(group) for group in nx.connected_components(joined) for item in group}
        self.tanks = {name for name, node in self.nodes.items() if node["kind"] == "tank"}
        self.sources = {name for name, node in self.nodes.items() if node["kind"] == "source"}
        self.sources |= self.tanks if storage == "unlimited" else self.tanks - reached(self.flow, self.sources)
        self.supplied = reached(self.flow, self.sources) & set(self.nodes)

    def hours(self, removed, stopped=()):
        """For each node that goes dry, after how long. `stopped` sources give nothing but still pass water."""
        graph = nx.restricted_view(self.flow, removed, []).copy()
        cut_off = self.supplied - reached(graph, self.sources - set(removed) - set(stopped))
        tanks = {t for t in (self.tanks & cut_off) - set(removed) if self.storage == "volume" and any(self.holds(t))}
        reach = {tank: reached(graph, {tank}) & cut_off for tank in tanks}
        pools = {frozenset(other for other in tanks if other in reach[t] and t in reach[other]) for t in tanks}
        reach = {pool: reach[min(pool)] for pool in pools}
        volume = {pool: sum(self.holds(tank)[0] for tank in pool) for pool in pools}
        water, clock = dict(volume), {pool: max(self.holds(tank)[1] for tank in pool) for pool in pools}
        hours, now = dict.fromkeys(cut_off, 0.0), 0.0
        while pools and now < inf:
            draining = [pool for pool in pools if not any(min(pool) in reach[other] for other in pools - {pool})]
            draw = dict.fromkeys(draining, 0.0)
            for node in cut_off:
                feeding = [pool for pool in draining if water[pool] and node in reach[pool]]
                for pool in feeding:
                    share = volume[pool] / sum(volume[other] for other in feeding)
                    draw[pool] += self.nodes[node]["demand_m3_per_day"] / 24 * share
            step = min([water[p] / draw[p] for p in draining if draw[p]] + [clock[p] or inf for p in draining])
            now += step
            hours.update((node, now) for pool in pools for node in reach[pool])
            for pool in draining:
                water[pool], clock[pool] = left(water[pool] - draw[pool] * step), left(clock[pool] - step)
            pools = {pool for pool in pools if water[pool] or clock[pool]}
        return {node: time for node, time in hours.items() if time < inf}

    def holds(self, tank):
        node = self.nodes[tank]
        return (node["volume_m3"], 0) if isnan(node["detention_hours"]) else (0, node["detention_hours"])


def reached(graph, roots):
    return set(roots).union(*(nx.descendants(graph, root) for root in roots))


def left(amount):
    return amount if amount > 1e-9 else 0
