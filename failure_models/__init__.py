"""Break rates and repair times of water mains. DataFrames in, models out.

With no history of your own, take a `published` model and the default `RepairClasses`. With one, use `fit_breaks` and
`fit_repairs`, or `fit_curve` for a plain table of age and rate. `FittedModels` saves what was fitted. `BreakModel` and
`RepairModel` say what a model of your own must offer.

Examples
--------
>>> import pandas as pd
>>> import failure_models
>>> pipes = pd.DataFrame({"pipe": ["A", "B"], "length_m": [400, 600], "installed": [2000, 1990]})
>>> failure_models.published("cohort").predict(pipes, year=2021).values.round(4).tolist()
[0.2544, 0.5473]
>>> breaks = pd.DataFrame({"pipe": ["B", "A", "B"], "year": [2016, 2018, 2020]})  # made up
>>> failure_models.fit_breaks(pipes, breaks).predict(pipes).values.round(1).tolist()
[0.6, 0.7]
"""

import lazy_loader

# The public names are listed in `__init__.pyi`. They load at their first use, so that commands start without pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
