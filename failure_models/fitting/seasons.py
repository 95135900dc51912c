"""The pattern of breaks through the year. It is reported, and plays no part in the yearly rates."""

import numpy as np
import pandas as pd
from scipy import special

from failure_models.fitting.period import MONTHS_OF_TOTALS
from failure_models.interface import CONFIDENCE

_FEWEST_BREAKS = 60
_MONTHS = "January February March April May June July August September October November December"
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def seasonal_pattern(breaks: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each month's breaks a day as against the year's. It is empty if too few breaks have a month.

    `breaks` has `year`, `month` and `count`. The interval is that of a ratio estimate over the years, so it allows for
    hard and mild winters, and it is never narrower than Poisson chance makes it.
    """
    dated = breaks[breaks["month"] > 0]
    if dated["count"].sum() < _FEWEST_BREAKS or dated["month"].nunique() <= MONTHS_OF_TOTALS:
        return pd.DataFrame()
    by_year = dated.groupby(["year", "month"])["count"].sum().unstack(fill_value=0)
    counts = by_year.reindex(columns=range(1, 13), fill_value=0).to_numpy()
    totals = counts.sum(axis=0)
    shares = totals / totals.sum()
    scatter = np.sum((counts - counts.sum(axis=1, keepdims=True) * shares) ** 2, axis=0)
    variance = np.maximum(scatter * len(counts) / max(len(counts) - 1, 1), np.maximum(totals, 1))
    margin = special.ndtri((1 + CONFIDENCE) / 2) * np.sqrt(variance)
    even = totals.sum() * _DAYS_IN_MONTH / _DAYS_IN_MONTH.sum()
    return pd.DataFrame(
        {
            "month": _MONTHS.split(),
            "breaks": totals.astype(np.int64),
            "share": shares,
            "relative_rate": totals / even,
            "low": np.maximum(totals - margin, 0) / even,
            "high": (totals + margin) / even,
        }
    )


def peak_month(seasons: pd.DataFrame) -> dict[str, object] | None:
    """Name the worst month with its relative rate, if it stands out more than the worst of twelve would by chance."""
    if seasons.empty:
        return None
    worst = seasons.iloc[int(np.argmax(seasons["relative_rate"]))]
    if worst["relative_rate"] - 1 < 1.4 * (worst["high"] - worst["relative_rate"]):
        return None
    return {"month": worst["month"], "relative_rate": float(worst["relative_rate"])}
