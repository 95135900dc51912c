"""Picks out the partners with which a unit's outage may depend on storage, so that only those are drained.

Notes
-----
With the unit out, most partners can be ruled out at once by comparing dominator trees: they take demand away, but
leave every other node fed by the same tanks. A partner that cannot be ruled out is a *suspect*. A needless suspect
costs time, but changes no result.
"""

import numpy as np

from faulttree.lambda_tau import SAME_TIME
from network.arrays import Flags, Floats, Ints
from network.outages.dominators import DominatorTree, dominator_tree
from network.outages.pools import members
from network.outages.storage import Drainage, Run


def suspects(drainage: Drainage, unit: int, repair_hours: Floats, covered: bool) -> Flags:
    """Flags the partners that cannot be ruled out from this unit's side."""
    graph = drainage.graph
    removed = graph.vertices_of[unit]
    runs = drainage.runs(removed)
    draining = sorted({graph.tanks[tank].vertex for _, _, tanks in runs for tank in members(tanks)})

    def dominators(roots: list[int]) -> DominatorTree:
        return dominator_tree(graph.successors, graph.predecessors, roots, removed)

    from_sources = dominators([0])
    from_any = dominators([0, *(tank.vertex for tank in graph.tanks)])
    cut_off = from_sources.place < 0
    # What a vertex leaves wholly dry, it also cuts off from each feeder. If it cuts off more from one,
    # it changes who is fed by whom.
    suspect = from_sources.dominated_total(~cut_off) > from_any.dominated_total(~cut_off)
    for vertex in draining:
        from_tank = dominators([vertex])
        fed = cut_off & (from_tank.place >= 0)
        suspect |= from_tank.dominated_total(fed) > from_any.dominated_total(fed)
    suspect[draining] = True
    horizon = np.minimum(repair_hours, repair_hours[unit])  # two repairs overlap for no longer than the shorter
    if not less_demand_cannot_hurt(drainage, runs, horizon.max()):
        suspect |= cut_off

    vertices = np.flatnonzero(suspect & (graph.unit >= 0))
    if not covered:
        lasts = _least_hours(drainage, from_sources, vertices)
        vertices = vertices[lasts < horizon[graph.unit[vertices]]]
    partners = graph.is_split.copy()
    partners[graph.unit[vertices]] = True
    partners[unit] = False
    return partners


def less_demand_cannot_hurt(drainage: Drainage, runs: list[Run], horizon: float) -> bool:
    """Whether taking demand out of this outage is sure to leave no node dry sooner, within `horizon` hours.

    It is not always so: where pools share nodes, one that lasts longer can hold back the help of one below it.
    """
    spans = zip(drainage.spans(runs), drainage.spans(runs, share=False), strict=True)
    return all(bound >= min(hours, horizon) * (1 - SAME_TIME) for (_, _, hours), (_, _, bound) in spans)


def _least_hours(drainage: Drainage, from_sources: DominatorTree, vertices: Ints) -> Floats:
    """With each vertex out as well, how long the weakest cut-off tank would bear all cut-off demand."""
    graph = drainage.graph
    demand = np.diff(graph.demand_before)
    cut_off = from_sources.place < 0
    m3_per_hour = (demand[cut_off].sum() + from_sources.dominated_total(demand)[vertices]) / 24
    least = np.full(len(vertices), np.inf)
    for tank in graph.tanks:
        with np.errstate(divide="ignore"):
            hours = tank.hours or tank.volume_m3 / m3_per_hour
        drains = cut_off[tank.vertex] | from_sources.dominates(vertices, tank.vertex)
        least = np.where(drains, np.minimum(least, hours), least)
    return least
