"""Pipe lengths and diameters, whose headers often name no unit."""

import numpy as np

from network.arrays import Floats
from riskbase.phrases import phrase
from riskbase.units import MM_PER_INCH
from waterrisk.tables.columns import unit_option
from waterrisk.tables.table import Table

_INCH_SIZES = (0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48, 54, 60)
_METRIC_SIZES = (25, 32, 40, 50, 63, 75, 80, 90, 100, 110, 125, 150, 160, 200, 250, 300)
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
    return _known(table.numbers("diameter", unit=unit))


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
