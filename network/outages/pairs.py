"""Cut sets of two units.

Notes
-----
Trying every pair would take a search of the graph for each. Instead, `dry_pairs` finds all partners with which a unit
leaves nodes dry at once, and `stored_pairs` picks out the pairs in which tanks may play a part. Only those, and pairs
of two units that each have several vertices, are drained one by one. The time still grows with the square of the
network's size.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from faulttree.lambda_tau import SAME_TIME
from network.arrays import Floats, Ints
from network.outages.cuts import Cuts, PairCuts
from network.outages.dry_pairs import DryPairs
from network.outages.storage import Drainage
from network.outages.stored_pairs import longest_overlaps, stored_pairs


def pair_cuts(drainage: Drainage, singles: Cuts, repair_hours: Floats, *, covered: bool = False) -> PairCuts:
    """Find the pairs of units that leave a node dry sooner than either unit does alone.

    Parameters
    ----------
    drainage
        The network's supply graph and tanks.
    singles
        What `single_cuts` gives for it.
    repair_hours
        The longest repair time in each unit.
    covered
        If the tanks outlast the shorter of the two repairs, the pair adds no risk and is left out. With
        `covered` it is kept, for nodes that neither unit leaves dry alone, since a fault tree should show it.
    """
    graph = drainage.graph
    if not graph.unit_count:
        return PairCuts.joined([])
    to_drain: defaultdict[int, set[int]] = defaultdict(set)
    of_two_split = combinations(np.flatnonzero(graph.is_split).tolist(), 2)
    for unit, partner in [*stored_pairs(drainage, repair_hours, covered=covered), *of_two_split]:
        to_drain[min(unit, partner)].add(max(unit, partner))

    dry_pairs = DryPairs(graph)
    alone = _HoursAlone(singles, graph.unit_count, len(graph.nodes))
    blocks = []
    for unit in range(graph.unit_count):
        partners, dry = dry_pairs.partners(unit)
        fresh = [max(unit, partner) not in to_drain[min(unit, partner)] for partner in partners.tolist()]
        drained = sorted(to_drain[unit])
        partners = np.concatenate([partners[fresh], drained]).astype(np.intp)
        if not len(partners):
            continue
        hours = np.vstack([np.where(dry[fresh], 0.0, np.inf), _drained_hours(drainage, unit, drained)])
        unit_hours, partner_hours = alone.of([unit]), alone.of(partners.tolist())
        sooner_alone = np.minimum(unit_hours, partner_hours)
        limit = np.minimum(sooner_alone, longest_overlaps(repair_hours, unit)[partners, None])
        if covered:
            limit[np.isinf(sooner_alone)] = np.inf
        hours[hours >= limit * (1 - SAME_TIME)] = np.inf
        blocks.append(_rows(unit, partners, hours, unit_hours[0], partner_hours))
    return PairCuts.joined(blocks)


class _HoursAlone:
    """The outages of single units, node by node instead of in ranges."""

    def __init__(self, singles: Cuts, unit_count: int, node_count: int) -> None:
        self._node_count = node_count
        self._first_row = np.searchsorted(singles.unit, np.arange(unit_count + 1)).tolist()
        self._rows = list(zip(singles.start.tolist(), singles.stop.tolist(), singles.hours.tolist(), strict=True))

    def of(self, units: list[int]) -> Floats:
        """A row for each unit, with the hours that each node lasts; infinite if it never goes dry."""
        matrix = np.full((len(units), self._node_count), np.inf)
        for line, unit in zip(matrix, units, strict=True):
            for start, stop, hours in self._rows[self._first_row[unit] : self._first_row[unit + 1]]:
                line[start:stop] = hours
        return matrix


def _drained_hours(drainage: Drainage, unit: int, partners: list[int]) -> Floats:
    """A row for each partner, with the hours that each node lasts when the partner and the unit are both out."""
    graph = drainage.graph
    matrix = np.full((len(partners), len(graph.nodes)), np.inf)
    for line, partner in zip(matrix, partners, strict=True):
        for start, stop, hours in drainage.outage(graph.vertices_of[unit] + graph.vertices_of[partner]):
            line[graph.first_node[start] : graph.first_node[stop]] = hours
    return matrix


def _rows(unit: int, partners: Ints, hours: Floats, unit_hours: Floats, partner_hours: Floats) -> PairCuts:
    """One row for each stretch of dry nodes over which none of the three times changes."""
    edge = np.ones((len(partners), hours.shape[1] + 1), dtype=bool)
    edge[:, 1:-1] = (
        (hours[:, 1:] != hours[:, :-1])
        | (partner_hours[:, 1:] != partner_hours[:, :-1])
        | (unit_hours[1:] != unit_hours[:-1])
    )
    dry = np.isfinite(hours)
    line, start = np.nonzero(dry & edge[:, :-1])
    _, last = np.nonzero(dry & edge[:, 1:])
    return PairCuts(
        unit=np.full(len(line), unit),
        start=start,
        stop=last + 1,
        hours=hours[line, start],
        partner=partners[line],
        unit_hours=unit_hours[start],
        partner_hours=partner_hours[line, start],
    )
