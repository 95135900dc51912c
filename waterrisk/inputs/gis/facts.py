"""Reads the length, diameter, material, age and rates of each main in a layer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from network.arrays import Floats
from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.inputs.gis.features import figures_or_blanks, is_chosen
from waterrisk.inputs.gis.kinds import main_types
from waterrisk.inputs.pipe_table import is_transmission, materials, stated_rates
from waterrisk.study.inventory import PLAUSIBLE_MM
from waterrisk.tables import units
from waterrisk.tables.columns import unit_option
from waterrisk.tables.reader import Reader
from waterrisk.tables.sizes import diameters_mm
from waterrisk.tables.table import Table

_UNKNOWN_SIZES = (999, 9999)
# A column of lengths is in a unit if, in that unit, it is typically within this factor of the drawing.
_SAME_LENGTH = 1.25


def main_facts(table: Table, reader: Reader, drawn_m: Floats) -> pd.DataFrame:
    """The columns of `pipe_facts`, for mains whose lines are `drawn_m` long. Every main has a length."""
    stated_types = figures_or_blanks(table, "transmission", reader, lambda: is_transmission(table))
    return pd.DataFrame(
        {
            "length_m": _lengths_m(table, reader, drawn_m),
            "diameter_mm": sizes_mm(table, reader),
            "material": materials(table),
            "installed": figures_or_blanks(table, "installed", reader, lambda: table.years("installed")),
            "transmission": np.where(np.isnan(stated_types), main_types(table, reader), stated_types),
            **stated_rates(table),
        }
    )


def sizes_mm(table: Table, reader: Reader, *, quietly: bool = False) -> Floats:
    """Diameters, written as numbers or as DN150. NaN for a blank, and for a placeholder such as 0, -9.99 or 9999."""
    if "diameter" not in table:
        return np.full(len(table), np.nan)

    def read() -> Floats:
        values, _ = table.figures("diameter")
        is_known = ~((values <= 0) | np.isin(values, _UNKNOWN_SIZES))
        sizes = np.full(len(table), np.nan)
        if is_known.any():
            known = table.where(is_known)
            sizes[is_known] = diameters_mm(replace(known, warnings=[]) if quietly else known)
        return np.where((sizes >= PLAUSIBLE_MM[0]) & (sizes <= PLAUSIBLE_MM[1]), sizes, np.nan)

    return figures_or_blanks(table, "diameter", reader, read)


def _lengths_m(table: Table, reader: Reader, drawn_m: Floats) -> Floats:
    """Each main's stated length, in whichever unit fits the drawing; or else its drawn length."""
    if "length" not in table:
        return drawn_m
    header = table.headers["length"]

    def read() -> Floats:
        values, factors = table.figures("length")
        values = np.where(values > 0, values, np.nan)
        if (bare := np.isnan(factors) & (values > 0) & (drawn_m > 0)).any():
            ratio = float(np.median(drawn_m[bare] / values[bare]))
            known = [units.LENGTH.factors[name] for name in units.LENGTH.examples]
            fitting = [it for it in known if 1 / _SAME_LENGTH < ratio / it < _SAME_LENGTH]
            if not fitting and is_chosen(table, "length", reader):
                return table.numbers("length")
            if not fitting:
                table.warning(
                    "length_column_not_used",
                    "column '{column}' fits the drawn lengths in no unit, so those were used. To use the column, give "
                    "{option}.",
                    column=header,
                    option=unit_option("pipes.length"),
                )
            factors = np.where(np.isnan(factors), fitting[0] if fitting else np.nan, factors)
        return values * factors

    stated = figures_or_blanks(table, "length", reader, read)
    if (off := np.abs(stated - drawn_m) > 0.5 * np.fmax(stated, drawn_m) + 10).any():
        table.warning(
            "lengths_differ_from_drawing",
            "column '{column}' is over twice or under half the drawn length for {count} ({stated_m:,.0f} m against "
            "{drawn_m:,.0f} m): row {rows}. The column was used. For the drawn lengths, give {option}.",
            column=header,
            count=counted(off.sum(), "main"),
            stated_m=stated[off].sum(),
            drawn_m=drawn_m[off].sum(),
            rows=listed(table.cells.index[off]),
            option=option("columns", {"pipes.length": ""}),
        )
    if 0 < (blanks := int((~(stated > 0)).sum())) < len(table):
        count = counted(blanks, "main")
        table.warning(
            "lengths_taken_from_drawing",
            "the drawn length stands in for {count} with none in column '{column}'.",
            count=count,
            column=header,
        )
    return np.where(stated > 0, stated, drawn_m)
