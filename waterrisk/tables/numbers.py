"""Reads a cell as a number, as people write it: with a decimal comma, thousands marks, or a unit after it.

Babel's parser must be told the locale, which no table states: in English it reads 1250,5 as 12505. It also refuses
1 250,5 and 4'500 in English and German.
"""

import math
import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, NamedTuple

from waterrisk.tables.multipliers import CURRENCY
from waterrisk.tables.units import HOURS

Decimal = Literal["point", "comma"]

_NOTHING = "|-|--|---|–|—|?|??|???|na|n/a|#n/a|n.a.|nan|nat|null|<null>|(null)|(blank)|\\n|none"
_NOT_KNOWN = (
    "unknown|unk|unk.|unkn|not known|not recorded|not available|no data|n/k|tbc|tbd|미상|불명|모름|미확인|없음|"
    "정보없음|자료없음|확인불가|알수없음|알 수 없음|inconnu|inconnue|non renseigné|indéterminé|n.c.|n.d.|n/d|"
    "unbekannt|unbek.|"
    "nicht bekannt|keine angabe|k.a.|k. a.|desconocido|desconocida|sin datos|sin dato|s/d|sconosciuto|onbekend"
)
BLANKS = frozenset(f"{_NOTHING}|{_NOT_KNOWN}".split("|"))
_FIGURE = re.compile(r"([-+]?[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?)\s*((?![eE]$|'\d)[^\d.,\s-].*)?")
_WITH_POINT = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:[eE][-+]?\d+)?")
_WITH_COMMA = re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:[eE][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_SIZE_MARK = re.compile(r"(?:(dn|od|de|da|nw|nb|nps)|dia|[dø⌀∅φф])[\s.:=-]*(?=\d)|(?<=\d)\s*(?:(dn|od|nb)|[ø⌀∅φф])$")
# A pressure class or a wall thickness after the size.
_AFTER_SIZE = re.compile(r"[\s,/-]*(?:pn|sdr)\s*\d[\d.,]*$|\s*[x×]\s*\d{1,2}[.,]\d+(?=\s*(?:mm)?$)")
_FRACTION = re.compile(r"(?:(\d+)[\s-]+)?([1357])[/⁄]([248])(?!\d)\s*(\D*)")
# In Korean and Japanese standards, 150A is in millimetres and 6B in inches.
_SIZE_UNITS = {"a": "mm", "b": "in", "m/m": "mm"}
_HOUR = timedelta(hours=1)
# A spreadsheet shows 26 hours as two o'clock on 1 January 1900.
_NO_TIME = datetime(1899, 12, 31)
_CLOCK = re.compile(r"(?:(\d+)\s*(?:days?,?|d)\s*)?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:h|hrs?|std\.?)?")
_PART_OF_DURATION = re.compile(r"(\d+(?:[.,]\d{1,2})?)\s*([^\W\d]*)[\s.,]*(?:(?:and|und|et|y)\s+)?")
_SHORT_TIME_UNITS = {"m": 1 / 60, "s": 1 / 3600, "sec": 1 / 3600}


class Percentage(float):
    """A number that its workbook shows as a percentage: 0.95 for 95%."""


class Figure(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma; None where it is then no number."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""

    @property
    def shows(self) -> Decimal | None:
        """The decimal mark that this cell proves."""
        if (self.with_point is None) == (self.with_comma is None):
            return None
        return "point" if self.with_comma is None else "comma"

    @property
    def is_ambiguous(self) -> bool:
        both = self.with_point is not None and self.with_comma is not None
        return both and self.with_point != self.with_comma and not math.isnan(self.with_point or 0)

    def value(self, decimal: Decimal | None) -> float | None:
        return self.with_comma if (self.shows or decimal) == "comma" else self.with_point


def figure(cell: Any) -> Figure:
    """The number in a cell by each decimal mark, and any unit after it. A blank is NaN.

    >>> figure("1.234,5"), figure("1,234 mm")
    (Figure(with_point=None, with_comma=1234.5, unit=''), Figure(with_point=1234.0, with_comma=1.234, unit='mm'))
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return Figure(float(cell), float(cell))
    text = str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("″", '"')).replace("−", "-").replace("’", "'")
    if text.casefold() in BLANKS:
        return Figure(math.nan, math.nan)
    bare, is_money = CURRENCY.subn("", text.removeprefix("'"))
    match = _FIGURE.fullmatch(re.sub(r"(?<=\d)[.,]-+$", "", bare.strip()) if is_money else bare.strip())
    if not match:
        return Figure(math.nan, math.nan) if is_money and bare.strip() == "-" else Figure(None, None)
    digits = _SPACED_THOUSANDS.sub("", match[1])
    found = Figure(
        float(digits.replace(",", "")) if _WITH_POINT.fullmatch(digits) else None,
        float(digits.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(digits) else None,
        match[2] or "",
    )
    # No price has three decimals, unless it is in thousands or millions. A dollar sign goes with either mark.
    if is_money and found.is_ambiguous and found.unit[:1] in ("", "/"):
        if "," in digits:
            return found._replace(with_comma=None)
        if "€" in text or "eur" in text.casefold():
            return found._replace(with_point=None)
    return found


def share_figure(cell: Any) -> Figure:
    """Read a cell as a share. One that a workbook shows as a percentage is a fraction, whatever its header says."""
    return figure(cell)._replace(unit="fraction") if isinstance(cell, Percentage) else figure(cell)


def size_figure(cell: Any) -> Figure:
    """Read a cell as a diameter, with any mark. A nominal size (DN) or an outer one (OD) is in millimetres.

    >>> size_figure("DN50"), size_figure("Ø 110").with_point
    (Figure(with_point=50.0, with_comma=50.0, unit='mm'), 110.0)
    >>> size_figure("150A").unit, size_figure('1 1/2"').with_point
    ('mm', 1.5)
    """
    if not isinstance(cell, str):
        return figure(cell)
    text = re.sub("(?=[¼-¾⅛-⅞])", " ", cell).replace("″", '"')
    text = _AFTER_SIZE.sub("", unicodedata.normalize("NFKC", text).casefold().strip())
    implied = ""
    if mark := _SIZE_MARK.match(text) or _SIZE_MARK.search(text, max(len(text.rstrip("dnobø⌀∅φф ")), 1)):
        implied = "in" if mark[1] == "nps" else "mm" if mark[1] or mark[2] else ""
        text = text[: mark.start()] + text[mark.end() :]
    if inches := _FRACTION.fullmatch(text):
        text, implied = f"{int(inches[1] or 0) + int(inches[2]) / int(inches[3]):.4f} {inches[4]}", "in"
    found = figure(text.replace("''", '"'))
    return found._replace(unit=_SIZE_UNITS.get(found.unit, found.unit) or implied)


def duration_figure(cell: Any) -> Figure:
    """A duration in hours, or else the cell's plain figure.

    It may be a spreadsheet's own, or be written as 15:12, 26h30 or 2시간 30분, which pandas refuses.

    >>> [duration_figure(it).with_point for it in ("15:30", "1d 2h 15m", "2h30", "PT45M", timedelta(hours=30))]
    [15.5, 26.25, 2.5, 0.75, 30.0]
    """
    plain = figure(cell)
    if plain.value("point") is not None and (not plain.unit or HOURS.factor(plain.unit)):
        return plain
    hours = _written_hours(cell.strip().casefold()) if isinstance(cell, str) else _stored_hours(cell)
    return plain if hours is None else Figure(hours, hours, "h")


def _stored_hours(cell: Any) -> float | None:
    """The hours in a cell that a spreadsheet holds as a time, a date or a duration."""
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60 + cell.second / 3600
    if isinstance(cell, date) and cell.year == 1900 and cell.month < 3:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return (moment.replace(tzinfo=None) - _NO_TIME) / _HOUR
    return cell / _HOUR if isinstance(cell, timedelta) else None


def _written_hours(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(it or 0) for it in clock.groups())
        return 24 * days + hours + minutes / 60 + seconds / 3600
    if iso := re.fullmatch(r"p(\d+d)?(?:t(\w+))?", text):
        text = "".join(iso.groups(""))
    if not text or _PART_OF_DURATION.sub("", text):
        return None
    total, last = 0.0, float("inf")
    for number, unit in _PART_OF_DURATION.findall(text):
        # In 2h30 the minutes go without a name.
        factor = (HOURS.factor(unit) or _SHORT_TIME_UNITS.get(unit)) if unit else 1 / 60 if last == 1 else None
        if factor is None or factor >= last:
            return None
        total, last = total + float(number.replace(",", ".")) * factor, factor
    return total
