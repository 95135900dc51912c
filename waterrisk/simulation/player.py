"""Plays a block of years.

Most failures come alone, and merely leave a few streets dry until they are mended. Those are counted on whole arrays.
Any other is played event by event, by `disturbances`.
"""

import heapq
from math import inf

import numpy as np

from network.arrays import Flags, Floats, totals_by
from riskbase.units import HOURS_PER_YEAR
from waterrisk.simulation.disturbances import Disturbances
from waterrisk.simulation.episodes import WORST_EPISODES, worst_episodes
from waterrisk.simulation.failures import Failures, Valves, draw_failures
from waterrisk.simulation.states import States
from waterrisk.simulation.tally import Block, Outage, Spell, Tally
from waterrisk.simulation.world import World

_SPELLS_LOOKED_AT = 40
_DOES_MORE, _UNTRIED = -1, -2


class Player:
    """Plays any block of years of one world. A block's result depends only on the seed and on the block's number."""

    def __init__(self, world: World) -> None:
        self.world, self.states, self._valves = world, States(world), Valves(world)
        # For each unit, the start and stop of the one run that it leaves dry when it is out alone.
        self._start, self._stop = np.full((2, len(self._valves.all_close)), _UNTRIED)
        if not self.states.usual.unmet_m3_per_day:
            start, stop = self.states.districts.plain_runs()
            plain = np.flatnonzero(start >= 0)
            self._start[plain], self._stop[plain] = start[plain], stop[plain]

    def play(self, number: int, years: int) -> Block:
        """Play the block of that number. It starts with nothing out, and plays every failure in it to its end."""
        world, states, rng = self.world, self.states, np.random.default_rng([self.world.seed, number])
        failures = draw_failures(world, years * HOURS_PER_YEAR, rng)
        tally, is_simple = Tally(states.districts, states.customers_before), self._simple(failures)
        disturbances = Disturbances(states, self._valves, failures, tally, rng, (years + 1) * HOURS_PER_YEAR)
        for first in np.flatnonzero(~is_simple).tolist():
            if first >= disturbances.next:
                is_simple[first : disturbances.play_from(first)] = False
        spells = heapq.nlargest(_SPELLS_LOOKED_AT, tally.spells, key=lambda it: it.undelivered_m3)
        spells += self._count_simple(Failures._make(it[is_simple] for it in failures), tally)

        lost, dry = tally.by_node()
        by_node: list[Floats] = [lost * world.network.nodes["demand_m3_per_day"].to_numpy() / 24, dry * world.customers]
        year = (failures.start[disturbances.happened] // HOURS_PER_YEAR).astype(np.intp)
        return Block(
            np.column_stack([tally.by_year(years), np.bincount(year, minlength=years)]),
            np.column_stack([totals_by(world.zones, it, len(world.zone_names)) for it in by_node]),
            *tally.by_duration(),
            worst_episodes(spells, states),
            tally.step_count,
        )

    def _simple(self, failures: Failures) -> Flags:
        """Whether each failure comes alone, with valves that close, and only leaves one run dry or none."""
        start, end, unit, states = failures.start, failures.start + failures.hours, failures.unit, self.states
        is_lone = (start > np.maximum.accumulate(np.append(-inf, end))[:-1]) & (end < np.append(start, inf)[1:])
        is_lone &= failures.luck < self._valves.all_close[unit]
        for it in np.unique(unit[is_lone & (self._start[unit] == _UNTRIED)]).tolist():
            state = states.alone(it)
            dry = [run for run in state.split.dry if states.districts.demand(*run) or states.customers_in([run])]
            is_unfelt = state.supply == states.intact.supply or (states.usual.is_steady and not state.needy)
            is_plain = is_unfelt and len(dry) <= (0 if states.usual.unmet_m3_per_day else 1)
            self._start[it], self._stop[it] = (dry or [(0, 0)])[0] if is_plain else (_DOES_MORE, _DOES_MORE)
        return np.asarray(is_lone & (self._start[unit] >= 0))

    def _count_simple(self, failures: Failures, tally: Tally) -> list[Spell]:
        """Count failures that are `_simple`, and give the spells of the worst few."""
        begins, hours, part, unit, _ = failures
        starts, stops = self._start[unit], self._stop[unit]
        m3 = tally.add_lone(begins, hours, self.states.usual.demand_hours(begins, begins + hours), starts, stops)
        spells = []
        for row in np.argsort(-m3, kind="stable")[: min(WORST_EPISODES, np.count_nonzero(m3))].tolist():
            outage = Outage(begins[row], int(part[row]), int(unit[row]), frozenset([int(unit[row])]))
            run = int(starts[row]), int(stops[row])
            spells.append(Spell(begins[row], (outage,), [run], hours[row], hours[row], m3[row], share=1.0))
        return spells
