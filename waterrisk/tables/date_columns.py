"""What only a whole column of dates shows: where its years stand, a mistyped year, and a date that means 'unknown'."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np

from network.arrays import Flags, Floats, Ints
from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import Phrase
from riskbase.wording import counted, listed
from waterrisk.tables.dates import Day, has_short_year, is_serial, readings, serial_of, with_year_first

# A cell's date if the day comes first, and if the month does.
Pair = tuple[Day | None, Day | None]
_NO_DATE: Pair = (None, None)
_USUAL_PLACEHOLDERS = (1800, 1899, 1900, 1901)
_FIRST_DAYS: tuple[Day | None, ...] = (Day(1800, 1, 1), Day(1900, 1, 1), Day(1901, 1, 1))
_EPOCH = Day(1970, 1, 1)
# A year stands out if it has more rows than this many years after it have together.
_FOLLOWING_YEARS = 15
_OUTWEIGHS = 5
_EARLIEST_MAINS = 1850


class DateColumn:
    """The distinct cells of a column, each read with the day first and with the month first.

    `codes` gives each row's cell, and `numbers` its number in the file. `warn` is told of whatever was inferred.
    """

    def __init__(
        self, header: str, cells: list[Any], codes: Ints, numbers: Ints, warn: Callable[[Notice], None]
    ) -> None:
        self._header, self._cells, self._codes, self._numbers, self._warn = header, cells, codes, numbers, warn
        self._rows = np.bincount(codes, minlength=len(cells))
        self._this_year = date.today().year
        self._found = [readings(cell, self._this_year) for cell in cells]

    @property
    def pairs(self) -> list[Pair]:
        return [pair or _NO_DATE for pair in self._found]

    def unread(self) -> Flags:
        """Flags the rows that are neither a date nor blank."""
        return np.array([pair == _NO_DATE for pair in self._found], dtype=bool)[self._codes]

    def settle_year_first(self, *, stated: bool) -> Flags:
        """Read dates such as 13.01.02 with the year first, if that is stated or shown. Flags the rows left in doubt.

        Read the wrong way, the 27th to the 31st of a month become years that lie a century before all the others.
        """
        first = {
            place: with_year_first(cell, self._this_year)
            for place, cell in enumerate(self._cells)
            if has_short_year(cell) or (stated and re.fullmatch(r"\d{6}", str(cell).removesuffix(".0")))
            if self._found[place] is not None and (stated or re.match(r"\s*\d+[-./ ]+\d+[-./ ]+\d", cell))
        }
        ways = [(self._rows[at], self._is_likely(day), self._is_likely(self._day(at))) for at, day in first.items()]
        only_first = sum(rows for rows, as_first, as_last in ways if as_first and not as_last)
        only_last = sum(rows for rows, as_first, as_last in ways if as_last and not as_first)
        doubtful = np.zeros(len(self._cells), dtype=bool)
        if stated or only_first > _OUTWEIGHS * only_last:
            for place, day in first.items():
                self._found[place] = (day, day) if day or not stated or self._is_short(place) else self._found[place]
            if not stated:
                self._warn(
                    warning(
                        "year_first_inferred",
                        "column '{column}' has the year first, as in '{cell}', since its dates make sense in no other "
                        "order. To change that, give {option}.",
                        column=self._header,
                        cell=next(self._cells[at] for at, day in first.items() if day),
                        option=option("dates", "day-first"),
                    )
                )
        elif only_last <= _OUTWEIGHS * only_first:
            doubtful[[at for at, day in first.items() if day and day != self._day(at)]] = True
        return doubtful[self._codes]

    def mistyped_years(self) -> Flags:
        """Blank and flag rows such as 197 or 19700 among plain years, which would pass for serial numbers."""
        serial = np.array([is_serial(cell) for cell in self._cells], dtype=bool)
        if serial.any():
            plain = np.array([bool((day := self._day(at)) and not day.month) for at in range(len(serial))])
            if self._rows[plain].sum() < self._rows[serial].sum():
                serial &= plain.any() & (self._years() < 1903)
        self._blank(serial)
        return serial[self._codes]

    def restore_years(self) -> None:
        """Read days in 1905 as years: 1965, typed into a cell formatted for dates, shows as 18 May 1905."""
        years = self._years()
        serials = {at: serial_of(day) for at in np.flatnonzero(years == 1905).tolist() if (day := self._day(at))}
        typed = {at: year for at, year in serials.items() if _EARLIEST_MAINS <= year <= self._this_year}
        around = self._rows[np.abs(years - 1905) <= _FOLLOWING_YEARS].sum() - self._rows[list(typed)].sum()
        if len(typed) > 1 and not around:
            for place, year in typed.items():
                self._found[place] = (Day(year), Day(year))
            place, year = next(iter(typed.items()))
            self._warn(
                warning(
                    "years_formatted_as_dates",
                    "column '{column}' has days in 1905, which is how a spreadsheet shows a year in a cell formatted "
                    "as a date. They were read as years, such as '{cell}' as {year}: {count} (row {rows}).",
                    cell=self._cells[place],
                    year=year,
                    **self._where(np.array(list(typed))),
                )
            )

    def find_placeholders(self) -> None:
        """Blank 1 January 1900 and its like where they stand out, and warn of a plain year that does."""
        years = self._years()
        for year in (*_USUAL_PLACEHOLDERS, _EPOCH.year):
            places = np.flatnonzero(years == year)
            if year == _EPOCH.year:
                places = np.array([at for at in places.tolist() if self._day(at) == _EPOCH], dtype=np.intp)
            near = (years >= year - _FOLLOWING_YEARS) & (years <= year + _FOLLOWING_YEARS)
            rows = self._rows[places].sum()
            if 2 * rows <= self._rows[near].sum() or (year == _EPOCH.year and rows < _OUTWEIGHS):
                continue
            if all(self._day(at) in _FIRST_DAYS for at in places.tolist()):
                self._warn(
                    warning(
                        "date_read_as_unknown",
                        "column '{column}' has 1 January {year}, which was taken to mean 'unknown', on {count} "
                        "(row {rows}).",
                        year=year,
                        **self._where(places),
                    )
                )
                self._blank(np.isin(np.arange(len(years)), places))
            else:
                self._warn(
                    warning(
                        "year_looks_like_placeholder",
                        "column '{column}' has {year}, which looks like a placeholder for 'unknown', on {count} "
                        "(row {rows}). It was read as {year}. If the year is not known, leave those cells blank.",
                        year=year,
                        **self._where(places),
                    )
                )

    def short_year(self) -> str | None:
        """A date whose year has two digits, if there is one."""
        return next((cell for at, cell in enumerate(self._cells) if has_short_year(cell) and self._day(at)), None)

    def _is_short(self, place: int) -> bool:
        """Whether a cell starts with two digits that could be a year."""
        return bool(re.match(r"\s*\d\d[-./ ]*\d+[-./ ]*\d", str(self._cells[place])))

    def _is_likely(self, day: Day | None) -> bool:
        """False for no date, and for a year whose last two digits are more likely a day of the month."""
        return day is not None and not self._this_year % 100 < day.year % 100 <= 31

    def _day(self, place: int) -> Day | None:
        pair = self._found[place]
        return (pair[0] or pair[1]) if pair else None

    def _years(self) -> Floats:
        return np.array([day.year if (day := self._day(at)) else np.nan for at in range(len(self._cells))])

    def _blank(self, cells: Flags) -> None:
        for place in np.flatnonzero(cells):
            self._found[place] = None

    def _where(self, places: Ints) -> dict[str, str | Phrase]:
        """For a notice: the column, and the rows that hold some of its distinct cells."""
        numbers = self._numbers[np.isin(self._codes, places)]
        return {"column": self._header, "count": counted(len(numbers), "row"), "rows": listed(numbers)}
