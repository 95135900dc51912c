"""Pipe lengths and diameters, whose headers often name no unit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from network.arrays import Flags, Floats
from riskbase.notices import check_first, note
from riskbase.phrases import Phrase, phrase
from riskbase.units import MM_PER_INCH
from riskbase.wording import listed
from waterrisk.tables.coded_columns import with_counts
from waterrisk.tables.columns import unit_option
from waterrisk.tables.table import Table
from waterrisk.tables.units import squashed

_INCH_SIZES = (0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 54, 60)
_METRIC_SIZES = (25, 32, 40, 50, 63, 75, 80, 90, 100, 110, 125, 150, 160, 200, 250, 300)
# The sizes that a main has in only one of the two units.
_ONLY_INCHES = (2, 2.5, 3, 4, 5, 6, 8, 10, 12, 14, 18, 24, 36)
_ONLY_METRIC = (100, 110, 125, 160, 180, 225, 315, 355, *range(150, 1250, 50))
_MIXED = "mixed"
_LENGTH_UNITS = {"mm": "m", "m": "m", "in": "ft"}  # by the unit of the diameters
_UNIT_NAMES = {"mm": phrase("millimetres"), "in": phrase("inches"), "m": phrase("metres"), "ft": phrase("feet")}


def diameters_mm(table: Table) -> Floats:
    """Each row's diameter; NaN for a blank or a zero. A missing unit is settled from the whole column, or refused."""
    values, factors = table.figures("diameter")
    bare = values[np.isnan(factors) & (values > 0)]
    unit = _diameter_unit(bare) or _unit_in_layer(table, bare, factors)
    if unit:
        table.warning(
            "diameter_unit_inferred",
            "column '{column}' names no unit, and was read as {unit} because its middle value is {median:g}. "
            "To change that, give {option}.",
            column=table.headers["diameter"],
            unit=_UNIT_NAMES[unit],
            median=np.median(bare),
            option=unit_option(f"{table.layout.name}.diameter"),
        )
    sizes = table.numbers("diameter", unit=unit)
    if squashed(table.units.get("diameter", "")) == _MIXED:
        is_inches = _written_as(table, values, _INCH_SIZES)
        message = phrase("these diameters were read as inches: {sizes}.", sizes=_counted(values[is_inches]))
        if is_inches.any():
            table.warn(note("inch_sizes_converted", message))
        return _known(np.where(is_inches, values * MM_PER_INCH, sizes))
    if table.layout.name in ("pipes", "links", "inventory"):
        _doubt_mixed_units(table, values, sizes)
    return _known(sizes)


def _doubt_mixed_units(table: Table, values: Floats, sizes_mm: Floats) -> None:
    """Say first if some mains' diameters look like inches among millimetres, or the other way round."""
    in_mm, in_inches = (np.isclose(sizes_mm, values * it) & (values > 0) for it in (1, MM_PER_INCH))
    if (_written_as(table, values, _ONLY_INCHES) & in_mm).any():
        is_odd, unit, other = _written_as(table, values, _INCH_SIZES) & in_mm, "mm", "in"
    else:
        is_odd, unit, other = _written_as(table, values, _ONLY_METRIC) & in_inches, "in", "mm"
    if not is_odd.any():
        return
    role, header = f"{table.layout.name}.diameter", table.headers["diameter"]
    notice = check_first(
        "diameter_units_mixed",
        "column '{column}' was read as {unit}, but these are likely to be {other_unit}: {sizes}; row {rows}. To read "
        "the usual inch sizes as inches and the rest as millimetres, give {option}.",
        column=header,
        unit=_UNIT_NAMES[unit],
        other_unit=_UNIT_NAMES[other],
        sizes=_counted(values[is_odd]),
        rows=listed(table.cells.index[is_odd]),
        option=unit_option(role, _MIXED),
    )
    is_users_word = "diameter" in table.units and not table.layout["diameter"].unit_in(header)
    table.warn(notice.at("warning", when=is_users_word))


def _written_as(table: Table, values: Floats, sizes: Sequence[float]) -> Flags:
    """Whether each diameter is one of the sizes, with no unit in its own cell such as DN20 has."""
    rows = np.isin(values, sizes)
    if rows.any():
        rows[rows] = ~table.where(rows).texts("diameter").str.contains(r'[A-Ca-cE-Ze-z"″]').to_numpy(dtype=bool)
    return rows


def _counted(values: Floats) -> Phrase:
    return with_counts(Counter(f"{it:g}" for it in np.sort(values)))


def lengths_m(table: Table) -> Floats:
    """Each row's length; NaN for a blank or a zero. With no unit, it is in feet if the diameters are in inches."""
    values, factors = table.figures("length")
    unit = None
    if np.any(np.isnan(factors) & (values > 0)):
        sizes, size_factors = table.figures("diameter")
        stated = {1.0: "mm", MM_PER_INCH: "in"}.get(next(iter(size_factors), np.nan))
        sizes = sizes[sizes > 0]
        unit = _LENGTH_UNITS.get(stated or _diameter_unit(sizes) or _unit_in_layer(table, sizes, size_factors) or "")
        if unit:
            table.warning(
                "length_unit_inferred",
                "column '{column}' names no unit, and was read as {unit} to go with the diameters. "
                "To change that, give {option}.",
                column=table.headers["length"],
                unit=_UNIT_NAMES[unit],
                option=unit_option(f"{table.layout.name}.length"),
            )
    return _known(table.numbers("length", unit=unit))


def is_in_inches(table: Table) -> bool:
    """Whether a table's diameters are in inches, by their unit or by their values."""
    if "diameter" not in table:
        return False
    values, factors = table.figures("diameter")
    return (
        bool(np.mean(factors == MM_PER_INCH) > 0.5) or _diameter_unit(values[np.isnan(factors) & (values > 0)]) == "in"
    )


def _unit_in_layer(table: Table, bare: Floats, factors: Floats) -> str | None:
    """The unit of bare diameters in a layer, which may hold service pipes, metres, or mostly sizes such as DN50."""
    if table.geometry is None or not len(bare):
        return None
    if np.sum(factors == 1) > len(bare) or (np.median(bare) >= 20 and np.isin(bare, _METRIC_SIZES).mean() >= 0.2):
        return "mm"
    if 0.02 <= np.median(bare) < 0.5:
        return "m"
    return "in" if np.median(bare) < 2 and np.isin(bare, _INCH_SIZES).mean() >= 0.8 and bare.max() >= 4 else None


def _diameter_unit(values: Floats) -> str | None:
    """The unit that bare diameters are plainly in, if any."""
    if not len(values):
        return None
    middle = np.median(values)
    if middle > 60:
        return "mm"
    return "in" if 2 <= middle <= 18 and np.isin(values, _INCH_SIZES).mean() >= 0.8 else None


def _known(values: Floats) -> Floats:
    # Rounding keeps 0.3 m in the class from 300 mm.
    return np.where(values > 0, np.round(values, 8), np.nan)
