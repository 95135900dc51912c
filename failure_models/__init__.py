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

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from failure_models.errors import FitError
    from failure_models.fitted.model_file import FittedModels
    from failure_models.fitting.break_fit import BreakFit, fit_breaks
    from failure_models.fitting.curve_fit import CurveFit, fit_curve
    from failure_models.fitting.repair_times import RepairFit, fit_repairs
    from failure_models.interface import BreakModel, Prediction, RepairModel
    from failure_models.published_rates import published
    from failure_models.repair import RepairClasses

__all__ = [
    "BreakFit",
    "BreakModel",
    "CurveFit",
    "FitError",
    "FittedModels",
    "Prediction",
    "RepairClasses",
    "RepairFit",
    "RepairModel",
    "fit_breaks",
    "fit_curve",
    "fit_repairs",
    "published",
]

# Each name is imported when it is first used, so that the command line can read a fit's defaults without pandas.
_HOMES = {
    "BreakFit": "fitting.break_fit",
    "BreakModel": "interface",
    "CurveFit": "fitting.curve_fit",
    "FitError": "errors",
    "FittedModels": "fitted.model_file",
    "Prediction": "interface",
    "RepairClasses": "repair",
    "RepairFit": "fitting.repair_times",
    "RepairModel": "interface",
    "fit_breaks": "fitting.break_fit",
    "fit_curve": "fitting.curve_fit",
    "fit_repairs": "fitting.repair_times",
    "published": "published_rates",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'failure_models' has no attribute '{name}'")
        return getattr(import_module(f"failure_models.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
