"""Fits curves to a plain table of age and rate."""

import numpy as np
import pandas as pd

from failure_models import CurveFit, fit_curve
from failure_models.errors import FitError
from failure_models.fitted.rates import YEARS_EXTRAPOLATED
from failure_models.fitting.curve_fit import curve_of
from failure_models.fitting.curve_tables import CURVE_COLUMNS, form_columns
from failure_models.fitting.methods import CURVE_FORMS, forms_of
from failure_models.published_rates import AgeCurveModel
from waterrisk.errors import InputError
from waterrisk.tables.table import Table


def fit_age_rates(table: Table, method: str) -> tuple[AgeCurveModel, pd.DataFrame, pd.DataFrame]:
    """The best curve by AIC as a model, the table of all forms, and the data of the chart."""
    if method not in ("auto", *CURVE_FORMS):
        raise InputError(f"a table of rates cannot be fitted by '{method}'. Choose auto, {' or '.join(CURVE_FORMS)}.")
    ages, rates = table.numbers("age"), table.numbers("rate", unit="per km per year")
    km_years = table.numbers("km_years") if "km_years" in table else None
    if "rate" not in table.units:
        table.warn(f"column '{table.headers['rate']}' names no unit, and was read as breaks per km and year.")
    for role, values in [("age", ages), ("rate", rates), ("km_years", km_years)]:
        if values is not None:
            table.refuse(np.isnan(values), role, "the cell is blank. Fill it in, or remove the row.")
    fits: dict[str, CurveFit] = {}
    problem = ""
    for form in forms_of("auto"):
        try:
            fits[form] = fit_curve(ages, rates, form, km_years=km_years)
        except FitError as error:
            problem = problem or (str(error) if form in forms_of(method) else "")
    allowed = [form for form in forms_of(method) if form in fits]
    if not allowed:
        raise InputError(f"{table.source}: {problem}")
    best = min(allowed, key=lambda form: fits[form].aic)
    rows = [form_columns(form, fits.get(form), best) for form in forms_of("auto")]
    curves = pd.DataFrame(rows, columns=CURVE_COLUMNS).assign(material="all", diameter_class="all", main_type="all")
    curve = curve_of(fits[best])
    oldest = float(ages.max()) + YEARS_EXTRAPOLATED / 2 if best == "exponential" else None
    model = AgeCurveModel(f"the {best} curve fitted to {table.source}", curve, curve, oldest)
    low, high = fits[best].interval(ages)
    weights = np.ones(len(ages)) if km_years is None else km_years
    chart = {
        "age_years": ages,
        "breaks": rates * weights,
        "km_years": weights,
        "fitted": curve(ages),
        "low": low,
        "high": high,
    }
    return model, curves, pd.DataFrame(chart).sort_values("age_years").assign(group="All pipes", form=best)
