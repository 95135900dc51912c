"""Follows the water through a block of years.

Notes
-----
Most failures come alone, and merely leave a few streets dry until they are mended. Those are counted on whole arrays.
Any other begins a *disturbance*, which is played event by event until all is mended and the tanks are as usual.
"""

import heapq
from collections import defaultdict
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from network.arrays import Flags, Ints, running_total, totals_by
from network.balance.districts import Districts, Run, Split
from network.balance.supply import ByPart, Supply
from network.balance.tanks import UsualYear, step
from riskbase.units import HOURS_PER_YEAR
from waterrisk.simulation.failures import Failures, Valves, draw_failures
from waterrisk.simulation.tally import Block, Episode, Loss, Outage, Spell, Tally
from waterrisk.simulation.world import World

WORST_EPISODES = 10
_SPELLS_LOOKED_AT = 40
_NONE = frozenset[int]()


class _State(NamedTuple):
    """The network while some units are out. It is `calm` if the sources meet even the peak demand of all but the dry."""

    split: Split
    supply: Supply
    shut_off: ByPart
    needy: set[int]
    calm: bool


class Player:
    """Plays any block of years of one world. A block's result depends only on the seed and on the block's number."""

    def __init__(self, world: World) -> None:
        self.world, self.valves = world, Valves(world)
        self.districts = districts = Districts(
            world.network, world.segments, world.storage, world.failing_links, world.failing_sources
        )
        self.intact = districts.supply(Split(), _NONE, _NONE)
        self.usual = UsualYear(self.intact, world.factors)
        self.units: Ints = world.parts["unit"].to_numpy()
        graph, customers = districts.graph, world.customers * districts.supplied
        self.customers_before: list[float] = running_total(customers[graph.nodes])[graph.first_node].tolist()
        self.state = lru_cache(maxsize=20_000)(self._state)
        self._needy = lru_cache(maxsize=20_000)(lambda supply, shut_off: supply.starved(self.usual.peak, shut_off))
        # For each unit, the one run that it leaves dry when out alone. The start is -1 if it does more, -2 if untried.
        self._start, self._stop = np.full((2, self.units.max() + 1), -2)
        start, stop = districts.plain_runs()
        if not self.usual.unmet_m3_per_day:
            plain = np.flatnonzero(start >= 0)
            self._start[plain], self._stop[plain] = start[plain], stop[plain]

    def play(self, number: int, years: int) -> Block:
        """Play the block of that number. It starts with nothing out, and plays every failure in it to its end."""
        rng = np.random.default_rng([self.world.seed, number])
        failures = draw_failures(self.world, years * HOURS_PER_YEAR, rng)
        tally, is_simple = Tally(self.districts, self.customers_before), self._simple(failures)
        disturbances = _Disturbances(self, failures, tally, rng, last_hour=(years + 1) * HOURS_PER_YEAR)
        for first in np.flatnonzero(~is_simple).tolist():
            if first >= disturbances.next:
                is_simple[first : disturbances.play_from(first)] = False

        start, hours, part, _ = (it[is_simple] for it in failures)
        unit = self.units[part]
        m3 = tally.add_lone(
            start, hours, self.usual.demand_hours(start, start + hours), self._start[unit], self._stop[unit]
        )
        spells = heapq.nlargest(_SPELLS_LOOKED_AT, tally.spells, key=lambda it: it.undelivered_m3)
        for row in np.argsort(-m3, kind="stable")[: min(WORST_EPISODES, np.count_nonzero(m3))].tolist():
            run = int(self._start[unit[row]]), int(self._stop[unit[row]])
            outage = Outage(start[row], int(part[row]), int(unit[row]), frozenset([int(unit[row])]))
            spells.append(Spell(start[row], (outage,), run[0], hours[row], m3[row], self.customers_in([run]), 1.0))

        lost, dry = tally.by_node()
        by_node = lost * self.world.network.nodes["demand_m3_per_day"].to_numpy() / 24, dry * self.world.customers
        counts = np.bincount((failures.start[disturbances.happened] // HOURS_PER_YEAR).astype(np.intp), minlength=years)
        return Block(
            np.column_stack([tally.by_year(years), counts]),
            np.column_stack([totals_by(self.world.zones, it, len(self.world.zone_names)) for it in by_node]),
            *tally.by_duration(),
            self._episodes(spells),
            tally.step_count,
        )

    def customers_in(self, runs: list[Run]) -> float:
        return sum(self.customers_before[stop] - self.customers_before[start] for start, stop in runs)

    def alone(self, unit: int) -> _State:
        """The state while just one unit is out."""
        one = frozenset([unit])
        return self.state(*((one, _NONE) if unit < self.world.segments.with_pipes else (_NONE, one)), _NONE)

    def during(self, outages: list[Outage], opened: frozenset[int] = _NONE) -> _State:
        """The state during some outages, with some emergency gates open."""
        shut = _NONE.union(*(it.shut for it in outages))
        return self.state(shut, frozenset(it.unit for it in outages if not it.shut), opened)

    def in_want(self, state: _State) -> list[Run]:
        """The runs that would lack water at the peak, if the tanks were empty."""
        return [*state.split.dry, *(run for part in state.needy for run in self.districts.runs_of(part, state.split))]

    def _state(self, shut: frozenset[int], stopped: frozenset[int], opened: frozenset[int]) -> _State:
        split = self.districts.split(shut)
        gates = stopped.union(it for it in shut if it < self.world.segments.with_pipes) & self.districts.gate_units
        supply = self.districts.supply(split._replace(dry=()), gates, opened)
        limited = {part for part, _ in supply.demand}
        shut_off = tuple(it for it in self.districts.shut_off(split) if it[0] in limited and it[1])
        # Less demand cannot starve anyone, so most states need no flows worked out.
        needy = self._needy(supply, ()) and self._needy(supply, shut_off)
        return _State(split, supply, shut_off, needy, not needy)

    def _simple(self, failures: Failures) -> Flags:
        """Whether each failure comes alone, with valves that close, and only leaves one run dry or none."""
        start, end, unit = failures.start, failures.start + failures.hours, self.units[failures.part]
        is_lone = (start > np.maximum.accumulate(np.append(-inf, end))[:-1]) & (end < np.append(start, inf)[1:])
        is_lone &= failures.luck < self.valves.all_close[unit]
        for it in np.unique(unit[is_lone & (self._start[unit] == -2)]).tolist():
            state = self.alone(it)
            dry = [run for run in state.split.dry if self.districts.demand(*run) or self.customers_in([run])]
            is_unfelt = state.supply == self.intact or (self.usual.is_steady and state.calm)
            is_plain = is_unfelt and len(dry) <= (0 if self.usual.unmet_m3_per_day else 1)
            self._start[it], self._stop[it] = (dry or [(0, 0)])[0] if is_plain else (-1, -1)
        return np.asarray(is_lone & (self._start[unit] >= 0))

    def _episodes(self, spells: list[Spell]) -> list[Episode]:
        """Gather spells by the failures that caused them, and give the worst."""
        by_causes = defaultdict(list)
        for spell in spells:
            causes = self._causes(spell)
            by_causes[tuple(causes) or spell.start].append((spell, causes))
        episodes = []
        for group in by_causes.values():
            (worst, causes), alike = max(group, key=lambda it: it[0].undelivered_m3), [spell for spell, _ in group]
            start, end = min(it.start for it in alike), max(it.start + it.hours for it in alike)
            graph, at_once = (
                self.districts.graph,
                [it for it in alike if it.start <= worst.start + worst.hours / 2 < it.start + it.hours],
            )
            nodes = graph.nodes[graph.first_node[worst.vertex] :]
            episodes.append(
                Episode(
                    undelivered_m3=float(sum(it.undelivered_m3 for it in alike)),
                    start=float(start),
                    delay_hours=float(start - causes[-1].start) if causes else 0.0,
                    hours=float(end - start),
                    customers=sum(it.customers for it in at_once),
                    share=worst.share,
                    zone=int(self.world.zones[nodes[np.argmax(self.world.customers[nodes] > 0)]]),
                    causes=tuple(it.part for it in causes),
                    stuck_segments=sum(max(len(it.shut) - 1, 0) for it in causes),
                )
            )
        return heapq.nlargest(WORST_EPISODES, episodes)

    def _causes(self, spell: Spell) -> list[Outage]:
        """A spell's outages, less each without which its part of the network would be just as badly off."""

        def plight(outages: list[Outage]) -> float:
            state = self.during(outages)
            if any(start <= spell.vertex < stop for start, stop in state.split.dry):
                return 1.0
            for part, share in state.supply.short(self.usual.peak).items():
                if any(start <= spell.vertex < stop for start, stop in self.districts.runs_of(part, state.split)):
                    return share
            return 0.0

        causes = list(spell.outages)
        for outage in reversed(spell.outages if len(causes) > 1 else ()):
            if plight(others := [it for it in causes if it is not outage]) > 0.99 * plight(causes):
                causes = others
        return causes


class _Disturbances:
    """Plays the failures of a block event by event. `next` is the first that has not come yet."""

    def __init__(self, player: Player, failures: Failures, tally: Tally, rng: np.random.Generator, last_hour: float):
        self._player, self._tally, self._rng, self._last_hour = player, tally, rng, last_hour
        self._starts: list[float] = [*failures.start.tolist(), inf]
        self._failures, self.next, self.happened = failures, 0, np.ones(len(failures.start), dtype=bool)
        self._outages: dict[int, Outage] = {}
        # Heaps: repairs under way, by when they end; and breaks that wait for a crew, most customers first.
        self._repairs: list[tuple[float, int]] = []
        self._waiting: list[tuple[float, int, float]] = []
        self._idle_crews = player.world.crews or inf
        self._opening: dict[int, float] = {}  # the hour at which each emergency gate that is called for opens

    def play_from(self, first: int) -> int:
        """Play from one failure until all is as usual again. Gives the number of the next failure after that."""
        usual, self.next, now = self._player.usual, first, self._starts[first]
        levels = usual.at(now).levels
        while True:
            while self._repairs and self._repairs[0][0] <= now:
                self._mend(now)
            while self._starts[self.next] <= now:
                self._fail(now)
            if not self._outages and (usual.has_levels(now, levels) or now > self._last_hour):
                self._opening = {}
                self._tally.add(now, 0.0, 0.0, [], ())
                return self.next
            outages = list(self._outages.values())
            state = self._state(outages, now)
            until = min([self._starts[self.next], *(it for it in self._opening.values() if it > now)])
            now, levels = self._flow(state, outages, levels, now, min(until, self._repairs[0][0] if outages else inf))

    def _fail(self, now: float) -> None:
        player, number, self.next = self._player, self.next, self.next + 1
        part = int(self._failures.part[number])
        unit, hours, shut = int(player.units[part]), float(self._failures.hours[number]), _NONE
        if unit in self._outages:
            self.happened[number] = False
            return
        if unit < player.world.segments.with_pipes:
            shut = player.valves.shut_for(unit, self._failures.luck[number], self._rng)
        self._outages[unit] = outage = Outage(now, part, unit, shut)
        if shut and not self._idle_crews:
            heapq.heappush(self._waiting, (-player.customers_in(player.in_want(player.during([outage]))), number, unit))
        else:
            self._idle_crews -= bool(shut)
            heapq.heappush(self._repairs, (now + hours, unit))

    def _mend(self, now: float) -> None:
        if not self._outages.pop(heapq.heappop(self._repairs)[1]).shut:
            return
        if self._waiting:
            _, number, unit = heapq.heappop(self._waiting)
            heapq.heappush(self._repairs, (now + float(self._failures.hours[number]), int(unit)))
        else:
            self._idle_crews += 1

    def _state(self, outages: list[Outage], now: float) -> _State:
        """The present state. An emergency link is called for once an outage leaves a part behind it in want."""
        player = self._player
        state = player.during(outages)
        needy = state.needy - player.during([]).needy | {it for it in state.needy if it not in state.supply.fed}
        called = player.districts.emergency_gates(state.split, needy) if needy else {}
        self._opening = {gate: self._opening.get(gate, now + hours) for gate, hours in called.items()}
        opened = frozenset(gate for gate, hour in self._opening.items() if hour <= now)
        return player.during(outages, opened) if opened else state

    def _flow(
        self, state: _State, outages: list[Outage], levels: list[float], now: float, until: float
    ) -> tuple[float, list[float]]:
        """Let the water flow up to the next event, or `until`. Gives the hour and the tanks' levels then."""
        usual, districts = self._player.usual, self._player.districts
        moment, short = usual.at(now), dict[int, float]()
        if state.calm and outages and usual.is_steady and levels == moment.levels:
            hours, demand_hours = until - now, usual.demand_hours_within(now, until)
        else:
            hours, flows, levels = step(
                state.supply, levels, moment.factor, min(until - now, moment.hours), state.shut_off
            )
            short, demand_hours = flows.short, hours * moment.factor
        losses = [Loss(run, [run], 1.0) for run in state.split.dry]
        losses += [Loss(part, districts.runs_of(part, state.split), share) for part, share in short.items()]
        if moment.short:  # only what is lost beyond that counts
            less = (
                it._replace(share=it.share - moment.short.get(districts.district(it.runs[0][0]), 0))
                for it in losses
                if it.runs
            )
            losses = [it for it in less if it.share > 1e-9]
        self._tally.add(now, hours, demand_hours, losses, outages)
        return (until if hours >= until - now else now + hours), levels
