"""How long a closure may last."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faulttree.lambda_tau import outlasting
from network.arrays import Floats

# A run goes on until only this share of the mean repair time lies beyond it. That is sought among these multiples.
_LEFT_SHARE, _MULTIPLES = 0.01, np.geomspace(1, 16, 57)


@dataclass(frozen=True, eq=False)
class RepairTimes:
    """The distinct repair times of one closure: lognormal, or fixed where `sd_hours` is 0.

    The last is always the `longest` mean as a fixed time, by which it is judged who is left short.

    Examples
    --------
    >>> times = RepairTimes.of(np.array([12.0]), np.array([6.0]))
    >>> times.beyond(np.array([0.0, 12.0])).round(1).tolist(), times.longest, round(times.horizon)
    ([[12.0, 2.2], [12.0, 0.0]], 12.0, 29)
    """

    hours: Floats
    sd_hours: Floats

    @classmethod
    def of(cls, hours: Floats, sd_hours: Floats | float = 0.0) -> "RepairTimes":
        """The distinct ones among some means and their standard deviations."""
        rows = {*zip(hours.tolist(), np.broadcast_to(sd_hours, hours.shape).tolist(), strict=True), (hours.max(), 0.0)}
        return cls(*np.array(sorted(rows, key=lambda row: (row[0], -row[1])), dtype=np.float64).T)

    @property
    def rows(self) -> tuple[tuple[float, float], ...]:
        """Each mean with its standard deviation."""
        return tuple(zip(self.hours.tolist(), self.sd_hours.tolist(), strict=True))

    @property
    def longest(self) -> float:
        return float(self.hours[-1])

    @cached_property
    def horizon(self) -> float:
        """The hours for which the closure must be followed, to take in all but the rarest of its repairs."""
        if not self.sd_hours.any():
            return self.longest
        tried = self.longest * _MULTIPLES
        is_short = (self.beyond(tried) > _LEFT_SHARE * self.hours[:, None]).any(axis=0)
        return float(tried[min(is_short.sum(), len(tried) - 1)])

    def beyond(self, hours: Floats) -> Floats:
        """By how much each repair outlasts each of these times on average, with a row for each repair."""
        left = np.maximum(self.hours[:, None] - hours, 0)
        if (varies := self.sd_hours > 0).any():
            at = np.ix_(varies, np.isfinite(hours))
            left[at] = outlasting(1.0, self.hours[at[0]], self.sd_hours[at[0]], hours[at[1]]).unavailability
        return np.asarray(left)
