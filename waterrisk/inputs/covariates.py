"""Reads the further columns of an inventory that a fit is asked to try, such as soil or pressure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from failure_models.fitting.cleaning import covariate_column
from riskbase.options import option
from riskbase.wording import listed
from waterrisk.errors import InputError
from waterrisk.tables.columns import Column
from waterrisk.tables.numbers import figure
from waterrisk.tables.table import Table
from waterrisk.tables.units import squashed

# A column is one of numbers if this share of its filled cells are.
_MOSTLY = 0.9


def covariate_roles(headers: Sequence[str]) -> tuple[Column, ...]:
    """Give each header a role of its own, to add to the inventory's layout."""
    return tuple(Column(covariate_column(header), squashed(header)) for header in headers)


def read_covariates(table: Table) -> pd.DataFrame:
    """Read each covariate that the table has: as floats if it holds numbers, and otherwise as names of classes."""
    columns = {}
    for role in (role for role in table.headers if role.startswith(covariate_column(""))):
        texts = table.texts(role)
        filled = texts[texts != ""]
        figures = {text: figure(text) for text in filled.unique()}
        is_number = {
            text: not it.unit and (it.value("point"), it.value("comma")) != (None, None) for text, it in figures.items()
        }
        if len(filled) and filled.map(is_number).mean() >= _MOSTLY:
            roles = tuple(replace(it, numeric=True) if it.role == role else it for it in table.layout.columns)
            columns[role] = replace(table, layout=replace(table.layout, columns=roles)).numbers(role, signed=True)
        else:
            columns[role] = np.asarray(texts.where(texts != ""), dtype=object)
    return pd.DataFrame(columns, index=table.cells.index)


def require_covariates(inventory: pd.DataFrame, headers: Sequence[str], source: str) -> None:
    """Raise `InputError` unless the inventory's records have every covariate."""
    if missing := [f"'{header}'" for header in headers if covariate_column(header) not in inventory]:
        raise InputError(
            f"{source}: there is no further column {listed(missing)} to try as a covariate. Give "
            f"{option('covariates')} the header of a column of the inventory, other than its ID, length, diameter, "
            "material, year laid and type, which are used already."
        )
