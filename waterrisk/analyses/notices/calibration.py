"""What is doubtful in the factors that bring a study to the utility's own records."""

from collections.abc import Iterator
from math import isclose

from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import phrase
from waterrisk.analyses.notices.values import figure
from waterrisk.study.model import Study

# A factor is far from 1 beyond the first of these, either way, and puts the result in doubt beyond the second.
_FAR, _VERY_FAR = 3, 10


def calibration_notices(study: Study) -> Iterator[Notice]:
    """Factors that are far from 1, and recorded minutes that no factor could meet."""
    if not (found := study.calibration):
        return
    if (distance := max(found.rate_factor, 1 / found.rate_factor)) > _FAR:
        yield warning(
            "rate_factor_far_from_one",
            "Calibration multiplies every break rate by {factor}, from {breaks_per_year} breaks a year. Check that the "
            "record is of one year and of just these mains, without service pipes. Rates so far off may also rank the "
            "mains badly: fit your own with {option}.",
            factor=figure(found.rate_factor),
            breaks_per_year=figure(found.breaks_before),
            option=option("breaks"),
        ).at("check_first", when=distance > _VERY_FAR)
    if found.minutes_before is None or found.minutes_after is None:
        return
    if (distance := max(found.duration_factor, 1 / found.duration_factor)) > _FAR:
        shorter = phrase("valves that the data lacks, or repairs made under pressure")
        longer = phrase("valves that stick, plant that fails, or planned works in the record")
        yield warning(
            "duration_factor_far_from_one",
            "Calibration multiplies every main's time out by {factor}, from {minutes_per_year} minutes lost a year. "
            "That may stand in for {cause}, and it changes which outages the tanks cover. Check those, and which "
            "minutes the record counts.",
            factor=figure(found.duration_factor),
            minutes_per_year=figure(found.minutes_before),
            cause=shorter if found.duration_factor < 1 else longer,
        ).at("check_first", when=distance > _VERY_FAR)
    recorded = found.records.minutes or found.records.minutes_over_3h or 0
    if not isclose(found.minutes_after, recorded, rel_tol=0.01):
        yield warning(
            "recorded_minutes_not_met",
            "Calibration gives {minutes_per_year} minutes in outages of over 3 h, not the recorded "
            "{recorded_minutes:,g}: where like repairs all take their mean time, they pass 3 h together. To meet the "
            "record, give {option}.",
            minutes_per_year=figure(found.minutes_after),
            recorded_minutes=recorded,
            option=option("detention_rule", "distribution"),
        ).at("check_first", when=not isclose(found.minutes_after, recorded, rel_tol=0.2))
