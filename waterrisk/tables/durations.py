"""Reads a cell as a length of time: a spreadsheet's own, or 15:12, 26h30 and 2시간 30분, which pandas refuses."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from waterrisk.tables.numbers import Figure, figure
from waterrisk.tables.units import HOURS

_HOUR = timedelta(hours=1)
# A spreadsheet shows 26 hours as two o'clock on 1 January 1900.
_NO_TIME = datetime(1899, 12, 31)
_CLOCK = re.compile(r"(?:(\d+)\s*(?:days?,?|d)\s*)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:h|hrs?|std\.?)?")
_PART = re.compile(r"(\d+(?:[.,]\d{1,2})?)\s*([^\W\d]*)[\s.,]*(?:(?:and|und|et|y)\s+)?")
_SHORT = {"m": 1 / 60, "s": 1 / 3600, "sec": 1 / 3600}


def duration_figure(cell: Any) -> Figure:
    """A duration in hours, or else the cell's plain figure.

    >>> [duration_figure(it).with_point for it in ("15:30", "1d 2h 15m", "2h30", "PT45M", timedelta(hours=30))]
    [15.5, 26.25, 2.5, 0.75, 30.0]
    """
    plain = figure(cell)
    if plain.value("point") is not None and (not plain.unit or HOURS.factor(plain.unit)):
        return plain
    hours = _written(cell.strip().casefold()) if isinstance(cell, str) else _stored(cell)
    return plain if hours is None else Figure(hours, hours, "h")


def _stored(cell: Any) -> float | None:
    """The hours in a cell that a spreadsheet holds as a time, a date or a duration."""
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60 + cell.second / 3600
    if isinstance(cell, date) and cell.year == 1900 and cell.month < 3:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return (moment.replace(tzinfo=None) - _NO_TIME) / _HOUR
    return cell / _HOUR if isinstance(cell, timedelta) else None


def _written(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(it or 0) for it in clock.groups())
        return 24 * days + hours + minutes / 60 + seconds / 3600
    if iso := re.fullmatch(r"p(\d+d)?(?:t(\w+))?", text):
        text = "".join(iso.groups(""))
    if not text or _PART.sub("", text):
        return None
    total, last = 0.0, float("inf")
    for number, unit in _PART.findall(text):
        # In 2h30 the minutes go without a name.
        factor = (HOURS.factor(unit) or _SHORT.get(unit)) if unit else 1 / 60 if last == 1 else None
        if factor is None or factor >= last:
            return None
        total, last = total + float(number.replace(",", ".")) * factor, factor
    return total
