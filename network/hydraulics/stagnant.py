"""Finds the links that a closure leaves on no path from any source of water to anything that takes it.

They carry nothing, so shutting them changes no result. Left open, they can defeat EPANET: a pump with no outlet
switches on and off without end, and a pocket of open pipes and valves makes its matrix singular.
"""

import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Flags, Ints, shortest_path_parents
from network.hydraulics.model import Engine
from network.hydraulics.state import State


class Stagnation:
    """The paths that water can take in an open model, from a state on. Nodes go by EPANET's indices."""

    def __init__(self, engine: Engine, state: State, is_inflow: Flags) -> None:
        api, kinds = engine.api, engine.link_types
        self._count = api.getcount(Codes.EN_NODECOUNT) + 1
        self._ends = np.array([api.getlinknodes(link) for link in engine.links.tolist()], dtype=np.intp)
        is_controlled = np.isin(engine.links, engine.controls.links)
        holds_pressure = np.isin(kinds, (Codes.EN_PRV, Codes.EN_PSV)) & state.regulates & ~is_controlled
        self._may_open = ~state.is_shut | is_controlled
        self._is_check = kinds == Codes.EN_CVPIPE
        self._two_way = ~(self._is_check | (kinds == Codes.EN_PUMP) | holds_pressure)
        has_demand = [any(base for _, base in api.base_demands(node)) for node in engine.nodes.tolist()]
        takes = ~engine.is_junction() | has_demand | (state.demand_m3_per_day != 0)
        takes |= (engine.node_values(Codes.EN_EMITTER) > 0) | np.isin(engine.nodes, list(engine.controls.watched_nodes))
        leaking = self._ends[engine.link_values(Codes.EN_LEAK_AREA) > 0]
        self._takers = np.append(engine.nodes[takes], leaking)
        self._givers = engine.nodes[~engine.is_junction() | is_inflow]

    def links(self, shut: Ints) -> Ints:
        """The rows of the stagnant links, with those in `shut`. Check valves are slow to shut, and are left out."""
        is_open = self._may_open.copy()
        is_open[shut] = False
        tails, heads = np.vstack([self._ends[is_open], self._ends[is_open & self._two_way, ::-1]]).T
        is_fed, has_outlet = self._reached(self._givers, tails, heads), self._reached(self._takers, heads, tails)
        is_useful = is_fed[self._ends[:, 0]] & has_outlet[self._ends[:, 1]]
        return np.union1d(shut, np.flatnonzero(is_open & ~is_useful & ~self._is_check))

    def _reached(self, roots: Ints, tails: Ints, heads: Ints) -> Flags:
        """Whether each node can be reached from any of the roots. No node has the index 0, so that feeds them."""
        tails, heads = np.append(tails, np.zeros_like(roots)), np.append(heads, roots)
        return np.asarray(shortest_path_parents(self._count, tails, heads, 0) >= 0)
