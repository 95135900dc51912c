"""Keeps account of what customers lose in a simulation: by year, by place, and by how long each outage lasts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints, spread_over, totals_by
from network.balance.districts import Districts, Run
from riskbase.units import HOURS_PER_YEAR

# The upper limits of the classes of an outage's length. The last class has none.
DURATION_LIMITS_HOURS = (3, 6, 12, 24, 48)
_DRY = 1 - 1e-6


class Outage(NamedTuple):
    """One failure, from its `start`. It has some segments `shut`, or stops a `unit` that is equipment.

    It `finds_tanks_low` if all earlier failures are mended, but some tank has not recovered from them.
    """

    start: float
    part: int
    unit: int
    shut: frozenset[int]
    finds_tanks_low: bool = False


@dataclass(eq=False)
class Spell:
    """An unbroken time for which one part of the network lacks water; for `dry_hours` of it, all its water.

    `share` is the most that it lacked. `outages` and `runs` are those of the first moment at which it did.
    """

    start: float
    outages: tuple[Outage, ...] = ()
    runs: Sequence[Run] = ()
    hours: float = 0.0
    dry_hours: float = 0.0
    undelivered_m3: float = 0.0
    customers: float = 0.0
    share: float = 0.0


class Episode(NamedTuple):
    """All that one set of failures did. The `causes` are rows of `World.parts`, in the order in which they failed.

    Customers lost water from the hour `start` of the run, which was `delay_hours` after the latest failure.
    """

    undelivered_m3: float
    start: float
    delay_hours: float
    hours: float
    dry_hours: float
    customers: float
    share: float
    zone: int
    causes: tuple[int, ...]
    stuck_segments: int
    finds_tanks_low: bool


class Block(NamedTuple):
    """What happened in some years.

    Attributes
    ----------
    by_year
        A row for each year: the m³ undelivered, the customer-hours with no water at all, and the failures.
    by_zone
        A row for each zone: the first two of those, in all the years.
    by_duration
        A row for each class of length: the customers cut off for so long, those left short, and the m³ undelivered.
    spell_count
        How many times any part of the network lost water.
    episodes
        The worst few.
    step_count
        How many steps were played one by one, which is what takes the time.
    """

    by_year: Floats
    by_zone: Floats
    by_duration: Floats
    spell_count: int
    episodes: list[Episode]
    step_count: int


class Loss(NamedTuple):
    """Some runs of vertices that lack a `share` of their demand. It is one spell for as long as its `key` stays."""

    key: Hashable
    runs: Sequence[Run]
    share: float


class Tally:
    """The account of one block. `customers_before` has the customers at all vertices before each."""

    def __init__(self, districts: Districts, customers_before: list[float]) -> None:
        self._districts, self._customers_before = districts, customers_before
        # Each row is an hour, the start and stop of a run, the hours of mean demand that it lost, and its hours dry.
        self._rows: list[tuple[float, int, int, float, float]] = []
        self._arrays: list[Floats] = []
        self._lone: list[Floats] = []
        self._open: dict[Hashable, Spell] = {}
        self.spells: list[Spell] = []
        self.step_count = 0

    def add(self, now: float, hours: float, demand_hours: float, losses: list[Loss], outages: Sequence[Outage]) -> None:
        """Count some steady `hours`, in which the demand is that of `demand_hours` at the mean. Other spells end."""
        before, self._open, self.step_count = self._open, {}, self.step_count + 1
        for key, runs, share in losses:
            m3_per_hour = customers = 0.0
            for start, stop in runs:
                m3_per_hour += self._districts.demand(start, stop)
                customers += self._customers_before[stop] - self._customers_before[start]
                self._rows.append((now, start, stop, share * demand_hours, hours * (share > _DRY)))
            if not (m3_per_hour or customers):
                continue
            if (spell := before.get(key)) is None:
                self.spells.append(spell := Spell(now))
            self._open[key] = spell
            spell.hours += hours
            spell.undelivered_m3 += share * demand_hours * m3_per_hour
            spell.dry_hours += hours * (share > _DRY)
            spell.customers = max(spell.customers, customers)
            if share > spell.share:
                spell.share, spell.outages, spell.runs = share, tuple(outages), runs

    def end_spells(self) -> None:
        self._open = {}

    def add_lone(self, begins: Floats, hours: Floats, demand_hours: Floats, starts: Ints, stops: Ints) -> Floats:
        """Count many outages that each leave one run dry throughout, and give the m³ that each left undelivered."""
        self._arrays.append(np.column_stack([begins, starts, stops, demand_hours, hours]))
        m3_per_hour, customers = self._within(starts, stops)
        self._lone.append(np.column_stack([hours, customers, m3_per_hour * demand_hours, np.ones(len(hours))]))
        return np.asarray(m3_per_hour * demand_hours)

    def by_year(self, years: int) -> Floats:
        """The m³ undelivered and the customer-hours dry in each year. What runs past the end counts in the first."""
        now, starts, stops, lost, dry = self._table()
        year, (m3_per_hour, customers) = (now // HOURS_PER_YEAR % years).astype(np.intp), self._within(starts, stops)
        return np.column_stack([totals_by(year, it, years) for it in (lost * m3_per_hour, dry * customers)])

    def by_node(self) -> tuple[Floats, Floats]:
        """For each node, the hours of its mean demand that it lost, and its hours dry."""
        _, starts, stops, *figures = self._table()
        lost, dry = (
            self._districts.of_nodes(spread_over(starts, stops, it, self._districts.graph.size)) for it in figures
        )
        return lost, dry

    def by_duration(self) -> tuple[Floats, int]:
        """The table that `Block` describes, and the number of spells in it."""
        spells = np.reshape([(it.hours, it.customers, it.undelivered_m3, it.share) for it in self.spells], (-1, 4))
        hours, customers, m3, share = np.vstack([spells, *self._lone]).T
        length = np.searchsorted(DURATION_LIMITS_HOURS, hours * (1 - 1e-9))
        figures = (customers * (share > _DRY), customers * (share <= _DRY), m3)
        table = np.column_stack([totals_by(length, it, len(DURATION_LIMITS_HOURS) + 1) for it in figures])
        return table, int(np.count_nonzero(m3))

    def _table(self) -> tuple[Floats, Ints, Ints, Floats, Floats]:
        now, starts, stops, lost, dry = np.vstack([np.reshape(self._rows, (-1, 5)), *self._arrays]).T
        return now, starts.astype(np.intp), stops.astype(np.intp), lost, dry

    def _within(self, starts: Ints, stops: Ints) -> tuple[Floats, Floats]:
        """The mean m³/h and the customers of each of some runs."""
        demand, customers = self._districts.graph.demand_before / 24, np.array(self._customers_before)
        return demand[stops] - demand[starts], customers[stops] - customers[starts]
