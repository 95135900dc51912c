"""Trials: each says of every valve whether it sticks, and so settles the outage of every pipe at once.

Notes
-----
With few valves that may stick, every combination is listed and the result is exact. Otherwise trials are drawn in
independent batches, each a Latin hypercube (McKay et al.), and the spread between batches gives the standard error.

A valve's random numbers are a hash (Steele et al.) of the seed and its own key. So it sticks in the same trials in
any layout that has it, and in those and more at a lower reliability. These common random numbers keep most of the
noise out of a comparison of two layouts.

References
----------
McKay, M. D., Beckman, R. J. and Conover, W. J. (1979). A comparison of three methods for selecting values of input
variables in the analysis of output from a computer code. Technometrics 21(2), 239-245.

Steele, G. L., Lea, D. and Flood, C. H. (2014). Fast splittable pseudorandom number generators. Proceedings of
OOPSLA 2014, 453-472.
"""

from dataclasses import dataclass

import numpy as np

from network.arrays import Flags, Floats, Ints, Keys
from network.valves.layout import ValveLayout

TRIALS_PER_BATCH = 50
MOST_VALVES_TO_ENUMERATE = 16


@dataclass(frozen=True, eq=False)
class Trials:
    """A set of trials. `stuck` has a row for each trial and a column for each valve.

    `batch` gives each trial's batch, counted from 0, and `weight` its probability. A batch's weights add up to 1.
    """

    stuck: Flags
    weight: Floats
    batch: Ints

    @property
    def batch_count(self) -> int:
        return int(self.batch[-1]) + 1


def uncertain_valves(layout: ValveLayout) -> Ints:
    """The numbers of the valves that part two segments, and whose reliability is neither 0 nor 1."""
    valves = np.unique(layout.edge_valve)
    return valves[(layout.reliabilities[valves] > 0) & (layout.reliabilities[valves] < 1)]


def can_enumerate(layout: ValveLayout) -> bool:
    """Whether so few valves may stick that `every_trial` can list all combinations."""
    return len(uncertain_valves(layout)) <= MOST_VALVES_TO_ENUMERATE


def every_trial(layout: ValveLayout) -> Trials:
    """List each combination of stuck valves once, with its probability, as one batch."""
    valves, reliability = uncertain_valves(layout), layout.reliabilities
    sticks = (np.arange(2 ** len(valves))[:, None] >> np.arange(len(valves))) % 2 == 1
    stuck = np.tile(reliability == 0, (len(sticks), 1))
    stuck[:, valves] = sticks
    weight = np.where(sticks, 1 - reliability[valves], reliability[valves]).prod(axis=1)
    return Trials(stuck, weight, np.zeros(len(weight), dtype=np.intp))


def drawn_trials(layout: ValveLayout, seed: int, batches: range, size: int = TRIALS_PER_BATCH) -> Trials:
    """Draw the batches with those numbers, of `size` trials each. A batch is the same whichever others are drawn.

    Within a batch, a valve of reliability 0.9 sticks in a tenth of the trials, as nearly as whole numbers allow.
    """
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
    """The standard error of the mean over batches, from a row for each. It is 0 for one batch, which is exact.

    >>> standard_error(np.array([[1.0, 5.0], [3.0, 5.0]])).tolist()
    [1.0, 0.0]
    """
    count = len(by_batch)
    return np.asarray(np.std(by_batch, axis=0, ddof=min(count - 1, 1)) / count**0.5)


def _mixed(keys: Keys) -> Keys:
    """Scramble 64-bit integers into random-looking ones, with the output function of the SplitMix64 generator."""
    for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)), dtype=np.uint64)
