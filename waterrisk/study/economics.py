"""What works cost, and what avoiding an outage is worth. All money is in one currency, the user's own."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from network.arrays import Floats
from riskbase.units import M_PER_FOOT, MM_PER_INCH

# A pipe within this share of a listed size is of that size, so that 6 in takes the price of 150 mm.
_SAME_SIZE = 0.03


def published_cost_per_m(diameter_mm: Floats) -> Floats:
    """1.1·D^1.24 for each foot, with D in inches."""
    return np.asarray(1.1 * (diameter_mm / MM_PER_INCH) ** 1.24 / M_PER_FOOT)


@dataclass(frozen=True, eq=False, kw_only=True)
class Economics:
    """`table` is indexed by rising diameter, with any of the columns `pipe`, `reline`, `valve` and `repair`.

    A price that is None is not known.
    """

    table: pd.DataFrame | None = field(default=None, repr=False)
    curve_factor: float = 1.0
    reline_share: float | None = None
    valve: float | None = None
    valve_maintenance: float | None = None
    storage_per_m3: float | None = None
    repair: float | None = None
    water_per_m3: float | None = None
    customer_hour: float | None = None
    critical_customer_hour: float | None = None
    discount_rate: float = 0.035
    appraisal_years: int = 30

    def price(self, item: str, diameter_mm: Floats) -> Floats:
        """Of a metre of `pipe` or `reline`, or of one `valve` or `repair`; NaN where it is not known.

        A size that the table lacks takes the next one up. Past the largest, a metre follows the published curve.
        """
        diameter_mm = np.asarray(diameter_mm, dtype=np.float64)
        listed = self._listed(item)
        if len(listed):
            sizes = listed.index.to_numpy(dtype=np.float64)
            places = np.minimum(np.searchsorted(sizes, diameter_mm * (1 - _SAME_SIZE)), len(sizes) - 1)
            beyond = (diameter_mm * (1 - _SAME_SIZE) > sizes[-1]) & (item in ("pipe", "reline"))
            growth = np.where(beyond, published_cost_per_m(diameter_mm) / published_cost_per_m(sizes[-1:]), 1)
            return np.where(np.isnan(diameter_mm), np.nan, listed.to_numpy()[places] * growth)
        if item == "pipe":
            return self.curve_factor * published_cost_per_m(diameter_mm)
        if item == "reline":
            return self.price("pipe", diameter_mm) * known(self.reline_share)
        return np.full(diameter_mm.shape, known(self.valve if item == "valve" else self.repair))

    def _listed(self, item: str) -> "pd.Series[float]":
        return pd.Series(dtype=float) if self.table is None or item not in self.table else self.table[item].dropna()

    @property
    def uses_curve(self) -> bool:
        return self._listed("pipe").empty

    @property
    def values_benefits(self) -> bool:
        prices = (self.repair, self.water_per_m3, self.customer_hour, self.critical_customer_hour)
        return any(price is not None for price in prices) or not self._listed("repair").empty

    def discounts(self, years: int) -> Floats:
        """The present value of 1 in each year, from the first, which is not discounted."""
        return np.asarray((1 + self.discount_rate) ** -np.arange(years, dtype=np.float64))


def known(price: float | None) -> float:
    return np.nan if price is None else price
