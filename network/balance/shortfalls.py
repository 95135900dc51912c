"""The cut sets that leave customers connected, but with too little water.

Notes
-----
A set of outages counts only for what it takes beyond the smaller sets within it, and beyond what is lacking when
nothing is out. So the losses of all cut sets may be added up. Where several are out at once that sum may be more than
is really lost, as it is for any cut sets, but it is never less.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from network.arrays import Floats, Ints, ranges
from network.balance.districts import Districts, Run, Split
from network.balance.shortage import NO_SHARE, Curve, Demand, separately, shortage
from network.balance.supply import Supply
from network.outages.cuts import Cut, Routes, Units, overlaid, stretches

_NONE = Units()
# Vertices `start:stop` of the districts' graph, and their curve.
_Lack = list[tuple[int, int, Curve]]
# The share of the time for which some units have been out together for longer than each of some hours.
Lasting = Callable[[Floats], Floats]


class Shortages:
    """Works out what any outages take from the connected nodes of one network.

    Parameters
    ----------
    segment_count
        The number of segments with pipes. Higher units are equipment.
    nodes
        The rows of the network's nodes, in the order of which cut sets are to hold ranges.

    Attributes
    ----------
    intact_m3_per_day
        The demand that goes unmet in the long run, even when nothing is out.
    effort
        How much work has been done, roughly in visits to a vertex.
    """

    def __init__(self, districts: Districts, demand: Demand, segment_count: int, nodes: Ints) -> None:
        self.districts, self._demand, self._segment_count, self.effort = districts, demand, segment_count, 0.0
        self._place = np.full(len(districts.supplied), -1)
        self._place[nodes] = np.arange(len(nodes))
        self._parts: dict[Supply, list[Supply]] = {}
        self._curves: dict[Supply, dict[int, Curve]] = {}
        self._lacks: dict[tuple[Units, Units], _Lack] = {}
        self._added: dict[frozenset[Units], _Lack] = {}
        self._places: dict[tuple[Run, ...], list[Run]] = {}
        intact = districts.supply(Split(), _NONE, _NONE)
        self._intact = set(separately(intact))
        self._usual = {part: it.shares[-1] for own in self._intact for part, it in self._curves_of(own).items()}
        self.intact_m3_per_day = 24 * sum(flow * self._usual.get(part, 0.0) for part, flow in intact.demand)

    def of_area(self, segments: Units, unit: int, lasting: Lasting) -> list[Cut]:
        """The rows for the shutting of some segments, which goes by the number `unit`."""
        return self._rows(((unit,),), self._lack(segments, _NONE), lasting)

    def of_routes(self, routes: Routes, out: Sequence[Units], lasting: Lasting) -> list[Cut]:
        """The rows of a cut set of some routes. `out` has what stands for the failure of each."""
        return self._rows(routes, self._beyond_smaller(frozenset(out)), lasting)

    def _beyond_smaller(self, failures: frozenset[Units]) -> _Lack:
        """What some failures take together, less what each smaller set of them counts for."""
        if failures not in self._added:
            units = _NONE.union(*failures)
            shut = frozenset(it for it in units if it < self._segment_count)
            lack = self._lack(shut, units - shut)
            if lack and len(failures) > 1:
                subsets = (it for size in range(1, len(failures)) for it in combinations(failures, size))
                smaller = [it for subset in subsets if (it := self._beyond_smaller(frozenset(subset)))]
                self.effort += 2 ** len(failures) + 20 * len(smaller)
                left = {it: _less(*it) for it in {curves for _, _, curves in overlaid(lack, smaller)}}
                lack = [(start, stop, left[it]) for start, stop, it in overlaid(lack, smaller) if left[it].hours]
            self._added[failures] = lack
        return self._added[failures]

    def _lack(self, shut: Units, stopped: Units) -> _Lack:
        """What is lacking with some segments shut and some equipment stopped, beyond what is lacking anyway."""
        if (shut, stopped) in self._lacks:
            return self._lacks[shut, stopped]
        districts, lack = self.districts, _Lack()
        split = districts.split(shut)
        supply = districts.supply(split._replace(dry=()), (stopped | shut) & districts.gate_units, _NONE)
        self.effort += 40 + 2 * len(supply.arcs) + 100 * bool(split.moved)
        if supply not in self._parts:
            changed = [it for it in separately(supply) if it not in self._intact]
            self._parts[supply] = [it for it in changed if it.starved(self._demand.peak) & it.fed]
            self.effort += 100 + sum(20 * len(it.arcs) for it in changed)
        for own in self._parts[supply]:
            dry = dict(districts.shut_off(split))
            demand = tuple((part, max(flow - dry.get(part, 0.0), 0.0)) for part, flow in own.demand)
            for part, curve in self._curves_of(Supply(own.arcs, demand, own.stores)).items():
                for start, stop in districts.runs_of(part, split):
                    usual = self._usual.get(districts.district(start), 0.0)
                    lack.append((start, stop, _less(curve, Curve((0.0,), (usual,))) if usual else curve))
        self._lacks[shut, stopped] = sorted(it for it in lack if it[2].hours)
        return self._lacks[shut, stopped]

    def _curves_of(self, supply: Supply) -> dict[int, Curve]:
        if supply not in self._curves:
            self._curves[supply], steps = shortage(supply, self._demand)
            self.effort += steps * (5 + len(supply.arcs))
        return self._curves[supply]

    def _rows(self, routes: Routes, lack: _Lack, lasting: Lasting) -> list[Cut]:
        runs: dict[Curve, list[Run]] = {}
        for start, stop, curve in lack:
            runs.setdefault(curve, []).append((start, stop))
        return [
            Cut(routes, start, stop, hours, share)
            for curve, own in runs.items()
            for hours, share in _rises(curve, lasting)
            for start, stop in self._places_of(tuple(own))
        ]

    def _places_of(self, runs: tuple[Run, ...]) -> list[Run]:
        """The ranges of `nodes` that some runs of the districts' graph hold."""
        if runs not in self._places:
            graph = self.districts.graph
            first, last = graph.first_node[np.array(runs).T]
            places = np.sort(self._place[graph.nodes[ranges(first, last - first)[0]]])
            places = places[places >= 0]
            first, last = stretches(len(places), np.diff(places) == 1)
            self._places[runs] = list(zip(places[first].tolist(), (places[last] + 1).tolist(), strict=True))
        return self._places[runs]


def _less(curve: Curve, *others: Curve | None) -> Curve:
    """What a curve has beyond the sum of some others. It has no steps if that is nothing."""
    counted = [it for it in others if it]
    hours = np.unique([*curve.hours, *(hour for it in counted for hour in it.hours)])
    hours = hours[np.append(np.diff(hours) > 1e-9 * hours[1:], True)]
    shares = np.maximum(curve.at(hours) - sum(it.at(hours) for it in counted), 0)
    changes = np.abs(np.diff(shares, prepend=0)) > NO_SHARE
    return Curve(tuple(hours[changes].tolist()), tuple(shares[changes].tolist()))


def _rises(curve: Curve, lasting: Lasting) -> Iterator[tuple[float, float]]:
    """A curve as the further share that is lost from each of some hours on.

    A cut set cannot give water back. So where a curve falls, it is levelled to one that loses as much in all.
    """
    shares = np.array(curve.shares)
    if (np.diff(shares) < 0).any():
        time = -np.diff(lasting(np.array(curve.hours)), append=0)
        pools: list[tuple[float, float, int]] = []  # the share, weight and length of each level stretch
        for pool in zip(shares, time + 1e-9 * time.max() + 1e-300, [1] * len(time), strict=True):
            while pools and pools[-1][0] > pool[0]:
                share, weight, length = pools.pop()
                total = weight + pool[1]
                pool = share * (weight / total) + pool[0] * (pool[1] / total), total, length + pool[2]
            pools.append(pool)
        shares = np.repeat([it[0] for it in pools], [it[2] for it in pools])
    return (it for it in zip(curve.hours, np.diff(shares, prepend=0).tolist(), strict=True) if it[1] > NO_SHARE)
