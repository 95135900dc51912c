"""Turns an inventory and a break log, with all their dirt, into a history.

Both come as *records*: DataFrames that are indexed by row number, with these columns. A blank number is NaN, a blank
ID is "", and a month or day that is not known is 0.

- The inventory: `pipe` (text), `length_m`, `diameter_mm`, `material`, `transmission` (1 or 0), and the year
  `installed` with `installed_month` and `installed_day`. Each covariate has a column that `covariate_column` names.
- The log: `pipe` (text), `year`, `month`, `day`, and the `date` as it was written, for quoting. Optionally, `unplaced`
  says why a break has no main, where that is not just that the log names none, and `nearest` is a remark to quote.
  A row is one break, unless there is a `count`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from failure_models.classes import UNKNOWN_MATERIAL, main_types, material_codes
from failure_models.errors import FitError, NoLengthsError, UnmatchedBreaksError
from failure_models.fitted.model import SHORTEST_M
from failure_models.fitting.counts import with_counts
from failure_models.fitting.data_quality import DataQuality
from failure_models.fitting.history import History, Ints
from failure_models.fitting.options import EARLIEST_YEAR
from failure_models.fitting.period import logged_years
from failure_models.materials import joined_materials

_USUAL_DIAMETER_MM = 150
_COVARIATE = "covariate: "
_GONE = "its main is not in the inventory"
_OLDER = "it is older than its main, and so belongs to the one that this replaced"


@dataclass(frozen=True, eq=False)
class CleanedHistory:
    """What is left of an inventory and its log after cleaning.

    Attributes
    ----------
    history : History
        The years to fit on.
    later : History
        The logged years after those, on which the fit can be tested. There may be none.
    lost : dict
        How many breaks of the fitted years could not be put on a main, because the log names none (`unplaced`), or it
        is not in the inventory (`gone`), has no length (`unmeasured`) or was laid after the break (`older`).
    dates : DataFrame
        The `year`, `month` and `count` of each row of the log that is fitted.
    """

    history: History
    later: History
    lost: dict[str, int]
    dates: pd.DataFrame


def covariate_column(name: str) -> str:
    """Name the column of an inventory's records that holds a covariate: as floats, or as the names of classes."""
    return _COVARIATE + name


def clean(
    pipes: pd.DataFrame,
    breaks: pd.DataFrame,
    start: int | None,
    until: int | None,
    this_year: int,
    quality: DataQuality,
) -> CleanedHistory:
    """Count the breaks by main and year, and record in `quality` each row that is left out or changed.

    Raises `FitError` if no break is left to fit.
    """
    pipes = _one_row_each(pipes, quality)
    breaks = quality.leave_out("breaks", breaks, breaks["year"].isna(), "it has no date")
    breaks = quality.leave_out("breaks", breaks, breaks["year"] > this_year, "its date is in the future", "date")
    breaks = with_counts(breaks, quality)
    if not breaks["count"].any():
        raise FitError("the log has no breaks with a date. Without any, assess uses a published model.")
    logged_id = breaks["pipe"].iloc[0]
    breaks = breaks.astype({"year": np.intp})
    years, warnings = logged_years(breaks, start, until)
    quality.warnings += warnings
    last = int(years[-1]) if until is None else until
    later = logged_years(breaks, None, None)[0] if (breaks["year"] > last).any() else years
    all_years = np.union1d(years, later[later > last])

    quality.note("breaks", breaks[breaks["year"] > last], "left out", "it is after the fitted years", "date")
    unlogged = ~breaks["year"].isin(all_years)
    quality.note(
        "breaks", breaks[unlogged & (breaks["year"] <= last)], "left out", "it is before the fitted years", "date"
    )
    breaks = breaks[~unlogged & (breaks["count"] > 0)]
    fitted, lost = _on_known_mains(breaks[breaks["year"] <= last], pipes, quality)
    if not fitted["count"].any():
        raise UnmatchedBreaksError(
            f"no break from {years[0]} to {years[-1]} is on a main of the inventory that has a length and "
            f"was laid by then. The log has IDs such as '{logged_id}', and the inventory '{pipes['pipe'].iloc[0]}'.",
            "Give the same IDs in both tables.",
        )
    # The later breaks are on record as left out already, so their other faults are not recorded again.
    held_out, _ = _on_known_mains(breaks[breaks["year"] > last], pipes, DataQuality())
    breaks = pd.concat([fitted, held_out])
    pipes = quality.leave_out("pipes", pipes, pipes["length_m"].isna(), "it has no length")
    inventory = _with_blanks_filled(pipes, years, this_year, quality)
    counts = np.zeros((len(inventory), len(all_years)))
    places = inventory.index.get_indexer(pd.Index(breaks["pipe"])), np.searchsorted(all_years, breaks["year"])
    np.add.at(counts, places, breaks["count"].to_numpy())
    further = pipes.filter(regex=f"^{_COVARIATE}").rename(columns=lambda name: name.removeprefix(_COVARIATE))
    whole = History(inventory, all_years, counts, further if len(further.columns) else None)
    return CleanedHistory(whole.until(last), whole.after(last), lost, fitted[["year", "month", "count"]])


def _one_row_each(pipes: pd.DataFrame, quality: DataQuality) -> pd.DataFrame:
    """Leave one row for each ID, by joining those that share one. An impossible year laid is made blank."""
    pipes = quality.leave_out("pipes", pipes, pipes["pipe"] == "", "it has no ID")
    pipes = quality.leave_out("pipes", pipes, pipes.duplicated(), "it is a copy of an earlier row")
    if pipes["length_m"].isna().all():
        raise NoLengthsError("no main in the inventory has an ID and a length.", "Fill in 'pipe' and 'length_m'.")
    lengths = pipes.groupby("pipe")["length_m"].transform("sum").where(lambda total: total > 0)
    shorter = pipes.sort_values("length_m", ascending=False, kind="stable").duplicated("pipe").reindex(pipes.index)
    quality.note(
        "pipes", pipes[shorter], "changed", "it shares its ID with a longer main, and was joined to it", "length_m"
    )
    pipes = pipes.assign(length_m=lengths)[~shorter]
    impossible = pipes["installed"] < EARLIEST_YEAR
    quality.note(
        "pipes", pipes[impossible], "changed", "its year laid is impossible, and was taken as blank", "installed"
    )
    return pipes.assign(installed=pipes["installed"].mask(impossible))


def _on_known_mains(
    breaks: pd.DataFrame, pipes: pd.DataFrame, quality: DataQuality
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Keep the breaks that belong to a main of the inventory. Returns them, and how many were lost to each cause."""
    # A log that puts every break on the first of a month knows no days, and so shows no repeats.
    has_days = (breaks["day"] > 0) & ((breaks["day"] == 1).mean() < 0.5)
    repeated = breaks.duplicated(["pipe", "year", "month", "day"]) & has_days & (breaks["pipe"] != "")
    repeated &= ~breaks["is_total"]
    breaks = quality.leave_out("breaks", breaks, repeated, "its main already has a break on that day", "date")
    breaks = breaks.join(
        pipes.set_index("pipe")[["length_m", "installed", "installed_month", "installed_day"]], on="pipe"
    )
    # A month or day of 0 is not known, and so is never earlier.
    same_year = breaks["year"] == breaks["installed"]
    same_month = same_year & (breaks["month"] == breaks["installed_month"])
    before_laid = (
        (breaks["year"] < breaks["installed"])
        | (same_year & breaks["month"].between(1, breaks["installed_month"] - 1))
        | (same_month & breaks["day"].between(1, breaks["installed_day"] - 1))
    )
    faults = {
        "unplaced": (breaks["pipe"] == "", "it names no main"),
        "gone": (~breaks["pipe"].isin(pipes["pipe"]), _GONE),
        "unmeasured": (breaks["length_m"].isna(), "its main has no length"),
        "older": (before_laid, _OLDER),
    }
    lost = {}
    for name, (faulty, reason) in faults.items():
        lost[name] = int(breaks["count"][faulty[breaks.index]].sum())
        if name == "unplaced" and "unplaced" in breaks:
            for cause in sorted(set(breaks["unplaced"]) - {""}):
                breaks = quality.leave_out("breaks", breaks, breaks["unplaced"] == cause, cause, "nearest")
        breaks = quality.leave_out("breaks", breaks, faulty[breaks.index], reason, "date")
    return breaks, lost


def _with_blanks_filled(pipes: pd.DataFrame, years: Ints, this_year: int, quality: DataQuality) -> pd.DataFrame:
    """Index the inventory by ID, and fill each blank diameter or year laid with the median of its material."""
    quality.warnings.extend(joined_materials(pipes["material"].dropna().unique()))
    pipes = pipes.assign(material=material_codes(pipes), transmission=main_types(pipes) == 1)
    quality.note(
        "pipes", pipes[pipes["length_m"] < SHORTEST_M], "changed", "it is under 1 m, and counts as 1 m", "length_m"
    )
    quality.note("pipes", pipes[pipes["installed"] > this_year], "kept", "its year laid is in the future", "installed")
    unknown = pipes["material"] == UNKNOWN_MATERIAL
    if unknown.all():
        quality.warnings.append("The inventory gives no materials, so the rates do not depend on them.")
    else:
        quality.note("pipes", pipes[unknown], "kept", "it has no material, and is grouped with others that have none")
    dated = pipes["installed"].notna()
    # An undated main is taken to have been there throughout the log.
    usable = {"diameter_mm": pipes["diameter_mm"], "installed": pipes["installed"].where(pipes["installed"] < years[0])}
    for column, noun, last_resort in [
        ("diameter_mm", "diameter", _USUAL_DIAMETER_MM),
        ("installed", "year laid", years[0] - 1),
    ]:
        blank = pipes[column].isna()
        middle = usable[column].dropna().groupby(pipes["material"]).median().round()
        overall = round(usable[column].median()) if usable[column].notna().any() else last_resort
        pipes[column] = pipes[column].fillna(pipes["material"].map(middle)).fillna(overall)
        if blank.all():
            quality.warnings.append(f"The inventory gives no {noun}, so the rates do not depend on it.")
            continue
        quality.note("pipes", pipes[blank], "changed", f"it has no {noun}, and took that of its material", column)
        if (share := pipes["length_m"][blank].sum() / pipes["length_m"].sum()) > 0.1:
            quality.warnings.append(
                f"The {noun} had to be filled in for {share:.0%} of the length, which blurs its effect."
            )
    columns = ["length_m", "diameter_mm", "material", "installed", "transmission"]
    return pipes[columns].astype({"installed": np.int64}).assign(dated=dated).set_axis(pipes["pipe"].tolist())
