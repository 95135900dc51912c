"""Repair times by diameter class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from failure_models.interface import Prediction, numbers

_FROM_MM = (0, 300, 500, 1000)
_MEAN_HOURS = (8.04, 12.22, 16.72, 16.94)
_SD_HOURS = (3.62, 9.73, 9.90, 11.42)


@dataclass(frozen=True, kw_only=True)
class RepairClasses:
    """Repair hours for classes of diameter, each running from its `from_mm` to under the next one's.

    The defaults are the published classes. Without `sd_hours`, the standard deviations are in proportion to
    the published ones. Raises `ValueError` if the classes do not line up.

    >>> RepairClasses().predict(pd.DataFrame({"diameter_mm": [150, 300]})).values.tolist()
    [8.04, 12.22]
    """

    from_mm: tuple[float, ...] = _FROM_MM
    mean_hours: tuple[float, ...] = _MEAN_HOURS
    sd_hours: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not len(self.from_mm) == len(self.mean_hours) == len(self.sd_hours or self.from_mm) > 0:
            raise ValueError("give each diameter class one mean and, if any has one, a standard deviation.")
        if self.from_mm[0] != 0 or np.any(np.diff(self.from_mm) <= 0) or min(self.mean_hours) <= 0:
            raise ValueError("diameter classes must start at 0 mm and rise, with mean hours above zero.")
        if min(self.sd_hours or [0]) < 0:
            raise ValueError("a standard deviation cannot be negative.")

    @property
    def description(self) -> str:
        classes = zip(self.from_mm, self.mean_hours, strict=True)
        return f"diameter classes ({', '.join(f'{hours:.4g} h from {mm:g} mm' for mm, hours in classes)})"

    def predict(self, pipes: pd.DataFrame) -> Prediction:
        places = self._classes(pipes)
        return Prediction(pd.Series(np.append(self.mean_hours, np.nan)[places], index=pipes.index))

    def spread(self, pipes: pd.DataFrame) -> NDArray[np.float64]:
        """A pipe with no diameter goes by the class whose mean is nearest to its `repair_hours`."""
        if self.sd_hours is None:
            return RepairClasses(sd_hours=_SD_HOURS).spread(pipes)
        hours, places = numbers(pipes, "repair_hours"), self._classes(pipes)
        nearest = np.abs(hours[:, None] - self.mean_hours).argmin(axis=1)
        return np.asarray(hours * np.divide(self.sd_hours, self.mean_hours)[np.where(places < 0, nearest, places)])

    def _classes(self, pipes: pd.DataFrame) -> NDArray[np.intp]:
        diameters = numbers(pipes, "diameter_mm")
        known = (diameters >= 0) | (len(self.from_mm) == 1)
        return np.where(known, np.searchsorted(self.from_mm, diameters, side="right") - 1, -1)
