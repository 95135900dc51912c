"""Tabulates each group's curves of rate against age: their parameters for `curves.csv`, and their points to chart."""

import numpy as np
import pandas as pd

from failure_models.fitting.cohorts import ALL, Cohorts, CurveChoice, Key, PipeGroup
from failure_models.fitting.curve_fit import FORMS, CurveFit

_KEY_COLUMNS = ("material", "diameter_class", "main_type")
_PARAMETERS = tuple(dict.fromkeys(name for form in FORMS.values() for name in form.names))
CURVE_COLUMNS = [
    *_KEY_COLUMNS,
    *("breaks", "km_years", "form", "status", "factor", "aic", "r", "standard_error", "mse"),
    *(f"{name}{end}" for name in _PARAMETERS for end in ("", "_low", "_high")),
]


def form_columns(form: str, fit: CurveFit | None, used_form: str) -> dict[str, object]:
    """Give the cells of the curve table for one form. `fit` is None if that form did not converge."""
    if fit is None:
        return {"form": form, "status": "does not converge"}
    cells: dict[str, object] = {"form": form, "status": "used" if form == used_form else "not used"}
    cells.update(aic=fit.aic, r=fit.r, standard_error=fit.standard_error, mse=fit.mse)
    for name, row in fit.summary.iterrows():
        cells.update({f"{name}": row["estimate"], f"{name}_low": row["low"], f"{name}_high": row["high"]})
    return cells


def curve_table(cohorts: Cohorts, forms: tuple[str, ...]) -> pd.DataFrame:
    """Tabulate each form tried on each group. A group that borrows its shape has one row, which says from whom."""
    rows: list[dict[str, object]] = []
    for key, group, choice in _groups(cohorts, forms):
        head = {
            **dict(zip(_KEY_COLUMNS, key, strict=True)),
            "breaks": int(group.breaks),
            "km_years": group.by_age["km_years"].sum(),
        }
        if choice.shape_from is not group:
            donor = choice.shape_from.key[0]
            status = "borrows from all pipes" if donor == ALL else f"borrows from all {donor}"
            rows.append({**head, "form": choice.form, "status": status, "factor": choice.curve.factor})
            continue
        tried = list(FORMS) if len(group.fits) > 1 else list(group.fits)
        for form in tried:
            fit = group.with_intervals(form) if form in group.fits else None
            rows.append({**head, "factor": 1.0, **form_columns(form, fit, choice.form)})
    return pd.DataFrame(rows, columns=CURVE_COLUMNS)


def rates_by_age(cohorts: Cohorts, forms: tuple[str, ...]) -> pd.DataFrame:
    """Tabulate the observed and fitted rates at each age, for each group that has a curve of its own."""
    tables = []
    for key, group, choice in _groups(cohorts, forms):
        if choice.shape_from is group:
            seen = group.by_age.loc[slice(*group.age_range)]
            ages = seen.index.to_numpy()
            low, high = group.with_intervals(choice.form).interval(ages)
            table = seen.assign(fitted=choice.curve(ages), low=low, high=high)
            tables.append(table.rename_axis("age_years").reset_index().assign(group=_label(key), form=choice.form))
    return pd.concat(tables, ignore_index=True)


def _label(key: Key) -> str:
    """Name a group in a chart. Distribution mains are the usual type, which goes unsaid."""
    material, diameter_class, main_type = key
    if material == ALL:
        return "All pipes"
    if main_type == "transmission":
        return f"{material}, {diameter_class}, {main_type}"
    return f"{material}, {diameter_class}"


def _groups(cohorts: Cohorts, forms: tuple[str, ...]) -> list[tuple[Key, PipeGroup, CurveChoice]]:
    """List the groups that the log has seen, most breaks first, and then the wider groups whose shapes they borrow."""
    seen = []
    for key, choice in cohorts.choices(forms).items():
        group = cohorts.group(key)
        if np.any(cohorts.history.km_years[group.rows]):
            seen.append((key, group, choice))
    listed = {group for _, group, _ in seen}
    donors = dict.fromkeys(choice.shape_from for _, _, choice in seen if choice.shape_from not in listed)
    own = [(group.key, group, cohorts.own_choice(group, forms)) for group in donors]
    return [*sorted(seen, key=lambda entry: -entry[1].breaks), *sorted(own, key=lambda entry: -entry[1].breaks)]
