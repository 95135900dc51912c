"""A table whose columns are known: gives each as checked values, and words errors by file and row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from network.arrays import Flags, Floats, Ints
from network.columns import YES_OR_NO
from riskbase.options import option
from riskbase.wording import counted, either, grave, listed
from waterrisk.errors import InputError
from waterrisk.tables.columns import Layout, column_option, unit_option
from waterrisk.tables.date_columns import DateColumn, Pair
from waterrisk.tables.dates import DateOrder, Day
from waterrisk.tables.durations import duration_figure
from waterrisk.tables.ids import as_text, as_texts, find_ids, unknown_id
from waterrisk.tables.multipliers import names_a_ratio, scaled
from waterrisk.tables.numbers import BLANKS, Decimal, Figure, figure, share_figure, size_figure
from waterrisk.tables.spellings import likely_slips, same_names
from waterrisk.tables.units import DIAMETER, HOURS, SHARE, Units, squashed

if TYPE_CHECKING:
    from pyproj import CRS

_HARD_SPACE = "\xa0"
_COORDINATES = ("x", "y")
_COUNTS = ("customers", "count")
# Headers in Korean, or with these currencies, come from where the decimal mark is a point.
_POINT_COUNTRIES = re.compile("[가-힣£₩¥]")


def _reader_of(units: Units | None) -> Callable[[Any], Figure]:
    readers = ((DIAMETER, size_figure), (HOURS, duration_figure), (SHARE, share_figure))
    return next((reader for known, reader in readers if units is known), figure)


@dataclass(frozen=True, eq=False)
class Origin:
    """What a layer holds besides its roles, for all its rows. Parts of a table share it."""

    geometry: pd.Series[Any]
    crs: CRS | None
    feature_ids: pd.Series[Any]
    other_columns: pd.DataFrame


class Fault(NamedTuple):
    rows: pd.Index[int]
    role: str
    reason: str


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has a column for each role that the file holds, and is indexed by the file's row numbers.

    `units` holds, by role, the unit that the user, the header or a row under it names. Columns that the
    file lacks read as blank. Methods raise `InputError`, and add to `warnings` what a reader should know.

    `filtered` has the value by which each row that a filter left out failed it. Where `faults` is a list,
    a cell that cannot be read is noted there and taken as blank, unless most of its column is like it.
    """

    source: str
    layout: Layout
    cells: pd.DataFrame = field(repr=False)
    headers: Mapping[str, str]
    units: Mapping[str, str]
    decimal: Decimal | None
    dates: DateOrder | None
    delimiter: str
    warnings: list[str]
    filtered: pd.Series[str] = field(repr=False)
    faults: list[Fault] | None = None
    origin: Origin | None = field(default=None, repr=False)

    @cached_property
    def geometry(self) -> pd.Series[Any] | None:
        """Each row's shapely geometry in two dimensions, or None for a blank. None if the table is no layer."""
        return self.origin.geometry.loc[self.cells.index] if self.origin else None

    @property
    def crs(self) -> CRS | None:
        return self.origin.crs if self.origin else None

    @cached_property
    def feature_ids(self) -> pd.Series[str]:
        """What the file calls each row, or else the row's number."""
        ids = self.origin.feature_ids.loc[self.cells.index] if self.origin else self.cells.index.to_series()
        return ids.astype(str)

    @cached_property
    def other_columns(self) -> pd.DataFrame:
        """The columns of a layer that have no role, as text, by header."""
        columns = {}
        for header, cells in self.origin.other_columns.loc[self.cells.index].items() if self.origin else ():
            codes, distinct = pd.factorize(cells.to_numpy())
            columns[header] = np.array(
                [as_text(it).replace(_HARD_SPACE, " ") for it in distinct.tolist()], dtype=object
            )[codes]
        return pd.DataFrame(columns, index=self.cells.index)

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def where(self, rows: Flags) -> Table:
        if rows.all():
            return self
        in_doubt = any(map(self._may_have_thousands_points, self._figures))
        return replace(self, cells=self.cells[rows], decimal=None if in_doubt else self._decimal)

    def without_repeats(self) -> Table:
        """Leaves out, with a warning, each row that is the same as an earlier one."""
        cells = self.cells
        if self.geometry is not None:
            import shapely

            cells = cells.assign(geometry=shapely.to_wkb(self.geometry.to_numpy()))
        repeated = cells.duplicated().to_numpy()
        if repeated.any():
            self.warn(f"left out as a copy of an earlier row: row {listed(self.cells.index[repeated])}.")
        return self.where(~repeated)

    def refuse(self, rows: Flags | pd.Series[bool], role: str, problem: str) -> None:
        """Raises if any row is flagged. `{}` in `problem` stands for the first such row's cell."""
        numbers = self.cells.index[np.asarray(rows)]
        if len(numbers):
            cell = as_text(self.cells[role][numbers[0]])[:80] if role in self else ""
            column = f", column '{self.headers[role]}'" if self.headers.get(role) else ""
            others = f" Also at fault: row {listed(numbers[1:])}." if len(numbers) > 1 else ""
            raise InputError(f"{self.source}, row {numbers[0]}{column}: {problem.replace('{}', cell, 1)}{others}")

    def _reject(self, rows: Flags, role: str, problem: str, reason: str) -> None:
        if self.faults is None or 2 * rows.sum() > len(self):
            self.refuse(rows, role, problem)
        elif rows.any():
            self.faults.append(Fault(self.cells.index[rows], role, f"its {self.headers[role]} {reason}"))

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.source}: {message}")

    def _warn_of(self, role: str, message: str) -> None:
        """Warn of a column once, however often it is read."""
        message = f"column '{self.headers[role]}' {message}"
        if f"{self.source}: {message}" not in self.warnings:
            self.warn(message)

    def texts(self, role: str) -> pd.Series[str]:
        """A blank is '', and is refused in a required column."""
        if self.layout[role].required and not self.layout[role].may_be_blank and role not in self:
            full = f"{self.layout.name}.{role}"
            usual = self.layout[role].headers.split(",")[0]
            raise InputError(
                f"{self.source}: no column is recognised as {full}. Head it '{usual}', or give {column_option(full)}. "
                f"The columns are: {listed([*self.headers.values(), *self.other_columns], most=30)}."
            )
        cells = self.cells[role].to_numpy() if role in self else np.full(len(self), "", dtype=object)
        texts = pd.Series(as_texts(cells), index=self.cells.index)
        if self.layout[role].required and not self.layout[role].may_be_blank and self.faults is None:
            self.refuse(texts == "", role, "the cell is blank. Fill it in, or remove the row.")
        return texts

    def names(self, role: str) -> pd.Series[str]:
        """Like `texts`, but words such as N/A are blank too, and the spellings of a zone are joined."""
        texts = self.texts(role).str.replace(_HARD_SPACE, " ") if self.origin and len(self) else self.texts(role)
        texts = texts.mask(texts.str.casefold().isin(BLANKS - {"na"}), "")
        return self._in_one_spelling(texts, role) if role == "zone" and role in self else texts

    def _in_one_spelling(self, names: pd.Series[str], role: str) -> pd.Series[str]:
        groups = same_names(Counter(names[names != ""].tolist()))
        if slips := [f"'{one}' and '{other}'" for one, other in likely_slips(list(groups))]:
            self._warn_of(role, f"has names that differ by one letter, and were kept apart: {listed(slips)}.")
        usual = {other: name for name, others in groups.items() for other in others}
        if not usual:
            return names
        joined = listed((f"'{other}' as '{name}'" for other, name in usual.items()), most=10)
        self._warn_of(role, f"spells a name in several ways, which were joined: {joined}.")
        return names.map(usual).fillna(names)

    def unique_ids(self, role: str) -> pd.Index[str]:
        ids = self.texts(role)
        repeated = ids.duplicated()
        if repeated.any():
            first = ids.index[ids == ids[repeated].iloc[0]][0]
            self.refuse(repeated, role, f"'{{}}' is already on row {first}. Give each row an ID of its own.")
        return pd.Index(ids.to_numpy(), dtype=object)

    def lookup(self, role: str, known: pd.Index[str], noun: str, *, strict: bool = True) -> Ints:
        """The place in `known` of each row's ID. An unknown one is refused or, if not `strict`, is -1."""
        ids = self.texts(role)
        places, loose = find_ids(ids, known)
        if loose:
            self.warn(f"{counted(len(loose), f'{noun} ID')} matched by a looser spelling: {listed(loose)}.")
        if strict and (places < 0).any():
            self.refuse(places < 0, role, unknown_id(noun, ids[places < 0].iloc[0], known))
        return places

    def choices(self, role: str, meanings: Mapping[str, Any], *, blank: Any, allowed: str) -> pd.Series[Any]:
        """Each cell's meaning. `meanings` is keyed by squashed spelling."""
        keys = self.names(role).map(squashed)
        unknown = ~keys.isin([*meanings, ""]).to_numpy()
        self._reject(unknown, role, f"'{{}}' is not understood. Write {allowed}.", f"is not {allowed}")
        return keys.mask(unknown, "").map({**meanings, "": blank})

    def flags(self, role: str) -> Flags:
        return self.choices(role, YES_OR_NO, blank=False, allowed="yes or no").to_numpy(dtype=bool)

    def years(self, role: str) -> Floats:
        """The year of each date; NaN for a blank."""
        codes, found = self._readings(role)
        return np.array([day.year if (day := pair[0] or pair[1]) else np.nan for pair in found])[codes]

    def days(self, role: str) -> pd.DataFrame:
        """Columns `year` (NaN for a blank), and `month` and `day` (0 where not given).

        Whether the day or the month comes first is settled from the whole column.
        """
        codes, found = self._readings(role)
        fits = np.array([[day is not None for day in pair] for pair in found], dtype=bool).reshape(-1, 2)[codes]
        day_first, month_first = (fits & ~fits[:, ::-1]).sum(axis=0)
        # A few slips do not overturn a column.
        shown = 0 if day_first > 20 * month_first else 1 if month_first > 20 * day_first else None
        order = shown if self.dates in (None, "year-first") else ("day-first", "month-first").index(self.dates)
        if order is None:
            self.refuse(
                np.array([pair[0] != pair[1] for pair in found], dtype=bool)[codes],
                role,
                "the column does not settle whether the day or the month comes first in '{}'. Say which, with "
                f"{option('dates', 'day-first')} or {option('dates', 'month-first')}.",
            )
        other_way = fits.any(axis=1) & ~fits[:, order or 0]
        problem = f"'{{}}' has its day and month the other way round. Check {option('dates')}."
        self._reject(other_way, role, problem, "is no date")
        days = np.array([pair[order or 0] or (np.nan, 0, 0) for pair in found], dtype=np.float64).reshape(-1, 3)
        return pd.DataFrame(days[codes], index=self.cells.index, columns=list(Day._fields))

    def _readings(self, role: str) -> tuple[Ints, list[Pair]]:
        codes, cells = self._distinct(role)
        column = DateColumn(cells, codes, self.cells.index.to_numpy(), partial(self._warn_of, role))
        if self.dates in (None, "year-first"):
            self.refuse(
                column.settle_year_first(stated=self.dates is not None),
                role,
                "the column does not settle whether the year comes first or last in '{}'. Say what comes first, with "
                f"{either(option('dates', order) for order in get_args(DateOrder))}.",
            )
        problem = "'{}' is no year or date. Write 1987 or 1987-06-30, or leave it blank."
        self._reject(column.unread(), role, problem, "is no date")
        problem = "'{}' is no year, though other rows hold years. Correct it, or leave it blank."
        self._reject(column.mistyped_years(), role, problem, "is no year")
        column.restore_years()
        column.find_placeholders()
        if role == "installed" and (example := column.short_year()):
            self.warn(f"two-digit years, as in '{example}', were read as lying in the last hundred years.")
        return codes, column.pairs

    def numbers(self, role: str, *, unit: str | None = None, signed: bool = False) -> Floats:
        """In the unit used inside; NaN for a blank. `unit` is for cells where the table names none."""
        values, factors = self.figures(role)
        if not signed:
            self._reject(values < 0, role, "{} is negative. Give zero or more, or leave it blank.", "is negative")
            values = np.where(values < 0, np.nan, values)
        units = self.layout[role].units
        if units is None:
            self._doubt_a_ratio(role)
            return values
        if np.any(np.isnan(factors) & (np.abs(values) > 0)) and unit is None:
            raise InputError(
                f"{self.source}: column '{self.headers[role]}' names no unit. Put it in the header, as in "
                f"'{self.headers[role]} ({units.examples[0]})', or give "
                f"{unit_option(f'{self.layout.name}.{role}', units.examples[0])}. "
                f"Units include: {', '.join(units.examples)}."
            )
        return values * np.where(np.isnan(factors), units.factor(unit or "") or 1.0, factors)

    def figures(self, role: str) -> tuple[Floats, Floats]:
        """Each number as it is written, and the factor of its unit; NaN where none is named."""
        codes, figures = self._figures[role]
        units = self.layout[role].units
        stated = np.nan
        if units and role in self.units:
            stated = units.factor(self.units[role]) or np.nan
            if np.isnan(stated):
                raise InputError(
                    f"{self.source}: '{self.units[role]}' is no unit for column '{self.headers[role]}'. "
                    f"Use one of: {', '.join(units.examples)}."
                )
        values = np.array([item.value(self._decimal) for item in figures], dtype=object)
        own = {unit: self._factor(role, unit) for unit in {it.unit for it in figures} if unit}
        factors = np.array([own.get(it.unit, stated) for it in figures], dtype=object)
        wrong = (
            np.equal(values, np.array(None)) | np.equal(factors, np.array(None)) | np.isin(values, [np.inf, -np.inf])
        )
        self._reject(wrong[codes], role, "'{}' is not a number. Correct it, or leave it blank.", "is not a number")
        values[wrong] = factors[wrong] = np.nan
        if self._decimal is None or self._may_have_thousands_points(role):
            self.refuse(
                np.array([item.is_ambiguous for item in figures], dtype=bool)[codes],
                role,
                "in '{}' the mark could set off decimals or thousands. Say which mark is the decimal one, with "
                f"{option('decimal', 'point')} or {option('decimal', 'comma')}.",
            )
        self._refuse_mixed_currencies(role)
        numbers, scales = values.astype(np.float64), factors.astype(np.float64)
        is_bare = np.array([not it.unit for it in figures], dtype=bool)
        numbers[is_bare] *= self._multiplier(role)
        if units is None:
            numbers, scales = numbers * np.where(is_bare, 1, scales), np.full(len(scales), np.nan)
        elif units is SHARE and stated == SHARE.factors["percent"]:
            scales[is_bare] = self._under_percent(role, np.where(is_bare, numbers, np.nan)[codes])
        elif units is HOURS and stated == HOURS.factors["min"]:
            problem = "'{}' could be hours and minutes, or minutes and seconds. Write the number of minutes."
            self._reject(self.texts(role).str.fullmatch(r"\d+:\d\d").to_numpy(dtype=bool), role, problem, "is unclear")
        return numbers[codes], scales[codes]

    def _doubt_a_ratio(self, role: str) -> None:
        """Warn gravely if a column of counts or sums is headed as one of shares or densities."""
        if role not in self or not names_a_ratio(self.headers[role]):
            return
        warning = grave(
            f"{self.source}: column '{self.headers[role]}' seems to hold shares or densities, but its figures were "
            "read as whole amounts. Turn them into those, and take the unit out of the header; or name another "
            f"column with {column_option(f'{self.layout.name}.{role}')}."
        )
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _refuse_mixed_currencies(self, role: str) -> None:
        if self.layout.name != "costs" or role not in self:
            return
        signs = self.texts(role).str.extract("([$£€₩¥])", expand=False)
        if signs.nunique() > 1:
            other = signs.notna() & (signs != signs.dropna().iloc[0])
            self.refuse(other, role, "'{}' is in another currency than the rows above. Give all prices in one.")

    def _factor(self, role: str, unit: str) -> float | None:
        """The factor of what follows the figure in a cell. In a count or a price, that is a multiplier, as in 4.5k."""
        if units := self.layout[role].units:
            return units.factor(unit)
        multiplier, rest = (1e6, "") if unit == "M" else scaled(unit)
        return multiplier if role not in _COORDINATES and rest in ("", "명", "세대", "가구", "건") else None

    def _multiplier(self, role: str) -> float:
        """What a header such as 'Cost (£k/m)' multiplies its figures by, unless its unit has seen to that."""
        units = self.layout[role].units
        if role not in self or role in _COORDINATES:
            return 1
        header = self.headers[role]
        multiplier = 1e6 if not units and header.endswith("(M)") else scaled(header).factor
        if units and multiplier == 1e6 and self.units.get(role) == "m":
            raise InputError(
                f"{self.source}: in column '{header}', m could be metres or millions. Write the unit as in '£/m' or "
                "'£m/km'."
            )
        if multiplier == 1 and not units:
            multiplier = scaled(self.units.get(role, "")).factor
        if multiplier != 1:
            self._warn_of(role, f"has a multiplier in its header, so its figures were taken × {multiplier:,.10g}.")
        return 1 if units and units.has_multiplier(self.units.get(role, "")) else multiplier

    def _under_percent(self, role: str, values: Floats) -> float:
        """The factor of figures under a header in %. Cells shown as percentages lose that format when exported."""
        fractions = (values > 0) & (values <= 1)
        if fractions.any() and not (values > 1).any():
            self._warn_of(role, "holds no number over 1, and was read as fractions: 0.95 as 95%.")
            return 1
        self.refuse(fractions & (values < 1), role, "{} is under 1%, where other rows are over. Write 95% as 95.")
        return SHARE.factors["percent"]

    def _may_have_thousands_points(self, role: str) -> bool:
        """Whether a column such as 1.250, 340, 2.100 puts in doubt that the point is the decimal mark.

        Whoever writes three decimals with a last zero writes them on whole numbers too, and counts have none.
        """
        figures = self._figures[role][1]
        if self.decimal or self._decimal != "point" or role in _COORDINATES or any(it.shows for it in figures):
            return False
        pointed = [
            it.with_comma or 0 for it in figures if it.is_ambiguous and (it.with_comma or 0) > (it.with_point or 0)
        ]
        has_whole = any(it.with_point == it.with_comma and it.with_point for it in figures)
        is_settled = self.delimiter == "," or any(it.shows for _, other in self._figures.values() for it in other)
        return (has_whole or role in _COUNTS) and any(it % 10 == 0 or not is_settled for it in pointed)

    def _distinct(self, role: str) -> tuple[Ints, list[Any]]:
        """Each distinct cell is read once."""
        if role not in self:
            return np.zeros(len(self), dtype=np.intp), [""]
        codes, cells = pd.factorize(self.cells[role].to_numpy())
        return codes, cells.tolist()

    @cached_property
    def _figures(self) -> dict[str, tuple[Ints, list[Figure]]]:
        distinct = {c.role: self._distinct(c.role) for c in self.layout.columns if c.units or c.numeric}
        return {
            role: (codes, list(map(_reader_of(self.layout[role].units), cells)))
            for role, (codes, cells) in distinct.items()
        }

    @cached_property
    def _decimal(self) -> Decimal | None:
        """The decimal mark, settled from all numbers in the table; None if that cannot be done."""
        figures = [item for _, column in self._figures.values() for item in column]
        shown = {item.shows for item in figures if item.shows}
        if self.decimal or shown:
            return self.decimal or (shown.pop() if len(shown) == 1 else None)
        if self.delimiter != ";" and _POINT_COUNTRIES.search(" ".join(self.headers.values())):
            return "point"
        # Where commas set off decimals they do not set off cells, and 1.234 is then all that is in doubt.
        with_comma = any(item.is_ambiguous and (item.with_point or 0) > (item.with_comma or 0) for item in figures)
        return "point" if self.delimiter != ";" and not with_comma else None
