"""Gives every asset a break rate and a repair time.

An asset is a length of main that breaks by itself. A pipe of the network is one asset, unless the pipe
table maps several to it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from failure_models import published
from failure_models.fitted.model import FittedBreakModel
from network.errors import counted, listed
from waterrisk.errors import InputError
from waterrisk.study import DEFAULT_BREAK_MODEL, Study
from waterrisk.tables.ids import find_ids

_FACTS = ["diameter_mm", "material", "installed", "transmission", "repair_hours", "repair_sd_hours"]
_RATES = ["breaks_per_year", "breaks_per_km_per_year"]
_MODEL_COLUMNS = ["length_m", "diameter_mm", "material", "installed", "transmission"]
_PLAUSIBLE_MM = (5, 6000)
_MOST_BREAKS_PER_KM_YEAR = 100


def rated_assets(study: Study) -> tuple[pd.DataFrame, list[str]]:
    """The assets, in the order of their pipes, and warnings. Raises `InputError` if a figure cannot be had.

    `rate_from` and `repair_from` say where each figure came from: stated, model or fallback; and for a fitted
    model, history or attributes.
    """
    pipes = study.network.links.query("kind == 'pipe'").reindex(columns=["length_m", *_FACTS, *_RATES])
    if pipes.empty:
        raise InputError(f"{study.name}: the network has no pipes, so nothing in it can break.")
    assets = _inventory(pipes.astype({"material": object}), study.assets)
    warnings = [*_differences(pipes, assets)]
    km = assets["length_m"] / 1000
    per_km = assets["breaks_per_km_per_year"]
    assets["rate_from"] = np.where(assets["breaks_per_year"].notna() | per_km.notna(), "stated", "model")
    assets["repair_from"] = np.where(assets["repair_hours"].notna(), "stated", "model")

    ids = _history_ids(study, assets)

    def model_input(rows: "pd.Series[bool]") -> pd.DataFrame:
        return assets.loc[rows, _MODEL_COLUMNS].set_axis(pd.Index(ids[rows]))

    for origin, model in [("model", study.break_model), ("fallback", published(DEFAULT_BREAK_MODEL))]:
        unrated = assets["breaks_per_year"].isna() & per_km.isna()
        if unrated.any():
            prediction = model.predict(model_input(unrated), study.year)
            per_km = per_km.fillna(pd.Series(prediction.values.to_numpy(), index=assets.index[unrated]))
            assets.loc[unrated, "rate_from"] = origin if prediction.origins is None else prediction.origins.to_numpy()
            warnings += prediction.warnings
    assets["breaks_per_year"] = assets["breaks_per_year"].fillna((per_km * km).mask(per_km == 0, 0.0))
    if (untimed := assets["repair_hours"].isna()).any():
        prediction = study.repair_model.predict(model_input(untimed))
        assets.loc[untimed, "repair_hours"] = prediction.values.to_numpy()
        warnings += prediction.warnings
    _refuse_gaps(study, assets)
    return assets, [*_doubts(study, assets), *dict.fromkeys(warnings)]


def _history_ids(study: Study, assets: pd.DataFrame) -> "pd.Series[str]":
    """Each asset's ID as a fitted model spells it."""
    ids, model, table = assets["asset"], study.break_model, study.assets
    if not isinstance(model, FittedBreakModel):
        return ids
    # Where the table maps its own IDs to the network's, those of other pipes can match only by accident.
    if table is not None and (table["asset"] != table["pipe"]).mean() > 0.5:
        ids = ids.where(assets["pipe"].isin(table["pipe"]), "")
    places, _ = find_ids(ids, model.inventory.index)
    return ids.mask(places >= 0, model.inventory.index.to_numpy()[places])


def _inventory(pipes: pd.DataFrame, table: pd.DataFrame | None) -> pd.DataFrame:
    """The table's rows and one for each other pipe, with blanks filled in from the network."""
    unlisted = pipes.index if table is None else pipes.index[~pipes.index.isin(table["pipe"])]
    own = pipes.loc[unlisted].assign(asset=unlisted, pipe=unlisted)
    if table is None:
        return own.reset_index(drop=True)
    assets = table.reset_index(drop=True)
    whole = pipes.loc[assets["pipe"]].reset_index(drop=True)
    by_pipe = assets.groupby("pipe")["length_m"]
    left = (whole["length_m"] - by_pipe.transform("sum")).clip(lower=0)
    assets["length_m"] = assets["length_m"].fillna(left / (by_pipe.transform("size") - by_pipe.transform("count")))
    by_pipe = assets.groupby("pipe")["length_m"]
    share = (assets["length_m"] / by_pipe.transform("sum")).fillna(1 / by_pipe.transform("size"))
    whole["breaks_per_year"] *= share
    unrated = assets[_RATES].isna().all(axis=1)
    assets.loc[unrated, _RATES] = whole.loc[unrated, _RATES]
    for name in _FACTS:
        assets[name] = np.where(assets[name].isna(), whole[name], assets[name])
    columns = {name: np.concatenate([assets[name], own[name]]) for name in own.columns}
    return (
        pd.DataFrame(columns)
        .take(np.argsort(pipes.index.get_indexer(pd.Index(columns["pipe"])), kind="stable"))
        .reset_index(drop=True)
    )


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


def _differences(pipes: pd.DataFrame, assets: pd.DataFrame) -> Iterator[str]:
    """Where the pipe table and the network disagree."""
    lengths = assets.groupby("pipe", sort=False)["length_m"].sum(min_count=1)
    off = (lengths - pipes["length_m"]).abs() > 0.1 * pipes["length_m"] + 1
    if off.any():
        yield (
            f"The pipe table's length is over 10% off the network's for {counted(int(off.sum()), 'pipe')} "
            f"({lengths[off].sum():,.0f} m against {pipes['length_m'][off].sum():,.0f} m): "
            f"{listed(pipes.index[off])}. The table's was used."
        )
    ratio = assets["diameter_mm"] / assets["pipe"].map(pipes["diameter_mm"])
    if len(other := assets["asset"][(ratio > 1.25) | (ratio < 0.8)]):
        yield (
            f"The pipe table's diameter is over 20% off the network's for {counted(len(other), 'pipe')}: "
            f"{listed(other)}. The table's was used."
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
    dated = int((assets["installed"].notna() & (assets["rate_from"] == "model")).sum())
    if dated and not study.break_model.uses_age:
        yield (
            f"The year laid is known for {counted(dated, 'pipe')}, but the break model does not use it. "
            "To let age count, give --break-model cohort."
        )
    stated = assets[assets["rate_from"] == "stated"]
    per_km = stated["breaks_per_year"] / stated["length_m"].clip(lower=100) * 1000
    if len(high := stated["asset"][per_km > _MOST_BREAKS_PER_KM_YEAR]):
        yield f"Over {_MOST_BREAKS_PER_KM_YEAR} breaks per km and year are stated for {listed(high)}. Check the unit."
