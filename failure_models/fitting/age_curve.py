"""Makes a break model from a plain table of age and rate, for a utility that has no log by pipe."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from failure_models.errors import FitError
from failure_models.fitted.rates import YEARS_EXTRAPOLATED, Floats
from failure_models.fitting.curve_fit import FORMS, CurveFit, curve_of, fit_curve
from failure_models.fitting.curve_tables import CURVE_COLUMNS, form_columns
from failure_models.fitting.methods import forms_of
from failure_models.published_rates import AgeCurveModel


@dataclass(frozen=True, eq=False)
class AgeCurveFit:
    """The best curve as a `model`, the table of all the `curves` tried, and the points of the chart by its name."""

    model: AgeCurveModel
    curves: pd.DataFrame
    chart_data: dict[str, pd.DataFrame]


def fit_age_curve(ages: Floats, rates: Floats, km_years: Floats | None, method: str, source: str) -> AgeCurveFit:
    """Fit every form of curve, and make a model of the best by AIC among those that `method` allows.

    `source` names the table in the model's description. Raises `FitError` if no allowed form can be fitted.
    """
    fits: dict[str, CurveFit] = {}
    errors: dict[str, FitError] = {}
    for form in FORMS:
        try:
            fits[form] = fit_curve(ages, rates, form, km_years=km_years)
        except FitError as error:
            errors[form] = error
    allowed = [form for form in forms_of(method) if form in fits]
    if not allowed:
        raise errors[forms_of(method)[0]]
    best = min(allowed, key=lambda form: fits[form].aic)

    curve = curve_of(fits[best])
    # Only the exponential curve has no ceiling, and so needs a warning past the ages that it was fitted on.
    oldest = float(ages.max()) + YEARS_EXTRAPOLATED / 2 if best == "exponential" else None
    model = AgeCurveModel(f"the {best} curve fitted to {source}", curve, curve, oldest)
    rows = [form_columns(form, fits.get(form), best) for form in FORMS]
    curves = pd.DataFrame(rows, columns=CURVE_COLUMNS).assign(material="all", diameter_class="all", main_type="all")
    low, high = fits[best].interval(ages)
    weights = np.ones(len(ages)) if km_years is None else km_years
    points = pd.DataFrame({"age_years": ages, "breaks": rates * weights, "km_years": weights})
    points = points.assign(fitted=curve(ages), low=low, high=high, group="All pipes", form=best)
    return AgeCurveFit(model, curves, {"curves": points.sort_values("age_years")})
