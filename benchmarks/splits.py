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
        print(until, "uses", ", ".join(fit.summary["methods"]), flush=True)
    table = pd.concat(scores)
    print(table.query("method == 'this model'").set_index("until")[COLUMNS].round(3).to_string())
    print(table.groupby("method")[COLUMNS].mean().round(3).to_string())
