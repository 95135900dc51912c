"""Layouts of valves side by side, over a range of reliabilities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.stats import t as student

from failure_models.interface import CONFIDENCE
from network.valves.trials import standard_error
from waterrisk.analyses.valves.loss_cache import CUSTOMERS, DEMAND, LossCache, ValvedNetwork
from waterrisk.analyses.valves.simulation import Estimate, simulate, without_rounding

RELIABILITIES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0)
_MEANS = (
    "customers_per_break",
    "customers_per_break_standard_error",
    "demand_lost_per_break_m3_per_day",
    "demand_lost_per_break_m3_per_day_standard_error",
)
_DIFFERENCES = {CUSTOMERS: "customers_difference{}", DEMAND: "demand_difference{}_m3_per_day"}


def means(estimate: Estimate) -> dict[str, float]:
    """The customers and demand out per break with their standard errors, under their columns' names."""
    mean, error = estimate.mean.tolist(), estimate.error.tolist()
    return dict(zip(_MEANS, [mean[CUSTOMERS], error[CUSTOMERS], mean[DEMAND], error[DEMAND]], strict=True))


def compare_layouts(
    cache: LossCache, layouts: Mapping[str, ValvedNetwork], precision: float
) -> tuple[pd.DataFrame, float]:
    """A row for each layout and reliability, with its difference from the first layout; and the worst precision."""
    rows, worst = [], 0.0
    for reliability in RELIABILITIES if len(layouts) > 1 else ():
        estimates = simulate(cache, [valved.at(reliability) for valved in layouts.values()], precision)
        worst = max(worst, *(estimate.precision for estimate in estimates))
        for (name, valved), estimate in zip(layouts.items(), estimates, strict=True):
            paired = without_rounding(estimate.by_batch - estimates[0].by_batch, estimate.mean)
            middle = paired.mean(axis=0)
            half = standard_error(paired) * student.ppf((1 + CONFIDENCE) / 2, max(len(paired) - 1, 1))
            differences = np.array([middle, middle - half, middle + half])[:, list(_DIFFERENCES)].T.ravel()
            rows.append([name, len(valved.layout.valves), reliability, *means(estimate).values(), *differences])
    columns = ["layout", "valve_count", "valve_reliability", *_MEANS]
    columns += [name.format(end) for name in _DIFFERENCES.values() for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=columns), worst
