"""Reads a column of moments: dates with a time of day, or times of day alone."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from waterrisk.tables.dates import is_serial
from waterrisk.tables.table import Table

_CLOCK = re.compile(
    r"(?:(?P<korean>오전|오후)\s*)?(?<![\d:])(?P<hour>\d{1,2})(?::|h|시\s*)(?P<minute>\d{2})분?(?::(?P<second>\d{2})(?:\.\d+)?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:z|utc|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?$"
)
_MS_PER_DAY = 86_400_000


def moments(table: Table, role: str) -> pd.DataFrame:
    """Each row's `day`, as a running number, and its `hour` from that day's midnight. NaN for what a cell lacks.

    Where a cell names its time zone, the hour is in UTC, and so may lie outside 0 to 24.
    """
    codes, cells = table.distinct(role)
    parts = [_parted(it) for it in cells]
    if role in table:
        dates = np.array([day for day, _ in parts], dtype=object)[codes]
        table = replace(table, cells=table.cells.assign(**{role: pd.Series(dates, table.cells.index, object)}))
    days = table.days(role).to_numpy().tolist()
    numbers = [date(int(year), int(month), int(day)).toordinal() if day else np.nan for year, month, day in days]
    hours = np.array([hour for _, hour in parts], dtype=np.float64)[codes]
    return pd.DataFrame({"day": numbers, "hour": hours}, index=table.cells.index)


def _parted(cell: Any) -> tuple[Any, float]:
    """A cell's date, as it is written, and its time of day in hours.

    >>> _parted("3/2/2020 1:30 PM"), _parted("2020/02/03 00:30:00+01"), _parted("22h15"), _parted(43831.25)
    (('3/2/2020', 13.5), ('2020/02/03', -0.5), ('', 22.25), (43831, 6.0))
    """
    if isinstance(cell, timedelta):
        return "", cell / timedelta(hours=1)
    text = cell.isoformat() if isinstance(cell, datetime | time) else str(cell).strip()
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        number = float(text.replace(",", "."))
        if is_serial(text):
            return int(number), 24 * (number % 1)
        if 1e11 < number < 5e12:  # milliseconds since 1970
            return datetime.fromtimestamp(number / 1000, UTC).date(), 24 * (number / _MS_PER_DAY % 1)
    if not (clock := _CLOCK.search(text := text.casefold())):
        return cell, np.nan
    hour, minute, second = (int(clock[it] or 0) for it in ("hour", "minute", "second"))
    if hour > 24 or minute > 59:
        return cell, np.nan
    if half := clock["half"] or clock["korean"]:
        hour = hour % 12 + 12 * half.startswith(("p", "오후"))
    zone = int(clock["zone_hours"] or 0) + int(clock["zone_minutes"] or 0) / 60
    day = re.sub(r"(?:(?<=\d)t|[\s,]+(?:at|um|à|a las)?\s*)$", "", text[: clock.start()])
    return day, hour + minute / 60 + second / 3600 - (-zone if clock["sign"] == "-" else zone)
