"""How long storage lasts when demand varies by month and hour.

Notes
-----
Cut sets state their storage in hours of the mean demand. A customer is dry at some moment if the outage has lasted for
as long as it took, up to that moment, to draw so much water. That time is short at the peak and long at night. The
hours of the year are sorted by it, and divided into a few *seasons*, each with a fixed share of the year's demand.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from network.arrays import Flags, Floats, running_total
from network.outages.cuts import Cuts
from network.outages.pools import Tank
from waterrisk.study.demand import hourly_factors
from waterrisk.study.settings import Settings

# Where demand varies by the hour, the seasons end at these shares. They are finest at the peak, where most is lost.
_EDGES = (0, 0.01, 0.03, 0.07, 0.14, 0.25, 0.4, 0.6, 0.8, 1)
# Of more distinct hours of storage than this, only so many are worked out, and the rest lie between them.
_MOST_EXACT = 48


@dataclass(frozen=True, eq=False)
class Seasons:
    """The seasons of a study, with that in which tanks empty soonest first. With steady demand there is just one.

    Attributes
    ----------
    shares
        The share of the year's demand that falls in each.
    factors
        The demand in each hour of the year, as a multiple of the mean.
    stated_hours
        The times for which some tanks are stated to last, whatever is drawn.
    delay_hours
        How much of any storage is no water at all, but time that is not to be counted.
    """

    shares: Floats = field(default_factory=lambda: np.ones(1))
    factors: Floats = field(default_factory=lambda: np.ones(1))
    stated_hours: tuple[float, ...] = ()
    delay_hours: float = 0.0

    @classmethod
    def of(cls, settings: Settings, tanks: tuple[Tank, ...]) -> "Seasons":
        """The seasons that a study's tanks feel."""
        factors = hourly_factors(settings)
        if not np.ptp(factors) or not any(it.volume_m3 for it in tanks):
            return cls()
        values, counts = np.unique(factors[factors > 0], return_counts=True)
        shares = np.diff(_EDGES) if settings.hourly_demand is not None else (values * counts)[::-1] / len(factors)
        return cls(shares, factors, tuple(it.hours for it in tanks if it.hours))

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def peak(self) -> float:
        """The highest demand, as a multiple of the mean. No storage lasts less than its hours divided by this."""
        return float(self.factors.max())

    def storage_hours(self, hours: Floats) -> Floats:
        """How long storage lasts in each season, with a row for each, given how long it does at the mean demand.

        >>> summer = Settings(monthly_demand=[2] * 4 + [0.5] * 8)
        >>> Seasons.of(summer, (Tank(1, 500.0, 0.0, 1),)).storage_hours(np.array([0.0, 12.0])).round(1).tolist()
        [[0.0, 6.0], [0.0, 24.0]]
        """
        lasts, varies = np.tile(hours, (len(self), 1)), self._varies(hours)
        if varies.any():
            stored = hours[varies] - self.delay_hours
            exact = np.unique(stored)
            if len(exact) > _MOST_EXACT:
                exact = np.geomspace(exact[0], exact[-1], _MOST_EXACT)
            ratios = np.column_stack([self._times_to_draw(it) / it for it in exact])
            lasts[:, varies] = [self.delay_hours + stored * np.interp(stored, exact, it) for it in ratios]
        return lasts

    def each(self, cuts: Cuts) -> list[Cuts]:
        """The cut sets as they are in each season. Their shares stay as they were."""
        if len(self) == 1:
            return [cuts]
        hours, alone = np.split(self.storage_hours(np.append(cuts.hours, cuts.alone_hours)), [len(cuts)], axis=1)
        return [replace(cuts, hours=own, alone_hours=others) for own, others in zip(hours, alone, strict=True)]

    def through_the_year(self, cuts: Cuts) -> Cuts:
        """The cut sets with a row for each season and its share, wherever storage makes the seasons differ."""
        if len(self) == 1:
            return cuts
        varies = self._varies(cuts.hours)
        varies[cuts.row[self._varies(cuts.alone_hours)]] = True
        tables = zip(self.each(cuts.where(varies)), self.shares, strict=True)
        return Cuts.joined([cuts.where(~varies), *(replace(it, share=it.share * share) for it, share in tables)])

    def _varies(self, hours: Floats) -> Flags:
        is_stated = np.isin(hours, np.add([0.0, *self.stated_hours], self.delay_hours))
        return np.asarray(np.isfinite(hours) & ~is_stated & (len(self) > 1))

    def _times_to_draw(self, hours: float) -> Floats:
        """The mean time, in each season, that it took to draw that many hours of the mean demand."""
        year, drawn = len(self.factors), running_total(self.factors)
        years, before = np.divmod((drawn[:-1] + drawn[1:]) / 2 - hours, year)
        times = np.arange(year) + 0.5 - years * year - np.interp(before, drawn, np.arange(year + 1))
        order = np.argsort(times)
        weights = self.factors[order] / year
        totals = np.interp(running_total(self.shares), running_total(weights), running_total(times[order] * weights))
        return np.asarray(np.diff(totals) / self.shares)
