"""How demand varies through the year."""

import numpy as np

from network.arrays import Floats
from network.balance.shortage import Demand
from riskbase.units import HOURS_PER_YEAR
from waterrisk.study.settings import Settings


def demand_of(settings: Settings) -> Demand:
    """A study's factors for the months and for the hours of the day, each scaled to a mean of 1."""
    stated = (np.ones(1) if it is None else np.array(it) for it in (settings.monthly_demand, settings.hourly_demand))
    return Demand(*(tuple((it / it.mean()).tolist()) if np.ptp(it) else (1.0,) for it in stated))


def hourly_factors(settings: Settings) -> Floats:
    """The demand in each hour of the year, as a multiple of the mean. A month is a twelfth of the year.

    >>> hourly_factors(Settings(monthly_demand=[1] * 11 + [4]))[[0, -1]].tolist()
    [0.8, 3.2]
    """
    monthly, hourly = demand_of(settings)
    hours = int(HOURS_PER_YEAR)
    return np.asarray(np.repeat(monthly, hours // len(monthly)) * np.resize(hourly, hours))
