"""Break rates and repair times of water mains. DataFrames in, predictions out.

>>> import pandas as pd
>>> import failure_models
>>> pipes = pd.DataFrame({"installed": [2000], "transmission": [False]})
>>> model = failure_models.published("cohort")
>>> model.predict(pipes, year=2021).values.round(4).tolist()
[0.2544]
"""

from failure_models.interface import BreakModel, Prediction, RepairModel
from failure_models.published_rates import published
from failure_models.repair import RepairClasses

__all__ = ["BreakModel", "Prediction", "RepairClasses", "RepairModel", "published"]
