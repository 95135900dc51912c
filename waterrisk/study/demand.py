"""How demand varies through the year."""

import numpy as np

from network.arrays import Floats
from riskbase.units import HOURS_PER_YEAR
from waterrisk.study.settings import Settings


def hourly_factors(settings: Settings) -> Floats:
    """The demand in each hour of the year, as a multiple of the mean. A month is a twelfth of the year.

    >>> hourly_factors(Settings(monthly_demand=[1] * 11 + [4]))[[0, -1]].tolist()
    [0.8, 3.2]
    """
    monthly, hourly = (np.ones(1) if it is None else it for it in (settings.monthly_demand, settings.hourly_demand))
    factors = np.repeat(monthly, int(HOURS_PER_YEAR) // len(monthly)) * np.resize(hourly, int(HOURS_PER_YEAR))
    return np.asarray(factors / factors.mean())
