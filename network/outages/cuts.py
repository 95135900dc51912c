"""The cut set, and the table that holds any number of them.

A cut set says: while some unit of each of its *routes* is out, its nodes go without a share of their demand, once
their hours of storage are over. A route is units in series, such as a pump and its pipes. So one segment is a cut set
of one route, two segments are one of two, and three wells with their mains are one of three.

Each cut set holds only what the smaller ones within it do not, so that their losses may be added up.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from faulttree.lambda_tau import SAME_TIME
from network.arrays import Flags, Floats, Ints, ranges, running_total

Routes = tuple[tuple[int, ...], ...]
Units = frozenset[int]
_Value = TypeVar("_Value")
_BEYOND_ALL_NODES = 2**40
_MEMBER_COLUMNS = ("unit", "route", "alone_hours", "low", "high")


@dataclass(frozen=True, eq=False)
class Cut:
    """One cut set, for the nodes `SupplyGraph.nodes[start:stop]`. Each route is in the direction of flow."""

    routes: Routes
    start: int
    stop: int
    hours: float
    share: float = 1.0

    @classmethod
    def of_units(cls, units: Iterable[int], start: int, stop: int, hours: float) -> Cut:
        """The cut set in which each of the units is a route of its own."""
        return cls(tuple((unit,) for unit in sorted(units)), start, stop, hours)

    @cached_property
    def units(self) -> Units:
        """The units of all its routes."""
        return frozenset(unit for route in self.routes for unit in route)


@dataclass(frozen=True, eq=False)
class Cuts:
    """A table of cut sets, held as arrays. A cut set has a row for each range of nodes.

    Its rows overlap only where it takes a further share after more hours.

    Going through the table gives a `Cut` for each row.

    Attributes
    ----------
    start, stop, hours, share
        For each row, as in `Cut`.
    count
        For each row, how many *members* it has: the units on all of its routes. The other columns have an entry for
        each member, row after row. So where every row has one member, all the columns line up.
    unit, route
        Which unit a member is, and on which of its row's routes it lies, counted from 0.
    alone_hours
        How long the row's nodes last with that unit out alone; infinite if for ever. From then on their loss belongs
        to that unit's own cut set.
    low, high
        While a member is the one of its route that is out, only the row's nodes within `low:high` suffer. This is
        for customers along the routes themselves: on a ring main, those between the two breaks.

    Examples
    --------
    >>> cuts = Cuts.of([Cut(((1, 2), (7,)), start=0, stop=3, hours=6.0)])
    >>> [cut.routes for cut in cuts.spelt_out()]
    [((1,), (7,)), ((2,), (7,))]
    """

    start: Ints
    stop: Ints
    hours: Floats
    share: Floats
    count: Ints
    unit: Ints
    route: Ints
    alone_hours: Floats
    low: Ints
    high: Ints

    @classmethod
    def of_members(cls, count: Ints, unit: Ints, route: Ints, start: Ints, stop: Ints, hours: Floats) -> Cuts:
        """Cut sets that take all of their nodes' water, where no member takes any alone."""
        never, low = np.full(len(unit), np.inf), np.zeros(len(unit), dtype=np.intp)
        return cls(start, stop, hours, np.ones(len(start)), count, unit, route, never, low, low + _BEYOND_ALL_NODES)

    @classmethod
    def of_units(cls, units: Sequence[Ints], start: Ints, stop: Ints, hours: Floats) -> Cuts:
        """Cut sets whose routes are one unit each. `units` has one array for singles, two for pairs, and so on."""
        size, rows = len(units), len(start)
        members, route = np.column_stack(units).ravel(), np.tile(np.arange(size), rows)
        return cls.of_members(np.full(rows, size), members, route, start, stop, hours)

    @classmethod
    def of(cls, cuts: Sequence[Cut]) -> Cuts:
        """The table of some cut sets, in their order."""
        members = [(unit, number) for cut in cuts for number, route in enumerate(cut.routes) for unit in route]
        unit, route = np.array(members, dtype=np.intp).reshape(-1, 2).T
        rows = [(sum(map(len, it.routes)), it.start, it.stop) for it in cuts]
        count, start, stop = np.array(rows, dtype=np.intp).reshape(-1, 3).T
        hours, share = np.array([(it.hours, it.share) for it in cuts], dtype=np.float64).reshape(-1, 2).T
        return replace(cls.of_members(count, unit, route, start, stop, hours), share=share)

    @classmethod
    def joined(cls, tables: Sequence[Cuts]) -> Cuts:
        """The rows of several tables, one after another."""
        tables = [table for table in tables if len(table)] or [cls.of([])]
        if len(tables) == 1:
            return tables[0]
        return cls(*(np.concatenate([getattr(table, it.name) for table in tables]) for it in fields(cls)))

    def __len__(self) -> int:
        return len(self.start)

    def __iter__(self) -> Iterator[Cut]:
        units, numbers = self.unit.tolist(), self.route.tolist()
        columns = self._first, self.count, self.start, self.stop, self.hours, self.share
        for first, count, *rest in zip(*(column.tolist() for column in columns), strict=True):
            routes: dict[int, list[int]] = {}
            for member in range(first, first + count):
                routes.setdefault(numbers[member], []).append(units[member])
            yield Cut(tuple(map(tuple, routes.values())), *rest)

    @cached_property
    def _first(self) -> Ints:
        return np.cumsum(self.count) - self.count

    @cached_property
    def _are_singles(self) -> bool:
        return bool(np.all(self.count == 1))

    @property
    def row(self) -> Ints:
        """The row of each member."""
        return np.repeat(np.arange(len(self)), self.count)

    @property
    def size(self) -> Ints:
        """How many routes each row has, and so how many failures it takes."""
        return self.route[self._first + self.count - 1] + 1

    @property
    def depends_on_place(self) -> Flags:
        """Whether each row's nodes depend on which of its members are out: see `low` and `high`."""
        return np.asarray(self.high[self._first] < _BEYOND_ALL_NODES)

    def members_among(self, units: Iterable[int]) -> Ints:
        """For each row, how many of its members are among the units."""
        return np.bincount(self.row[np.isin(self.unit, list(units))], minlength=len(self))

    def where(self, rows: Flags | Ints) -> Cuts:
        """The chosen rows, given as a mask or as row numbers."""
        members = rows if self._are_singles else ranges(self._first[rows], self.count[rows])[0]
        return Cuts(*(getattr(self, it.name)[members if it.name in _MEMBER_COLUMNS else rows] for it in fields(self)))

    def touching(self, nodes: Flags) -> Cuts:
        """The rows that hold any of the flagged nodes."""
        before = running_total(nodes)
        return self.where(before[self.stop] > before[self.start])

    def among(self, units: Ints) -> Cuts:
        """The cut sets that are left if no other units than these ever fail."""
        is_kept, row = np.isin(self.unit, units), self.row
        is_route_kept = np.zeros((len(self), self.route.max(initial=0) + 1), dtype=bool)
        is_route_kept[row[is_kept], self.route[is_kept]] = True
        members = {name: getattr(self, name)[is_kept] for name in _MEMBER_COLUMNS}
        fewer = replace(self, count=np.bincount(row[is_kept], minlength=len(self)), **members)
        return fewer.where(is_route_kept.sum(axis=1) == self.size)

    def shifted(self, places: int) -> Cuts:
        """The same rows, for a list of nodes that has `places` more at its front."""
        moved = {name: getattr(self, name) + places for name in ("start", "stop", "low", "high")} if places else {}
        return replace(self, **moved)

    def delayed(self, hours: float) -> Cuts:
        """The same rows, as if every node had that many more hours of storage."""
        return replace(self, hours=self.hours + hours, alone_hours=self.alone_hours + hours)

    def outlasted_by(self, repair_hours: Floats) -> Cuts:
        """The rows whose storage is over before any member is mended. `repair_hours` has the longest in each unit."""
        return self.where(self.hours < np.minimum.reduceat(repair_hours[self.unit], self._first) * (1 - SAME_TIME))

    def spelt_out(self) -> Cuts:
        """A row for each choice of one unit from each route, lowest unit first. All rows must have the same size."""
        if not len(self):
            return self
        row, chosen = np.arange(len(self)), list[Ints]()
        for number in range(self.route.max() + 1):
            on_route = np.flatnonzero(self.route == number)
            counts = np.bincount(self.row[on_route], minlength=len(self))
            places, which = ranges((np.cumsum(counts) - counts)[row], counts[row])
            row, chosen = row[which], [*(members[which] for members in chosen), on_route[places]]
        members = np.take_along_axis(np.array(chosen), np.argsort(self.unit[chosen], axis=0), axis=0)
        start = np.maximum(self.start[row], self.low[members].max(axis=0))
        stop = np.minimum(self.stop[row], self.high[members].min(axis=0))
        cuts = Cuts.of_units(list(self.unit[members]), start, stop, self.hours[row])
        return replace(cuts, share=self.share[row], alone_hours=self.alone_hours[members.T.ravel()]).where(start < stop)

    def tidied(self) -> Cuts:
        """The rows in order, joined where they differ only in nodes that adjoin. They must be `spelt_out`."""
        if not len(self):
            return self
        rows = self.where(np.lexsort([self.start, *self.unit.reshape(len(self), -1).T[::-1]]))
        columns = (it.reshape(len(rows), -1) for it in (rows.unit, rows.alone_hours, rows.hours, rows.share))
        is_alike = np.all([(it[1:] == it[:-1]).all(axis=1) for it in columns], axis=0)
        first, last = stretches(len(rows), is_alike & (rows.start[1:] == rows.stop[:-1]))
        return replace(rows.where(first), stop=rows.stop[last])


def stretches(count: int, goes_on: Flags) -> tuple[Ints, Ints]:
    """The first and last of each stretch of rows, given whether each row but the first goes on from the one before."""
    return np.flatnonzero(np.append(True, ~goes_on)[:count]), np.flatnonzero(np.append(~goes_on, True)[:count])


def overlaid(
    first: Sequence[tuple[int, int, _Value]], others: Sequence[Sequence[tuple[int, int, _Value]]]
) -> Iterator[tuple[int, int, tuple[Any, ...]]]:
    """Divide some ranges wherever those of other lists begin or end, and give each piece the value of every list.

    Each list is in order. One that does not cover a piece gives None.

    >>> list(overlaid([(0, 9, "a")], [[(4, 20, "b")]]))
    [(0, 4, ('a', None)), (4, 9, ('a', 'b'))]
    """
    lists = [first, *others]
    starts = [[it[0] for it in own] for own in lists]
    for start, stop in pairwise(sorted({edge for own in lists for it in own for edge in it[:2]})):
        rows = (bisect_right(own, start) - 1 for own in starts)
        values = tuple(
            own[row][2] if row >= 0 and start < own[row][1] else None for own, row in zip(lists, rows, strict=True)
        )
        if values[0] is not None:
            yield start, stop, values


def ordered_pair(unit: int, partner: int) -> tuple[int, int]:
    """Two units with the lower first, which is how a pair is held."""
    return (unit, partner) if unit < partner else (partner, unit)
