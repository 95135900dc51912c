"""What the long view assumes, and what it warns of."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from failure_models.fitted.model import FittedBreakModel
from failure_models.fitted.rates import YEARS_EXTRAPOLATED
from reports.numbers import rounded
from riskbase.options import option
from riskbase.wording import counted, grave, listed
from waterrisk.analyses.assumptions import Assumption, of_setting
from waterrisk.analyses.options import RenewalOptions
from waterrisk.analyses.renewal.forecast import FUTURES, Forecast, Mains
from waterrisk.analyses.renewal.programme import SHORTEST_LIFE_YEARS
from waterrisk.study.model import Study

_NOTABLE_GROWTH = 1.25


def renewal_assumptions(study: Study, asked: RenewalOptions, held: str) -> Iterator[Assumption]:
    """`held` names the measure that is held."""
    yield of_setting(
        asked,
        "hold",
        f"Each year, the mains that remove most for their cost are renewed until the {held} are back at today's level. "
        f"None is renewed twice in {SHORTEST_LIFE_YEARS} years. Demand, prices and plant stay as they are today.",
    )
    if asked.ageing_per_year is not None:
        yield of_setting(
            asked, "ageing_per_year", f"A rate that knows no age grows by {asked.ageing_per_year:.1%} a year."
        )
    is_fitted = isinstance(study.break_model, FittedBreakModel)
    yield of_setting(
        asked,
        "ageing_doubt",
        f"Intervals are of 95%, from {FUTURES} futures in which the yearly growth of breaks is out by up to "
        f"±{asked.ageing_doubt:.1%}"
        + (", and the fitted rates are drawn. " if is_fitted else ". The level of today's rates is not varied. ")
        + "That margin is assumed, not measured: take yours from the ageing.csv of a fit.",
    )
    if is_fitted and study.break_model.uses_age:
        meaning = f"From {YEARS_EXTRAPOLATED} years past the oldest age in the break log, a rate is held level."
        yield Assumption("oldest_mains", YEARS_EXTRAPOLATED, True, meaning)
    if study.economics.job:
        yield Assumption("sites", study.economics.job, False, "Each main pays for a site of its own, and shares none.")


def ageing_unknown(mains: Mains, forecast: Forecast) -> str | None:
    fix = (
        f"Fit a break log with years laid, or state the yearly growth of breaks with {option('ageing_per_year', 0.02)}."
    )
    if not forecast.kept_ages.any():
        return grave(
            "The break rates know no age, so no main ever gets worse. Each is then worth renewing now or never, and "
            f"what it takes to hold today's service cannot be said. {fix}"
        )
    ageless = mains.table["asset"][mains.totals(forecast.kept_ages.astype(np.float64)) == 0]
    if ageless.empty:
        return None
    text = (
        f"The break rate knows no age for {counted(len(ageless), 'main')}, so the renewal needed is too low: "
        f"{listed(ageless)}. {fix}"
    )
    return grave(text) if len(ageless) > len(mains.table) / 2 else text


def mains_unpriced(mains: Mains, forecast: Forecast) -> str | None:
    names = mains.table["asset"][np.isnan(mains.costs)]
    if names.empty:
        return None
    return (
        f"The cost of renewal is not known for {counted(len(names), 'main')}, so none of them is ever renewed here: "
        f"{listed(names)}. Give each a length and a diameter."
    )


def breaks_unpriced(study: Study) -> str | None:
    if study.values_benefits:
        return None
    return "No main has an economic year, because a break has no price. Give repair and customer_hour under [costs]."


def level_not_held(by_year: pd.DataFrame, breaks_today: float) -> str | None:
    missed = by_year["year"][~by_year["is_held"]]
    if missed.empty:
        return None
    return grave(
        f"Renewal alone cannot hold today's level in {counted(len(missed), 'year')}, the first being {missed.iloc[0]}. "
        "In those, every main that would help at all is renewed."
    )


def nothing_needed(by_year: pd.DataFrame, breaks_today: float) -> str | None:
    if by_year["length_km"].isna().any() or by_year["length_km"].any() or not by_year["is_held"].all():
        return None
    return (
        "No renewal is needed only because the measure that is held does not rise under this break model. That does "
        "not show that the mains will last: check the model's ageing."
    )


def breaks_still_grow(by_year: pd.DataFrame, breaks_today: float) -> str | None:
    last = by_year.iloc[-1]
    if not (last["is_held"] and last["breaks_per_year"] > _NOTABLE_GROWTH * breaks_today):
        return None
    return (
        f"Service is held by renewing the mains that matter most, while breaks grow from {rounded(breaks_today)} to "
        f"{rounded(last['breaks_per_year'])} a year by {last['year']}. To hold those, give {option('hold', 'breaks')}."
    )
