"""Units of time and rate. A year is 8,760 hours."""

from faulttree.errors import TreeError
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import did_you_mean

_HOURS_IN = {
    name: hours
    for names, hours in [
        ("s sec second seconds", 1 / 3600),
        ("min minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1.0),
        ("d day days", 24.0),
        ("wk week weeks", 168.0),
        ("y yr yrs year years", HOURS_PER_YEAR),
    ]
    for name in names.split()
}


def to_hours(number: float, unit: str) -> float:
    """Convert a time to hours. Raises `TreeError` if the unit is missing or unknown."""
    if not unit:
        raise TreeError(f"the time {number:g} has no unit. Write '{number:g} h', or use min, d or yr.")
    if unit.lower() not in _HOURS_IN:
        raise TreeError(f"'{unit}' is not a unit of time.{did_you_mean(unit, _HOURS_IN)} Use min, h, d or yr.")
    return number * _HOURS_IN[unit.lower()]


def to_rate_per_hour(number: float, unit: str) -> float:
    """Convert a rate, with a unit such as `/yr`, to one per hour. Raises `TreeError` for a missing or unknown unit."""
    if not unit:
        raise TreeError(f"the rate {number:g} has no unit. Write '{number:g}/yr' or '{number:g}/h'.")
    period = unit.lower().removeprefix("/")
    if not unit.startswith("/") or period not in _HOURS_IN:
        near = did_you_mean(f"/{period}", (f"/{name}" for name in _HOURS_IN))
        raise TreeError(f"'{unit}' is not a unit of rate.{near} Use /h, /d or /yr.")
    return number / _HOURS_IN[period]
