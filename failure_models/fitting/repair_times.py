"""Repair times by diameter class, from a log of repairs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from failure_models.errors import FitError
from failure_models.fitting.data_quality import DataQuality
from failure_models.interface import CONFIDENCE
from failure_models.repair import RepairClasses

FEWEST_REPAIRS = 10
# Long repairs are real, and much of the risk. Only this many times the median is taken for a slip.
_IMPOSSIBLE_MULTIPLE = 25
_FAR_FENCE = 3


@dataclass(frozen=True, eq=False)
class RepairFit:
    """`table` has a row for each class; `hours` has the records used, by the class's name."""

    model: RepairClasses
    table: pd.DataFrame
    hours: dict[str, "pd.Series[float]"]


def fit_repair_times(records: pd.DataFrame, table: str, quality: DataQuality) -> RepairFit:
    """`records` has `repair_hours` and `diameter_mm`. Raises `FitError` if too few are usable.

    A class takes its records' mean and standard deviation, so the risk does not rest on a distribution's shape.
    """
    records = quality.leave_out(table, records, records["repair_hours"].isna(), "it has no repair time")
    records = quality.leave_out(table, records, records["repair_hours"] <= 0, "its repair took no time", "repair_hours")
    if len(records) < FEWEST_REPAIRS:
        raise FitError(f"repair times need at least {FEWEST_REPAIRS} records, and there are {len(records)}.")
    impossible = records["repair_hours"] > _IMPOSSIBLE_MULTIPLE * records["repair_hours"].median()
    records = quality.leave_out(
        table, records, impossible, f"its repair time is over {_IMPOSSIBLE_MULTIPLE} times the median", "repair_hours"
    )
    commonest = records["repair_hours"].value_counts(normalize=True)
    if commonest.iloc[0] > 0.5:
        quality.warnings.append(
            f"{commonest.iloc[0]:.0%} of the repair times are {commonest.index[0]:g} h, which looks like a default "
            "and not a measurement. If so, leave the column out with --column breaks.repair_hours="
        )
    limits = np.array(RepairClasses().from_mm)
    if records["diameter_mm"].notna().mean() < 0.5:
        quality.warnings.append("Most repairs have no diameter, so all pipes share one repair time.")
        limits, records = limits[:1], records.assign(diameter_mm=0.0)
    records = quality.leave_out(table, records, records["diameter_mm"].isna(), "its repair time has no diameter")
    place = np.searchsorted(limits, records["diameter_mm"], side="right") - 1
    names = [f"{low} to under {high} mm" for low, high in pairwise(limits)]
    names.append(f"{limits[-1]} mm and over" if names else "all sizes")
    counts = np.bincount(place, minlength=len(limits))
    thick = np.flatnonzero(counts >= FEWEST_REPAIRS)

    rows = []
    for number, name in enumerate(names):
        # A thin class is pooled with the nearest that is not, or else with all.
        nearest = thick[np.abs(thick - number).argmin()] if len(thick) else None
        pooled = records[(place == number) | (place == nearest) | (nearest is None)]["repair_hours"]
        own = records[place == number]
        outliers = own[_beyond_far_fences(own["repair_hours"], pooled)]
        quality.note(table, outliers, "kept", "its repair time is far from the rest of its class", "repair_hours")
        margin = special.stdtrit(len(pooled) - 1, (1 + CONFIDENCE) / 2) * pooled.std() / np.sqrt(len(pooled))
        rows.append(
            {
                "diameter_class": name,
                "repairs": len(own),
                "mean_hours": pooled.mean(),
                "mean_hours_low": max(pooled.mean() - margin, 0),
                "mean_hours_high": pooled.mean() + margin,
                "sd_hours": pooled.std(),
                "median_hours": pooled.median(),
                "outliers": len(outliers),
                "pooled_with": "" if nearest == number else "all" if nearest is None else names[nearest],
            }
        )
    classes = pd.DataFrame(rows)
    model = RepairClasses(
        from_mm=tuple(limits.tolist()), mean_hours=tuple(classes["mean_hours"]), sd_hours=tuple(classes["sd_hours"])
    )
    return RepairFit(
        model, classes, {name: records["repair_hours"][place == number] for number, name in enumerate(names)}
    )


def _beyond_far_fences(hours: "pd.Series[float]", among: "pd.Series[float]") -> "pd.Series[bool]":
    """Beyond Tukey's far fences, on a log scale."""
    low, high = map(float, among.quantile([0.25, 0.75]))
    reach = max(high / low, 1.2) ** _FAR_FENCE
    return ~hours.between(low / reach, high * reach)
