"""Gives every asset a break rate and a repair time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from failure_models import published
from failure_models.fitted.model import FittedBreakModel
from riskbase.wording import counted, listed
from waterrisk.errors import InputError
from waterrisk.study.inventory import differences, inventory
from waterrisk.study.model import DEFAULT_BREAK_MODEL, Study
from waterrisk.tables.ids import find_ids

_MODEL_COLUMNS = ["length_m", "diameter_mm", "material", "installed", "transmission"]
_PLAUSIBLE_MM = (5, 6000)
_MOST_BREAKS_PER_KM_YEAR = 100


def rated_assets(study: Study, known: pd.DataFrame | None = None) -> tuple[pd.DataFrame, list[str]]:
    """The assets, in the order of their pipes, and warnings. Raises `InputError` if a figure cannot be had.

    `rate_from` and `repair_from` say where each figure came from: stated, model or fallback; and for a fitted
    model, history or attributes. `known` is the study's inventory, for callers that rate it for many years.
    """
    assets = inventory(study) if known is None else known.copy()
    warnings = [*differences(study, assets)] if known is None else []
    km = assets["length_m"] / 1000
    per_km = assets["breaks_per_km_per_year"]
    assets["rate_from"] = np.where(assets["breaks_per_year"].notna() | per_km.notna(), "stated", "model")
    assets["repair_from"] = np.where(assets["repair_hours"].notna(), "stated", "model")

    for origin, model in [("model", study.break_model), ("fallback", published(DEFAULT_BREAK_MODEL))]:
        unrated = assets["breaks_per_year"].isna() & per_km.isna()
        if unrated.any():
            prediction = model.predict(model_input(study, assets[unrated]), study.year)
            per_km = per_km.fillna(pd.Series(prediction.values.to_numpy(), index=assets.index[unrated]))
            assets.loc[unrated, "rate_from"] = origin if prediction.origins is None else prediction.origins.to_numpy()
            warnings += prediction.warnings
    assets["breaks_per_year"] = assets["breaks_per_year"].fillna((per_km * km).mask(per_km == 0, 0.0))
    if (untimed := assets["repair_hours"].isna()).any():
        prediction = study.repair_model.predict(model_input(study, assets[untimed]))
        assets.loc[untimed, "repair_hours"] = prediction.values.to_numpy()
        warnings += prediction.warnings
    _refuse_gaps(study, assets)
    assets["breaks_per_year"] *= assets["rate_factor"].fillna(1)
    hours = np.fmin(assets["repair_hours"] * assets["repair_factor"].fillna(1), assets["longest_repair_hours"])
    assets["repair_sd_hours"] *= hours / assets["repair_hours"]
    assets["repair_hours"] = hours
    return assets, [*_doubts(study, assets), *dict.fromkeys(warnings)]


def model_input(study: Study, assets: pd.DataFrame) -> pd.DataFrame:
    """The assets as a model takes them, each under its ID as a fitted model spells it."""
    ids = assets["history_id"].mask(assets["is_new"] == 1, "")
    if isinstance(study.break_model, FittedBreakModel):
        known = study.break_model.inventory.index
        places, _ = find_ids(ids, known)
        ids = ids.mask(places >= 0, known.to_numpy()[places])
    return assets[_MODEL_COLUMNS].set_axis(pd.Index(ids))


def _refuse_gaps(study: Study, assets: pd.DataFrame) -> None:
    for column, noun, needs in [
        ("breaks_per_year", "break rate", "a length and a diameter"),
        ("repair_hours", "repair time", "a diameter"),
    ]:
        lacking = assets["asset"][~(np.isfinite(assets[column]) & (assets[column] >= 0))]
        if len(lacking):
            raise InputError(
                f"{study.name}: no {noun} can be worked out for {counted(len(lacking), 'pipe')}: {listed(lacking)}. "
                f"Give each {needs}, or a value in a column '{column}'."
            )


def _doubts(study: Study, assets: pd.DataFrame) -> Iterator[str]:
    modelled = assets[(assets["rate_from"] != "stated") | (assets["repair_from"] != "stated")]
    smallest, largest = _PLAUSIBLE_MM
    odd = modelled[(modelled["diameter_mm"] < smallest) | (modelled["diameter_mm"] > largest)]
    if len(odd):
        yield (
            f"The diameter looks like a placeholder for {counted(len(odd), 'pipe')}, such as "
            f"{odd['diameter_mm'].iloc[0]:g} mm: {listed(odd['asset'])}. Break rates and repair times rest on "
            "diameters, so their risk cannot be trusted. Give the real sizes in the model, or with --pipes."
        )
    if len(fallen := assets["asset"][assets["rate_from"] == "fallback"]):
        yield (
            f"The break model lacks what it needs, such as the year laid, for {counted(len(fallen), 'pipe')}, which "
            f"took the St. Louis rate instead: {listed(fallen)}."
        )
    dated = int((assets["installed"].notna() & assets["rate_factor"].isna() & (assets["rate_from"] == "model")).sum())
    if dated and not study.break_model.uses_age:
        yield (
            f"The year laid is known for {counted(dated, 'pipe')}, but the break model does not use it. "
            "To let age count, give --break-model cohort."
        )
    stated = assets[assets["rate_from"] == "stated"]
    per_km = stated["breaks_per_year"] / stated["length_m"].clip(lower=100) * 1000
    if len(high := stated["asset"][per_km > _MOST_BREAKS_PER_KM_YEAR]):
        yield f"Over {_MOST_BREAKS_PER_KM_YEAR} breaks per km and year are stated for {listed(high)}. Check the unit."
