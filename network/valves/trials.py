"""Trials: each says of every valve whether it sticks, and so settles the outage of every pipe at once.

A valve's random numbers come from the seed and its own key. So layouts that share a valve share its luck, and a
valve that sticks at one reliability also sticks at any lower one.
"""

from dataclasses import dataclass

import numpy as np

from network.arrays import Flags, Floats, Ints, Keys
from network.valves.layout import ValveLayout

TRIALS_PER_BATCH = 50
MOST_VALVES_TO_ENUMERATE = 16


@dataclass(frozen=True, eq=False)
class Trials:
    """`stuck` has a row for each trial and a column for each valve. The weights of each batch add up to 1."""

    stuck: Flags
    weight: Floats
    batch: Ints

    @property
    def batch_count(self) -> int:
        return int(self.batch[-1]) + 1


def uncertain_valves(layout: ValveLayout) -> Ints:
    """Those that matter, and that may or may not close."""
    valves = np.unique(layout.edge_valve)
    return valves[(layout.reliabilities[valves] > 0) & (layout.reliabilities[valves] < 1)]


def can_enumerate(layout: ValveLayout) -> bool:
    return len(uncertain_valves(layout)) <= MOST_VALVES_TO_ENUMERATE


def every_trial(layout: ValveLayout) -> Trials:
    """Each combination once, with its probability, as one batch."""
    valves, reliability = uncertain_valves(layout), layout.reliabilities
    sticks = (np.arange(2 ** len(valves))[:, None] >> np.arange(len(valves))) % 2 == 1
    stuck = np.tile(reliability == 0, (len(sticks), 1))
    stuck[:, valves] = sticks
    weight = np.where(sticks, 1 - reliability[valves], reliability[valves]).prod(axis=1)
    return Trials(stuck, weight, np.zeros(len(weight), dtype=np.intp))


def drawn_trials(layout: ValveLayout, seed: int, batches: range, size: int = TRIALS_PER_BATCH) -> Trials:
    """Batches are independent. Each is a Latin hypercube: every valve sticks in its due share of the trials."""
    valves, reliability = uncertain_valves(layout), layout.reliabilities
    stuck = np.tile(reliability == 0, (len(batches) * size, 1))
    for place, batch in enumerate(batches):
        salts = np.random.SeedSequence([seed, batch]).generate_state(size, dtype=np.uint64)
        noise = _mixed(layout.valve_keys[valves, None] + salts)
        # The high bits settle the order, and the low bits the place within each stratum.
        level = (np.argsort(noise, axis=1) + (noise % 2**24 + 0.5) / 2**24) / size
        stuck[place * size : (place + 1) * size, valves] = (level > reliability[valves, None]).T
    return Trials(stuck, np.full(len(stuck), 1 / size), np.repeat(np.arange(len(batches)), size))


def standard_error(by_batch: Floats) -> Floats:
    """Of the mean of the rows. A single batch holds every trial, and so has none."""
    count = len(by_batch)
    return np.asarray(np.std(by_batch, axis=0, ddof=min(count - 1, 1)) / count**0.5)


def _mixed(keys: Keys) -> Keys:
    """The output function of the SplitMix64 generator."""
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)), dtype=np.uint64)
