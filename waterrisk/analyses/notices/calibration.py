"""Checks of the factors that bring a study to its records. Each takes the study."""

from math import isclose

from reports.numbers import rounded
from riskbase.options import option
from riskbase.wording import grave
from waterrisk.study.model import Study

# A factor is far from 1 beyond the first of these, either way, and puts the result in doubt beyond the second.
_FAR, _VERY_FAR = 3, 10


def rate_factor_far_from_one(study: Study) -> str | None:
    if not (found := study.calibration):
        return None
    return _if_far(
        found.rate_factor,
        f"Calibration multiplies every break rate by {rounded(found.rate_factor)}, from "
        f"{rounded(found.breaks_before)} breaks a year. Check that the record is of one year and of just these mains, "
        f"without service pipes. Rates so far off may also rank the mains badly: fit your own with {option('breaks')}.",
    )


def duration_factor_far_from_one(study: Study) -> str | None:
    if not (found := study.calibration) or found.minutes_before is None:
        return None
    cause = (
        "valves that the data lacks, or repairs made under pressure"
        if found.duration_factor < 1
        else "valves that stick, plant that fails, or planned works in the record"
    )
    return _if_far(
        found.duration_factor,
        f"Calibration multiplies every main's time out by {rounded(found.duration_factor)}, from "
        f"{rounded(found.minutes_before)} minutes lost a year. That may stand in for {cause}, and it changes which "
        "outages the tanks cover. Check those, and which minutes the record counts.",
    )


def minutes_not_met(study: Study) -> str | None:
    if not (found := study.calibration) or found.minutes_after is None:
        return None
    recorded = found.records.minutes or found.records.minutes_over_3h or 0
    if isclose(found.minutes_after, recorded, rel_tol=0.01):
        return None
    warning = (
        f"Calibration gives {rounded(found.minutes_after)} minutes in outages of over 3 h, not the recorded "
        f"{recorded:,g}: where like repairs all take their mean time, they pass 3 h together. "
        f"To meet the record, give {option('detention_rule', 'distribution')}."
    )
    return warning if isclose(found.minutes_after, recorded, rel_tol=0.2) else grave(warning)


def _if_far(factor: float, warning: str) -> str | None:
    distance = max(factor, 1 / factor)
    return grave(warning) if distance > _VERY_FAR else warning if distance > _FAR else None


CHECKS = (rate_factor_far_from_one, duration_factor_far_from_one, minutes_not_met)
