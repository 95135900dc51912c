"""The mean loss per break: exact where few valves can stick, and otherwise simulated to a stated precision.

References
----------
Jun and Park (2007). Their rule of stopping when 100 more draws move the mean by under 1% stops too early, so this
stops on the standard error of independent batches instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from network.arrays import Floats, totals_by
from network.valves.area_chances import area_chances
from network.valves.layout import ValveLayout
from network.valves.sampling import LEAST_BATCHES
from network.valves.trials import (
    TRIALS_PER_BATCH,
    Trials,
    can_enumerate,
    drawn_trials,
    every_trial,
    standard_error,
    uncertain_valves,
)
from riskbase.progress import step
from waterrisk.analyses.valves.loss_cache import CUSTOMERS, DEMAND, LossCache, ValvedNetwork

_MOST_BATCHES, _MOST_STICKINGS = 10_000, 40_000_000
_STICKINGS_AT_ONCE, _VALVE_TRIALS_AT_ONCE = 1_000_000, 20_000_000
# A standard error means little until a typical valve has stuck this often.
_LEAST_STICKINGS_EACH = 10


@dataclass(eq=False)
class Estimate:
    """The mean loss per break, from the batches of trials so far.

    `by_batch` has the columns of `LossCache`. `totals` adds up, over the batches, the chance of each of its rows.
    """

    by_batch: Floats = field(default_factory=lambda: np.empty((0, 4)))
    totals: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def mean(self) -> Floats:
        return np.asarray(self.by_batch.mean(axis=0))

    @property
    def error(self) -> Floats:
        return standard_error(self.by_batch)

    @property
    def trial_count(self) -> int:
        """How many trials were drawn; 0 if it is exact."""
        return len(self.by_batch) * TRIALS_PER_BATCH if len(self.by_batch) > 1 else 0

    @property
    def precision(self) -> float:
        """The larger of the standard errors of customers and demand, as a share of the mean."""
        return max(float(self.error[column] / (self.mean[column] or 1)) for column in (CUSTOMERS, DEMAND))

    def add(self, cache: LossCache, valved: ValvedNetwork, trials: Trials) -> None:
        """Take in more batches of trials."""
        spread = area_chances(valved.layout, trials)
        rows = cache.rows(valved, spread.areas)
        self.by_batch = np.vstack([self.by_batch, np.asarray(spread.by_batch @ cache.at(rows))])
        earlier = np.pad(self.totals, (0, len(cache) - len(self.totals)))
        self.totals = earlier + totals_by(rows, spread.chances * trials.batch_count, len(cache))


def simulate(cache: LossCache, layouts: Sequence[ValvedNetwork], precision: float) -> list[Estimate]:
    """Estimate the loss of each layout, to a standard error of `precision` times the mean.

    All that are simulated share their trials, so that their differences are sharper than each alone. It
    stops short of the precision if that would take too long.
    """
    estimates, drawn = [Estimate() for _ in layouts], []
    for valved, estimate in zip(layouts, estimates, strict=True):
        if can_enumerate(valved.layout):
            estimate.add(cache, valved, every_trial(valved.layout))
        else:
            drawn.append((valved, estimate))
    if not drawn:
        return estimates
    layout = drawn[0][0].layout
    most = int(np.clip(_MOST_STICKINGS / stickings_per_batch(layout), LEAST_BATCHES, _MOST_BATCHES))
    least = _LEAST_STICKINGS_EACH / TRIALS_PER_BATCH / np.median(1 - layout.reliabilities[uncertain_valves(layout)])
    done, wanted = 0, int(np.clip(least, LEAST_BATCHES, max(batches_at_once(layout), LEAST_BATCHES)))
    with step("Trials") as drawing:
        while done < (wanted := min(wanted, most)):
            drawing.done, drawing.total = done * TRIALS_PER_BATCH, wanted * TRIALS_PER_BATCH
            batches = range(done, min(wanted, done + batches_at_once(layout)))
            for valved, estimate in drawn:
                estimate.add(cache, valved, drawn_trials(valved.layout, cache.study.seed, batches))
            done = batches.stop
            if done == wanted and (short := max(estimate.precision for _, estimate in drawn) / precision) > 1:
                wanted = int(done * np.clip(1.1 * short**2, 1.25, 4))
    return estimates


def without_rounding(differences: Floats, whole: Floats) -> Floats:
    """Sets to 0 those that are too small a share of the whole to be real."""
    return np.where(abs(differences) > 1e-12 * whole, differences, 0.0)


def stickings_per_batch(layout: ValveLayout) -> float:
    return max(float((1 - layout.reliabilities).sum()) * TRIALS_PER_BATCH, 1)


def batches_at_once(layout: ValveLayout) -> int:
    """How many batches fit in memory with ease."""
    by_size = _VALVE_TRIALS_AT_ONCE / (max(len(layout.valves), 1) * TRIALS_PER_BATCH)
    return max(int(min(_STICKINGS_AT_ONCE / stickings_per_batch(layout), by_size)), 2)
