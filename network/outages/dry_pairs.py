"""Pairs of units that leave nodes with no path from any source or tank, and so dry at once.

Notes
-----
Two vertices cut a third off if, with the first taken out, the second dominates it. So the dominator tree is built
again without each unit, and the unit's partners are the vertices that then dominate more than they did. Only the
looped *core* of the graph can change in that way, so dead ends are left out of the search.
"""

import numpy as np

from network.arrays import Flags, Ints, neighbours
from network.outages.dominators import dominator_tree
from network.outages.graph import SupplyGraph


class DryPairs:
    """The core of a supply graph in which tanks count as sources, ready to be searched for each unit's `partners`."""

    def __init__(self, graph: SupplyGraph) -> None:
        tanks = np.array([tank.vertex for tank in graph.tanks], dtype=np.intp)
        tree = dominator_tree(graph.successors, graph.predecessors, [0, *tanks.tolist()])
        # From here on a vertex goes by its place in this tree, where place 0 feeds sources and tanks.
        entries = tree.place[[0, *tanks]]
        tails = np.concatenate([tree.place[graph.tails], np.zeros_like(entries)])
        heads = np.concatenate([tree.place[graph.heads], entries])
        useful = ~((heads <= tails) & (tails < tree.stop[heads]))
        tails, heads = tails[useful], heads[useful]

        across = tree.parent[heads] != tails
        ends_before = np.searchsorted(np.union1d(tails[across], heads[across]), np.arange(len(tree.stop) + 1))
        in_core = ends_before[tree.stop] > ends_before[:-1]
        in_core[0] = True
        core = np.flatnonzero(in_core)
        number = np.cumsum(in_core) - 1
        kept = in_core[tails] & in_core[heads]
        self._successors = neighbours(len(core), number[tails[kept]], number[heads[kept]])
        self._predecessors = neighbours(len(core), number[heads[kept]], number[tails[kept]])
        self._stop = np.searchsorted(core, tree.stop[core])
        self._unit = np.append(graph.unit, -1)[tree.vertex[core]]
        self._is_whole = (self._unit >= 0) & ~graph.is_split[self._unit]
        self._is_split = graph.is_split

        # Taking a vertex out changes others only if an arc leaves its subtree.
        self._has_exit = np.zeros(len(core), dtype=bool)
        for tail, head in zip(tails[across].tolist(), heads[across].tolist(), strict=True):
            while tail != tree.parent[head]:
                self._has_exit[number[tail]] = True
                tail = tree.parent[tail]

        anchor = np.arange(len(tree.stop))
        for place in np.flatnonzero(~in_core).tolist():
            anchor[place] = anchor[tree.parent[place]]
        # A node in a dead end shares the fate of the core vertex that it hangs from.
        self._anchor_of_node = np.repeat(number[anchor[tree.place]], np.diff(graph.first_node))

    def partners(self, unit: int) -> tuple[Ints, Flags]:
        """Find a unit's partners, and for each a row of flags for the nodes that the two leave dry at once.

        A row flags every such node that neither leaves dry alone, and maybe some that one of them does. Each pair is
        given for only one of its units. Pairs of two units that each have several vertices are not given.
        """
        removed = np.flatnonzero(self._unit == unit)
        if not self._has_exit[removed].any():
            return removed[:0], np.zeros((0, len(self._anchor_of_node)), dtype=bool)
        tree = dominator_tree(self._successors, self._predecessors, [0], removed.tolist())
        reached = tree.place >= 0
        reached_before = np.concatenate([[0], np.cumsum(reached)])
        grew = tree.dominated_total(reached) > reached_before[self._stop] - reached_before[:-1]
        found = np.flatnonzero(grew & self._is_whole & (self._is_split[unit] | (self._unit > unit)))
        return self._unit[found], tree.dominates(found[:, None], self._anchor_of_node)
