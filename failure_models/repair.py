"""Repair times by diameter class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from failure_models.interface import Prediction, numbers


@dataclass(frozen=True, kw_only=True)
class RepairClasses:
    """Repair hours for classes of diameter, each running from its `from_mm` to under the next one's.

    The defaults are the published classes. Raises `ValueError` if the classes do not line up.

    >>> RepairClasses().predict(pd.DataFrame({"diameter_mm": [150, 300]})).values.tolist()
    [8.04, 12.22]
    """

    from_mm: tuple[float, ...] = (0, 300, 500, 1000)
    mean_hours: tuple[float, ...] = (8.04, 12.22, 16.72, 16.94)

    def __post_init__(self) -> None:
        if not len(self.from_mm) == len(self.mean_hours) > 0:
            raise ValueError("give each diameter class one mean.")
        if self.from_mm[0] != 0 or np.any(np.diff(self.from_mm) <= 0) or min(self.mean_hours) <= 0:
            raise ValueError("diameter classes must start at 0 mm and rise, with mean hours above zero.")

    @property
    def description(self) -> str:
        classes = zip(self.from_mm, self.mean_hours, strict=True)
        return f"diameter classes ({', '.join(f'{hours:g} h from {mm:g} mm' for mm, hours in classes)})"

    def predict(self, pipes: pd.DataFrame) -> Prediction:
        diameters = numbers(pipes, "diameter_mm")
        hours = np.asarray(self.mean_hours)[np.searchsorted(self.from_mm, diameters, side="right") - 1]
        return Prediction(pd.Series(np.where(diameters >= 0, hours, np.nan), index=pipes.index))
