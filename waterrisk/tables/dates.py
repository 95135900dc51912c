"""Reads a cell as a date: in its usual spellings, as a bare year, or as Excel's serial number.

pandas' parser will not do: it reads 30.06.65 as 2065, and refuses 43831, 1. Dezember 2001 and 2001년 12월 1일.
"""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import Any, Literal, NamedTuple

from babel.dates import get_month_names

from riskbase.spelling import without_accents
from waterrisk.tables.numbers import BLANKS

DateOrder = Literal["day-first", "month-first", "year-first"]

_TIME = re.compile(r"(?:[\s,]+|(?<=\d)t)(?:(?:at|um|à|a las)\s+|오[전후]\s*)?\d{1,2}(?::\d{2}|h\d{2}|시|\.\d\d uhr).*")
_ISO = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_ABOUT = re.compile(r"^(?:circa|ca?\.?|approx\.?|about|um|vers|~|약)\s*(?=\d{4}\D*$)|(?<=\d{4})\s*\?$")
_MARKED = re.compile(r"(\d{2}|\d{4})\s*[년年][도경대]?(?:\s*(\d+)\s*[월月](?:\s*(\d+)\s*[일日]?)?)?\D*")
# The first and last days that databases can hold, and day zero of spreadsheets, in any order.
_NO_DAY = re.compile(
    r"0+([-./]0+){2}|(0001|1753)([-./]0?1){2}|(0?1[-./]){2}(0001|1753)|[29]999[-./]?(12[-./]?31|0?1[-./]?0?1)|"
    r"(31[-./]12|12[-./]31|0?1[-./]0?1)[-./][29]999|1899[-./]12[-./]3[01]|(3[01][-./]12|12[-./]3[01])[-./]1899|"
    r"1900-01-00|(0?0[-./]0?1|0?1[-./]0?0)[-./]1900|9{6,8}|00:00(:00)?"
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS = range(1700, 2200)
_SERIALS = range(100, 110_000)
# What databases put where a date is not known.
_PLACEHOLDERS = (0, -1, 9999, -9999, -999, -99, -9.99)
_MS_PER_HOUR = 3_600_000
_LOCALES = ("en", "de", "de_AT", "fr", "es", "es_PE", "it", "pt", "nl", "sv", "da", "nb", "pl", "fi")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_NOT_IN_BABEL = {"feber": 2, "maerz": 3, "mrz": 3, "mrt": 3} | {name: month for month, name in enumerate(_ROMAN, 1)}
# These begin as March does.
_TUESDAYS = ("mardi", "martes", "martedi")


class Day(NamedTuple):
    """A date, or just a year or a month. Month and day are 0 where they are not given."""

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
        return None if _NO_DAY.fullmatch(cell.isoformat()[:10]) else (day, day)
    text = _TIME.sub("", str(cell).strip().casefold().removeprefix("'"))
    if text in BLANKS or _NO_DAY.fullmatch(text):
        return None
    if marked := _ISO.fullmatch(text) or _MARKED.fullmatch(text):
        known = [int(part) for part in marked.groups()[1:] if part]
        while known and not known[-1]:  # as in 1987-00-00
            known.pop()
        found = _checked(_year(marked[1], this_year), *known)
        return found, found
    text = _ABOUT.sub("", text)
    if re.fullmatch(r"0\d{5}", text):  # a date with no marks, and no serial number
        return None, None
    if re.fullmatch(r"[12][,.'\s]\d{3}", text):  # a year that a spreadsheet gave a thousands separator
        text = text[0] + text[2:]
    if re.fullmatch(r"-?\d+([.,]\d+)?", text) and not re.fullmatch(r"\d{1,2}\.\d{4}", text):
        number = float(text.replace(",", "."))
        return None if number in _PLACEHOLDERS else (_from_number(number), _from_number(number))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th|er|º)\b|\([월화수목금토일]\)|\br\.$", "", text))
    months = [month for word in words if (month := _month_of(word))]
    parts = re.findall(r"\d+", text)
    if not parts or len(parts) + len(months) not in (2, 3) or (words and not months):
        return None, None
    year_first = len(parts[0]) == 4
    written = parts.pop(0 if year_first else -1)
    year = _year(written, this_year)
    others = [*months, *map(int, parts)]
    as_written = _checked(year, *others)
    return as_written if months or year_first else _checked(year, *others[::-1]), as_written


def with_year_first(cell: Any, this_year: int) -> Day | None:
    """The date in a cell that starts with a year of two digits.

    >>> with_year_first("13.01.02", 2026), with_year_first("870630", 2026).year
    (Day(year=2013, month=1, day=2), 1987)
    """
    text = _TIME.sub("", str(cell).strip().casefold())
    parts = re.fullmatch(r"(\d\d)[-./ ]+(\d\d?|[^\W\d]+)[-./ ]+(\d\d?)\.?", text)
    if not (parts := parts or re.fullmatch(r"(\d\d)(\d\d)(\d\d)(?:\.0)?", text)):
        return None
    month = int(parts[2]) if parts[2].isdecimal() else _month_of(parts[2])
    return _checked(_year(parts[1], this_year), month or 0, int(parts[3]))


def moment_in_utc(cell: Any) -> datetime | None:
    """The moment in a cell that is known to be in UTC: milliseconds since 1970, or a time marked as such.

    >>> moment_in_utc(-315662400000).hour, moment_in_utc("1959/12/31 15:00:00+00").hour, moment_in_utc("1960-01-01")
    (12, 15, None)
    """
    text = str(cell).strip()
    if re.fullmatch(r"-?\d{8,13}(\.0)?", text) and _is_milliseconds(whole := int(float(text))):
        return _EPOCH + timedelta(milliseconds=whole)
    if re.fullmatch(r"\d{4}[-/]\d\d[-/]\d\d[T ][\d:.]+(Z|\+00(:?00)?)", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.replace("/", "-"))
    return None


def has_short_year(cell: Any) -> bool:
    return isinstance(cell, str) and not re.search(r"\d{3}", cell)


def is_serial(cell: Any) -> bool:
    """Whether a cell is a number that is read as a count of days, as spreadsheets store dates."""
    number = re.fullmatch(r"([1-9]\d{2,5})(?:[.,]\d+)?", str(cell).strip())
    return bool(number and (whole := int(number[1])) in _SERIALS and whole not in _YEARS and whole not in _PLACEHOLDERS)


def serial_of(day: Day) -> int:
    """The number by which a spreadsheet stores a day; 0 for a year or a month alone."""
    return (date(*day) - _EXCEL_DAY_ZERO).days if day.day else 0


def _year(written: str, this_year: int) -> int:
    return this_year - (this_year - int(written)) % 100 if len(written) == 2 else int(written)


def _from_number(number: float) -> Day | None:
    """A number as a year, a serial number, 198706, 19870630 or milliseconds, whichever its size suggests."""
    whole = int(number)
    if whole in _YEARS:
        return Day(whole)
    if whole in _SERIALS:
        return _day(_EXCEL_DAY_ZERO + timedelta(whole))
    if 1850 <= whole // 100 < 2100 and number == whole:
        return _checked(whole // 100, whole % 100)
    if whole // 10_000 in _YEARS and whole % _MS_PER_HOUR:
        return _checked(whole // 10_000, whole // 100 % 100, whole % 100)
    return _day(_EPOCH + timedelta(milliseconds=whole)) if _is_milliseconds(whole) else None


def _is_milliseconds(whole: int) -> bool:
    """Whether a number counts from 1970, as ArcGIS exports dates. Close to 1970, only whole hours can be told."""
    return -8e12 < whole < 5e12 and (abs(whole) > 1e10 or bool(whole and not whole % _MS_PER_HOUR))


def _checked(year: int, *month_and_day: int) -> Day | None:
    """The date, or None if there is no such day or the year is out of range."""
    try:
        date(year, *(*month_and_day, 1, 1)[:2])
    except (ValueError, OverflowError):
        return None
    return Day(year, *month_and_day) if year in _YEARS else None


def _day(moment: date) -> Day:
    return Day(moment.year, moment.month, moment.day)


@cache
def _month_of(word: str) -> int | None:
    """The month that a word in small letters names or abbreviates, if that is just one.

    The names are Babel's, in the main European languages.

    >>> [_month_of(it) for it in ("mrz", "déc", "juil", "jui", "martes")]
    [3, 12, 7, None, None]
    """
    word = without_accents(word)
    if word in _NOT_IN_BABEL or word in _TUESDAYS or len(word) < 3:
        return _NOT_IN_BABEL.get(word)
    english = next((month for name, month in _month_names(("en",)).items() if name[:3] == word[:3]), None)
    if english and len(word) == 3:  # 'mar' also begins the Finnish for November
        return english
    begun = {month for name, month in (_month_names(_LOCALES) | _NOT_IN_BABEL).items() if name.startswith(word)}
    return begun.pop() if len(begun) == 1 else english


@cache
def _month_names(locales: tuple[str, ...]) -> dict[str, int]:
    """The number of each month by its full name, both as that stands in a date and as it stands alone."""
    return {
        without_accents(name).casefold(): month
        for locale in locales
        for context in ("format", "stand-alone")
        for month, name in get_month_names("wide", context, locale).items()
    }
