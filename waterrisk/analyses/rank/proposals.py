"""Proposes works: the mains most worth duplicating, and short links that close the most valuable loops.

A quick estimate picks them. Their figures then come from a full assessment, like those of any scenario.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from network import Network
from network.arrays import Floats, branch_tops, totals_by
from network.zones import pressure_zones
from waterrisk.risk.model import RiskModel
from waterrisk.scenarios import Connect, Duplicate, Scenario

LONGEST_LINK_M = 300.0
# Digging at all costs something, so the shortest links do not win on length alone.
_LEAST_PRICED_M = 30.0
_NEIGHBOURS = 12


def propose(model: RiskModel, count: int) -> tuple[list[Scenario], list[str]]:
    """Propose up to `count` mains to duplicate, and as many new links. Also gives a warning if links cannot be."""
    if not count:
        return [], []
    assets = model.cut_sets.assets
    risk = pd.Series(model.risk_function.shares(model.rates)[: len(assets)]).groupby(assets["pipe"], sort=False).sum()
    scenarios = [Scenario(f"duplicate {pipe}", [Duplicate([pipe])]) for pipe in risk[risk > 0].nlargest(count).index]
    scale = _metres_per_unit(model.study.network)
    if scale is None:
        return scenarios, ["No new links are proposed, because the network has no coordinates that are to scale."]
    return scenarios + _loops(model, scale, count), []


def _metres_per_unit(network: Network) -> float | None:
    """The scale of the coordinates, from the lengths of the pipes. None if those do not agree with the map."""
    points = network.nodes[["x", "y"]].to_numpy()
    drawn = np.hypot(*(points[network.start] - points[network.end]).T)
    lengths = network.links["length_m"].to_numpy()
    usable = (drawn > 0) & (lengths > 0)
    if usable.mean() < 0.5:
        return None
    low, middle, high = np.quantile(lengths[usable] / drawn[usable], [0.25, 0.5, 0.75])
    return float(middle) if high < 1.5 * low else None


def _loops(model: RiskModel, scale: float, count: int) -> list[Scenario]:
    """Links between near nodes of one pressure zone, by the risk that they would relieve for their length."""
    network, graph = model.study.network, model.cut_sets.graph
    points = network.nodes[["x", "y"]].to_numpy() * scale
    vertex = np.zeros(len(points), dtype=np.intp)
    vertex[graph.nodes] = np.repeat(np.arange(graph.size), np.diff(graph.first_node))
    sizes = np.zeros(len(points))
    for ends in (network.start, network.end):
        np.fmax.at(sizes, ends, network.links["diameter_mm"].where(network.links["kind"] == "pipe").to_numpy())
    usable = np.flatnonzero(
        (network.nodes["kind"] == "junction") & (vertex > 0) & (sizes > 0) & np.isfinite(points.sum(axis=1))
    )
    if len(usable) < 2:
        return []
    metres, near = KDTree(points[usable]).query(points[usable], _NEIGHBOURS, distance_upper_bound=LONGEST_LINK_M)
    row, column = np.nonzero(np.isfinite(metres))
    first, second, metres = usable[row], usable[np.asarray(near)[row, column]], np.asarray(metres)[row, column]
    zones = pressure_zones(network)
    joined = np.isin(
        first * len(points) + second,
        [network.start * len(points) + network.end, network.end * len(points) + network.start],
    )
    kept = (zones[first] == zones[second]) & (vertex[first] != vertex[second]) & ~joined
    first, second, metres = first[kept], second[kept], metres[kept]

    relief = _relief(model)
    tops = [branch_tops(graph.parent, graph.stop, vertex[a], vertex[b]) for a, b in [(first, second), (second, first)]]
    gains = sum(relief[vertex[ends]] - relief[top] for ends, top in zip((first, second), tops, strict=True))
    worth = gains / np.maximum(metres, _LEAST_PRICED_M)
    scenarios: list[Scenario] = []
    while len(scenarios) < count and len(worth) and worth.max() > 0:
        best = int(worth.argmax())
        names = network.nodes.index[[first[best], second[best]]]
        size = float(min(sizes[first[best]], sizes[second[best]]))
        link = Connect(names[0], names[1], length_m=max(round(metres[best]), 1), diameter_mm=size)
        scenarios.append(Scenario(f"connect {names[0]} to {names[1]}", [link]))
        # Other links out of the branch that gains most would close much the same loop.
        top = max(
            zip(tops, (first, second), strict=True), key=lambda it: relief[vertex[it[1][best]]] - relief[it[0][best]]
        )[0][best]
        worth[(tops[0] == top) | (tops[1] == top)] = 0
    return scenarios


def _relief(model: RiskModel) -> Floats:
    """For each vertex, the risk that a second feed there would remove from all that it hangs from."""
    graph, cut_sets = model.cut_sets.graph, model.cut_sets
    below = graph.demand_before[graph.stop] - graph.demand_before[:-1]
    unit_risk = np.append(
        totals_by(cut_sets.components.unit, model.rates * model.risk_function.alone, graph.unit_count), 0
    )
    down = np.divide(unit_risk[graph.unit], below, out=np.zeros(graph.size), where=below > 0)
    step = down[graph.parent] * below
    return np.cumsum(step - totals_by(graph.stop, step, graph.size + 1)[:-1])
