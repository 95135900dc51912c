"""How often the 95% interval of the risk holds the truth, on made-up logs, with and without a tank.

python benchmarks/intervals.py [LOGS]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.waterrisk.simulated_logs import fitted_to_a_log, risk_interval, true_risk

MAINS, TANK_HOURS = (24, 120), 18

if __name__ == "__main__":
    logs = int(sys.argv[1] if sys.argv[1:] else 100)
    for count in MAINS:
        found = {}
        for seed in range(logs):
            models, rates = fitted_to_a_log(seed, count)
            rates_only = replace(models, repairs=replace(models.repairs, repair_counts=None))
            for hours, drawn in [(0, models), (TANK_HOURS, models), (TANK_HOURS, rates_only)]:
                ends = np.divide(risk_interval(drawn, count, hours), true_risk(rates, hours))
                found.setdefault((hours, "rates and repairs" if drawn is models else "rates alone"), []).append(ends)
        for (hours, name), ends in found.items():
            low, high = np.transpose(ends)
            print(
                f"{count} mains, {hours} h of storage, {name}: holds in {np.sum((low <= 1) & (high >= 1))} of {logs}, "
                f"too low in {np.sum(high < 1)}; median high / low {np.median(high / low):.2f}",
                flush=True,
            )
