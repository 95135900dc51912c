"""Dates in their usual spellings, bare years and Excel's serial numbers."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal, NamedTuple

from waterrisk.tables.numbers import BLANKS

DateOrder = Literal["day-first", "month-first"]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"(?:[\s,]+|(?<=\d)t)(?:at\s+|오[전후]\s*)?\d{1,2}:\d{2}.*")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_YEARS = range(1700, 2200)
# What databases put where a date is not known.
_PLACEHOLDERS = (0, -1, 9999, -9999, -999, -99, -9.99)
_MS_PER_HOUR = 3_600_000


class Day(NamedTuple):
    """Month and day are 0 where they are not given."""

    year: int
    month: int = 0
    day: int = 0


def readings(cell: Any, this_year: int) -> tuple[Day | None, Day | None] | None:
    """A cell's date if the day comes first and if the month does; None where it is then no date.

    A blank gives None. A year of two digits is the latest that is not in the future.

    >>> readings("13/02/65", 2026), readings(43831, 2026)[0]
    ((Day(year=1965, month=2, day=13), None), Day(year=2020, month=1, day=1))
    """
    if isinstance(cell, date):
        day = Day(cell.year, cell.month, cell.day)
        return None if day == _day(_EXCEL_DAY_ZERO) else (day, day)
    text = _TIME.sub("", str(cell).strip().casefold().removeprefix("'"))
    if text in BLANKS or text in ("0000-00-00", _EXCEL_DAY_ZERO.isoformat()):
        return None
    if re.fullmatch(r"[12][,. ]\d{3}", text):  # a year that a spreadsheet gave a thousands separator
        text = text[0] + text[2:]
    if re.fullmatch(r"-?\d+([.,]\d+)?", text) and not re.fullmatch(r"\d{1,2}\.\d{4}", text):
        number = float(text.replace(",", "."))
        return None if number in _PLACEHOLDERS else (_from_number(number), _from_number(number))
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    parts = re.findall(r"\d+", text)
    if not parts or len(parts) + len(months) not in ((1, 2, 3) if "년" in text else (2, 3)) or (words and not months):
        return None, None
    year_first = len(parts[0]) == 4
    written = parts.pop(0 if year_first else -1)
    year = this_year - (this_year - int(written)) % 100 if len(written) == 2 else int(written)
    others = [*months, *map(int, parts)]
    as_written = _checked(year, *others)
    return as_written if months or year_first else _checked(year, *others[::-1]), as_written


def has_short_year(cell: Any) -> bool:
    return isinstance(cell, str) and not re.search(r"\d{3}", cell)


def _from_number(number: float) -> Day | None:
    whole = int(number)
    if whole in _YEARS:
        return Day(whole)
    if 100 <= whole < 110_000:
        return _day(_EXCEL_DAY_ZERO + timedelta(whole))
    if whole // 10_000 in _YEARS and whole % _MS_PER_HOUR:
        return _checked(whole // 10_000, whole // 100 % 100, whole % 100)
    # Milliseconds since 1970, as ArcGIS exports them. Close to 1970, only whole hours are told from other numbers.
    if -8e12 < whole < 5e12 and (abs(whole) > 1e10 or (whole and not whole % _MS_PER_HOUR)):
        return _day(datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=whole))
    return None


def _checked(year: int, *month_and_day: int) -> Day | None:
    try:
        date(year, *(*month_and_day, 1, 1)[:2])
    except (ValueError, OverflowError):
        return None
    return Day(year, *month_and_day) if year in _YEARS else None


def _day(moment: date) -> Day:
    return Day(moment.year, moment.month, moment.day)
