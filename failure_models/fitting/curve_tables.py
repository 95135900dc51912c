"""Sets the fitted curves out as tables."""

import numpy as np
import pandas as pd

from failure_models.fitting.cohorts import ALL, Cohorts, CurveChoice, Key, PipeGroup
from failure_models.fitting.curve_fit import FORMS, CurveFit

_KEY_COLUMNS = ("material", "diameter_class", "main_type")
PARAMETERS = tuple(dict.fromkeys(name for form in FORMS.values() for name in form.names))
CURVE_COLUMNS = [
    *_KEY_COLUMNS,
    *("breaks", "km_years", "form", "status", "factor", "aic", "r", "standard_error", "mse"),
    *(f"{name}{end}" for name in PARAMETERS for end in ("", "_low", "_high")),
]


def fit_columns(fit: CurveFit) -> dict[str, float]:
    ends = {"estimate": "", "low": "_low", "high": "_high"}
    values = {f"{name}{end}": float(fit.summary[key][name]) for name in fit.summary.index for key, end in ends.items()}
    return {"aic": fit.aic, "r": fit.r, "standard_error": fit.standard_error, "mse": fit.mse, **values}


def curve_table(cohorts: Cohorts, forms: tuple[str, ...]) -> pd.DataFrame:
    """A row for each form tried on each group, or one that says whose shape a thin group borrows."""
    rows: list[dict[str, object]] = []
    for key, group, choice in _groups(cohorts, forms):
        head = {
            **dict(zip(_KEY_COLUMNS, key, strict=True)),
            "breaks": int(group.breaks),
            "km_years": group.by_age["km_years"].sum(),
        }
        if choice.shape_from is not group:
            donor = choice.shape_from.key[0]
            status = f"borrows from {'all pipes' if donor == ALL else f'all {donor}'}"
            rows.append({**head, "form": choice.form, "status": status, "factor": choice.curve.factor})
            continue
        for form in FORMS if len(group.fits) > 1 else group.fits:
            status = "used" if form == choice.form else "not used" if form in group.fits else "does not converge"
            figures = fit_columns(group.with_intervals(form)) if form in group.fits else {}
            rows.append({**head, "form": form, "status": status, "factor": 1.0, **figures})
    return pd.DataFrame(rows, columns=CURVE_COLUMNS)


def rates_by_age(cohorts: Cohorts, forms: tuple[str, ...]) -> pd.DataFrame:
    """Observed and fitted rates at each age, for each group that has a curve of its own."""
    tables = []
    for key, group, choice in _groups(cohorts, forms):
        if choice.shape_from is group:
            seen = group.by_age.loc[slice(*group.age_range)]
            ages = seen.index.to_numpy()
            low, high = group.with_intervals(choice.form).interval(ages)
            table = seen.assign(fitted=choice.curve(ages), low=low, high=high)
            name = "All pipes" if key[0] == ALL else ", ".join(key[: 3 if key[2] == "transmission" else 2])
            tables.append(table.rename_axis("age_years").reset_index().assign(group=name, form=choice.form))
    return pd.concat(tables, ignore_index=True)


def _groups(cohorts: Cohorts, forms: tuple[str, ...]) -> list[tuple[Key, PipeGroup, CurveChoice]]:
    """The groups that the log has seen, with most breaks first; all pipes and each material that lends a shape last."""
    found = [(key, cohorts.group(key), choice) for key, choice in cohorts.choices(forms).items()]
    seen = [entry for entry in found if np.any(cohorts.history.km_years[entry[1].rows])]
    donors = {
        choice.shape_from: choice for _, _, choice in seen if all(choice.shape_from is not it for _, it, _ in seen)
    }
    own = [(group.key, group, cohorts.own_choice(group, forms)) for group in donors]
    return [*sorted(seen, key=lambda entry: -entry[1].breaks), *sorted(own, key=lambda entry: -entry[1].breaks)]
