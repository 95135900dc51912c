"""Checks of the assets' sizes and rates. Each takes the study, and its assets as `rated_assets` gives them."""

import pandas as pd

from failure_models import published
from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.study.inventory import PLAUSIBLE_MM
from waterrisk.study.model import Study

_MOST_BREAKS_PER_KM_YEAR = 100


def lengths_differ_from_the_network(study: Study, assets: pd.DataFrame) -> str | None:
    if study.assets is None:
        return None
    pipes = study.network.links[study.network.links["kind"] == "pipe"]
    lengths = assets.groupby("pipe", sort=False)["length_m"].sum(min_count=1)
    off = (lengths - pipes["length_m"]).abs() > 0.1 * pipes["length_m"] + 1
    if not off.any():
        return None
    return (
        f"The pipe table's length is over 10% off the network's for {counted(int(off.sum()), 'pipe')} "
        f"({lengths[off].sum():,.0f} m against {pipes['length_m'][off].sum():,.0f} m): "
        f"{listed(pipes.index[off])}. The table's was used."
    )


def diameters_differ_from_the_network(study: Study, assets: pd.DataFrame) -> str | None:
    """An asset that works have changed is meant to differ."""
    if study.assets is None:
        return None
    ratio = assets["diameter_mm"] / assets["pipe"].map(study.network.links["diameter_mm"])
    other = assets["asset"][((ratio > 1.25) | (ratio < 0.8)) & assets["rate_factor"].isna()]
    if other.empty:
        return None
    return (
        f"The pipe table's diameter is over 20% off the network's for {counted(len(other), 'pipe')}: "
        f"{listed(other.unique())}. The table's was used."
    )


def placeholder_diameters(study: Study, assets: pd.DataFrame) -> str | None:
    smallest, largest = PLAUSIBLE_MM
    odd = assets[(assets["diameter_mm"] < smallest) | (assets["diameter_mm"] > largest)]
    odd = odd[(odd["rate_from"] != "stated") | (odd["repair_from"] != "stated")]
    if odd.empty:
        return None
    return (
        f"The diameter looks like a placeholder for {counted(len(odd), 'pipe')}, such as "
        f"{odd['diameter_mm'].iloc[0]:g} mm: {listed(odd['asset'])}. Break rates and repair times rest on "
        f"diameters, so their risk cannot be trusted. Give the real sizes in the model, or with {option('pipes')}."
    )


def rates_from_the_fallback(study: Study, assets: pd.DataFrame) -> str | None:
    fallen = assets["asset"][assets["rate_from"] == "fallback"]
    if fallen.empty:
        return None
    return (
        f"The break model lacks what it needs, such as the year laid, for {counted(len(fallen), 'pipe')}, which "
        f"took the St. Louis rate instead: {listed(fallen.unique())}."
    )


def ages_not_used(study: Study, assets: pd.DataFrame) -> str | None:
    dated = int((assets["installed"].notna() & assets["rate_factor"].isna() & (assets["rate_from"] == "model")).sum())
    if not dated or study.break_model.uses_age:
        return None
    return (
        f"The year laid is known for {counted(dated, 'pipe')}, but the break model does not use it. "
        f"To let age count, fit the rates to your own break log, with {option('breaks')}."
    )


def curves_of_one_district(study: Study, assets: pd.DataFrame) -> str | None:
    count = int((assets["rate_from"] == "model").sum())
    name = next((it for it in ("cohort", "exponential") if study.break_model == published(it)), None)
    if not count or not name:
        return None
    level = " They give every distribution main over about 30 years old 55 breaks per 100 km, whatever its material."
    return (
        f"The {name} curves, which rate {counted(count, 'pipe')}, describe one Korean district and not mains at large."
        f"{level if name == 'cohort' else ''} For your own mains, fit your break log with {option('breaks')}."
    )


def stated_rates_too_high(study: Study, assets: pd.DataFrame) -> str | None:
    stated = assets[assets["rate_from"] == "stated"]
    per_km = stated["breaks_per_year"] / stated["length_m"].clip(lower=100) * 1000
    high = stated["asset"][per_km > _MOST_BREAKS_PER_KM_YEAR].drop_duplicates()
    if high.empty:
        return None
    return f"Over {_MOST_BREAKS_PER_KM_YEAR} breaks per km and year are stated for {listed(high)}. Check the unit."


CHECKS = (
    lengths_differ_from_the_network,
    diameters_differ_from_the_network,
    placeholder_diameters,
    rates_from_the_fallback,
    ages_not_used,
    curves_of_one_district,
    stated_rates_too_high,
)
