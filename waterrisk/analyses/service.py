"""The figures that utilities report, minutes lost and breaks for each 100 km, beside published ones.

References
----------
Utah State University's survey of water main breaks (2023): 260,000 a year on 3.7 million km.
Ofwat's target for supply interruptions in 2017-20, and what Wessex Water reported against it.
"""

from typing import Any

import pandas as pd

from waterrisk.risk.long_outages import minutes_in_long_outages
from waterrisk.risk.model import RiskModel
from waterrisk.study.customers import customer_kind

MINUTES, BREAKS = "customer_minutes_lost_over_3h", "breaks_per_100_km_per_year"
PUBLISHED: dict[str, dict[str, Any]] = {
    MINUTES: {"value": 12, "source": "Ofwat's target for 2017-20; Wessex Water reported 5.9 and 7.6"},
    BREAKS: {"value": 7, "source": "the mean of Utah State University's survey of 2023"},
}
# How many times a published figure, or what part of it, is far from it.
_FAR = {MINUTES: 10, BREAKS: 5}


def service_figures(model: RiskModel) -> dict[str, Any]:
    """The summary's entries for both figures, for the published ones, and for any calibration."""
    own = {MINUTES: minutes_in_long_outages(model.cut_sets), BREAKS: breaks_per_100_km(model.cut_sets.assets)}
    published = {name: {**it, "far": far_from_published(name, own[name])} for name, it in PUBLISHED.items()}
    figures: dict[str, Any] = {**own, "published": published, "customers_are": customer_kind(model.study)}
    if found := model.study.calibration:
        figures.update(calibration_rate_factor=found.rate_factor, calibration_duration_factor=found.duration_factor)
    return figures


def breaks_per_100_km(assets: pd.DataFrame) -> float | None:
    """The yearly breaks of the mains that have a length, for each 100 km of them; None if none has."""
    measured = assets[["length_m", "breaks_per_year"]][assets["length_m"] > 0]
    return float(1e5 * measured["breaks_per_year"].sum() / measured["length_m"].sum()) if len(measured) else None


def far_from_published(name: str, value: float | None) -> str | None:
    """Whether a figure is far "above" the published one of its name, far "below" it, or neither."""
    if value is None:
        return None
    ratio = value / PUBLISHED[name]["value"]
    return "above" if ratio > _FAR[name] else "below" if ratio < 1 / _FAR[name] else None
