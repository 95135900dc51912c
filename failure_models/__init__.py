"""Break rates and repair times of water mains. DataFrames in, predictions out.

>>> import pandas as pd
>>> import failure_models
>>> pipes = pd.DataFrame({"installed": [2000], "transmission": [False]})
>>> model = failure_models.published("cohort")
>>> model.predict(pipes, year=2021).values.round(4).tolist()
[0.2544]
"""

from failure_models.errors import FitError
from failure_models.fitted.model_file import FittedModels
from failure_models.fitting.curve_fit import CurveFit, fit_curve
from failure_models.interface import BreakModel, Prediction, RepairModel
from failure_models.published_rates import published
from failure_models.repair import RepairClasses

__all__ = [
    "BreakModel",
    "CurveFit",
    "FitError",
    "FittedModels",
    "Prediction",
    "RepairClasses",
    "RepairModel",
    "fit_curve",
    "published",
]
