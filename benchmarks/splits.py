"""How the default model does on the five years after each of several last years.

python benchmarks/splits.py kitchener-mains.csv kitchener-breaks.csv
"""

import sys

import pandas as pd

import waterrisk

COLUMNS = ["caught_in_top_5", "caught_in_top_10", "caught_in_top_20", "predicted_over_observed"]

if __name__ == "__main__":
    scores = []
    for until in (2005, 2007, 2009, 2011, 2013, 2015):
        fit = waterrisk.fit(*sys.argv[1:3], until=until)
        scores.append(fit.backtest.query("test == 'afterwards'").assign(until=until))
        # The last split has only three years after it, and its range must be for those.
        first, last = fit.summary["afterwards_years"]
        if last - first + 1 < fit.summary["horizon_years"]:
            fit = waterrisk.fit(*sys.argv[1:3], until=until, horizon=last - first + 1)
        low, high = fit.summary["expected_breaks_low"], fit.summary["expected_breaks_high"]
        later = fit.summary["afterwards_break_count"]
        methods = ", ".join(fit.summary["methods"])
        print(f"{until} uses {methods}: {later} breaks, against a range of {low:.0f} to {high:.0f}", flush=True)
    table = pd.concat(scores)
    print(table.query("method == 'this model'").set_index("until")[COLUMNS].round(3).to_string())
    print(table.groupby("method")[COLUMNS].mean().round(3).to_string())
