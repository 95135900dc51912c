"""Fits break rates and repair times to an inventory and a break log.

`break_fit` runs these steps, in order:

1. `frames` checks the DataFrames, and `options` the other arguments.
2. `cleaning` counts the breaks by pipe and year, as a `History`. `period` finds the years that the log covers, and
   `data_quality` records each row that is left out or changed.
3. `methods` fits each method: `cohorts` (with `curve_fit`), `survival`, `frailty`, `regression` and `boosting`.
4. `backtest` scores them on years held out, and `selection` chooses those to blend into the model.
5. `forecast`, `curve_tables` and `findings` set out the results.

`repair_times` and `age_curve` are fits of their own.
"""
