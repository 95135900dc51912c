"""Draws the failures of a block of years: when each comes, how long its repair takes, and which valves stick."""

import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from faulttree.simulation import outage_spells
from network.arrays import Floats, Ints
from waterrisk.simulation.world import World


class Failures(NamedTuple):
    """Failures in the order of their `start`. `part` is a row of `World.parts`, and `unit` is that part's.

    `luck` is a number from 0 to 1 for each. The valves round a main all close if it is under the chance of that.
    """

    start: Floats
    hours: Floats
    part: Ints
    unit: Ints
    luck: Floats


def draw_failures(world: World, hours: float, rng: np.random.Generator) -> Failures:
    """Draw the failures that begin within some hours.

    Each part gets a Poisson stream. Whoever plays them passes over one that comes while its unit is out already, and
    so the rates are per hour of running.
    """
    rate, mean, sd = (world.parts[name].to_numpy() for name in ("rate", "hours", "sd_hours"))
    part = np.repeat(np.arange(len(rate)), rng.poisson(rate * hours))
    sigma = np.sqrt(np.log1p((sd[part] / mean[part]) ** 2))
    found = [np.array([rng.uniform(0, hours, len(part)), mean[part] * rng.lognormal(-(sigma**2) / 2, sigma), part])]
    if world.tops:
        spells = outage_spells(list(world.tops.values()), hours, random.Random(int(rng.integers(2**63))))
        for row, top in world.tops.items():
            found.append(np.reshape([(*it, row) for it in spells[top]], (-1, 3)).T)
    start, lasts, parts = (table := np.hstack(found))[:, np.argsort(table[0], kind="stable")]
    part = parts.astype(np.intp)
    return Failures(start, lasts, part, world.parts["unit"].to_numpy()[part], rng.random(len(start)))


class Valves:
    """Finds what a repair shuts off. `all_close` has, for each unit, the chance that this is its own segment alone."""

    def __init__(self, world: World) -> None:
        self._ways: defaultdict[int, list[tuple[int, int, float]]] = defaultdict(list)
        self.all_close = np.ones(world.parts["unit"].max() + 1)
        for segment, beyond, valve, closes in world.valves:
            self._ways[segment].append((beyond, valve, closes))
            if segment < world.segments.with_pipes:
                self.all_close[segment] *= closes

    def shut_for(self, segment: int, luck: float, rng: np.random.Generator) -> frozenset[int]:
        """The segments that are shut to mend a main in one. Where a valve sticks, the crew goes on to the next ones."""
        if luck < self.all_close[segment]:
            return frozenset([segment])
        # The luck says which of its own valves is the first to stick. Those after that one are drawn afresh.
        sticks, chance = dict[int, bool](), 1.0
        for _, valve, closes in self._ways[segment]:
            chance *= closes
            sticks[valve] = luck >= chance
            if sticks[valve]:
                break
        shut = [segment]
        for near in shut:
            for beyond, valve, closes in self._ways[near]:
                if sticks.setdefault(valve, rng.random() >= closes) and beyond not in shut:
                    shut.append(beyond)
        return frozenset(shut)
