"""Forecasts of 20 years over the truth, on made-up histories with ageing, vintage or both.

python benchmarks/ageing.py [YEARS OF LOG]
"""

import sys
from pathlib import Path

import numpy as np

from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.selection import select_methods

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.failure_models.simulation import ageing_and_vintage, simulate, true_breaks

TRUTHS = {"ageing": (0.03, 0), "vintage": (0, 0.035), "both": (0.02, 0.02)}
AHEAD = np.arange(2020, 2040)
SEEDS = range(10, 15)

if __name__ == "__main__":
    first = 2020 - int(sys.argv[1] if sys.argv[1:] else 20)
    for name, terms in TRUTHS.items():
        rate, ratios = ageing_and_vintage(*terms), {}
        for seed in SEEDS:
            history, factors = simulate(seed, rate, first=first, shape=1.5)
            fits = FitsByMethod(history)
            for method in ("auto", "gamma-poisson", "exponential"):
                weights = select_methods(fits, method, len(AHEAD)).weights if method == "auto" else {method: 1}
                total = sum(weight * fits.fit(it).expected(history, AHEAD).sum() for it, weight in weights.items())
                ratios.setdefault(method, []).append(total / true_breaks(rate, history, factors, AHEAD))
        print(f"{name}:", "; ".join(f"{it} {min(of):.2f} to {max(of):.2f}" for it, of in ratios.items()), flush=True)
