"""For each valve, the loss that is avoided by making it sure to close."""

from functools import partial

import numpy as np
import pandas as pd

from network.arrays import Floats
from network.valves.sampling import LEAST_BATCHES
from network.valves.splits import closing_gains
from network.valves.trials import can_enumerate, drawn_trials, every_trial, standard_error
from waterrisk.analyses.valves.loss_cache import CUSTOMERS, DEMAND, LossCache, ValvedNetwork
from waterrisk.analyses.valves.simulation import Estimate, batches_at_once, without_rounding

_MOST_EDGES = 15_000_000
# One valve's figure is noisier than the total, so a small network gets more trials than the total needed.
_USUAL_BATCHES = 5 * LEAST_BATCHES


def maintenance_list(cache: LossCache, valved: ValvedNetwork, estimate: Estimate) -> pd.DataFrame:
    """List the valves by what making each sure to close would save, the most first."""
    layout = valved.layout
    moves, value = np.repeat(np.arange(len(layout.valves))[:, None], 2, axis=1), partial(cache.values, valved)
    if can_enumerate(layout):
        gains = closing_gains(layout, every_trial(layout), moves, value)
    else:
        count = max(len(estimate.by_batch), 0 if cache.study.hydraulics else _USUAL_BATCHES)
        trials = drawn_trials(layout, cache.study.seed, range(min(count, batches_at_once(layout))))
        gains = closing_gains(layout, trials, moves, value, _MOST_EDGES)
    table = layout.valves.assign(**gain_columns(gains, estimate.mean))
    order = ["customers_saved_per_break", "demand_saved_per_break_m3_per_day"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)


def gain_columns(gains: Floats, whole: Floats) -> dict[str, Floats]:
    """The columns that say what each valve saves.

    `gains` are by batch, valve and column of `LossCache`; `whole` is the loss that they are taken from.
    """
    gains = without_rounding(gains, whole)
    mean, error = gains.mean(axis=0), standard_error(gains)
    return {
        "customers_saved_per_break": mean[:, CUSTOMERS],
        "customers_saved_standard_error": error[:, CUSTOMERS],
        "demand_saved_per_break_m3_per_day": mean[:, DEMAND],
        "demand_saved_standard_error_m3_per_day": error[:, DEMAND],
        "share_saved": mean[:, CUSTOMERS] / (whole[CUSTOMERS] or 1),
    }
