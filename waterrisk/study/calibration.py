"""The factors that bring a study to what its utility has recorded."""

from typing import NamedTuple


class Records(NamedTuple):
    """A utility's yearly figures, each None where it is not given."""

    breaks: float | None
    minutes: float | None
    minutes_over_3h: float | None


class Calibration(NamedTuple):
    """What every main's break rate and time out are multiplied by, and how that was found.

    Attributes
    ----------
    records, year
        What the factors were fitted to, and the year to which ages then counted.
    breaks_before
        The breaks a year without the factors.
    minutes_before, minutes_after
        The recorded kind of minutes: with the rate factor alone, and with both factors. None if none are recorded.
    """

    records: Records
    year: int
    rate_factor: float = 1.0
    duration_factor: float = 1.0
    breaks_before: float = 0.0
    minutes_before: float | None = None
    minutes_after: float | None = None
