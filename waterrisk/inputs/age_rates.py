"""Reads a plain table of age and rate, and fits a curve to it."""

import numpy as np

from failure_models import FitError
from failure_models.fitting.age_curve import AgeCurveFit, fit_age_curve
from failure_models.fitting.methods import CURVE_FORMS
from failure_models.fitting.options import AUTO
from waterrisk.errors import InputError
from waterrisk.tables.table import Table


def fit_age_rates(table: Table, method: str) -> AgeCurveFit:
    """Fit the curve that `method` names, or the best. Raises `InputError` for a blank cell, or if no curve fits."""
    if method not in (AUTO, *CURVE_FORMS):
        raise InputError(f"a table of rates cannot be fitted by '{method}'. Choose auto, {' or '.join(CURVE_FORMS)}.")
    ages, rates = table.numbers("age"), table.numbers("rate", unit="per km per year")
    km_years = table.numbers("km_years") if "km_years" in table else None
    if "rate" not in table.units:
        table.warning(
            "rate_unit_assumed",
            "column '{column}' names no unit, and was read as breaks per km and year.",
            column=table.headers["rate"],
        )
    for role, values in [("age", ages), ("rate", rates), ("km_years", km_years)]:
        if values is not None:
            table.refuse(np.isnan(values), role, "the cell is blank. Fill it in, or remove the row.")
    try:
        return fit_age_curve(ages, rates, km_years, method, table.source)
    except FitError as error:
        raise InputError(f"{table.source}: {error}") from None
