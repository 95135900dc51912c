"""The figures that utilities report, beside published ones; and why a study's may be far from those.

References
----------
Utah State University's survey of water main breaks (2023): 260,000 a year on 3.7 million km.
Ofwat's target for supply interruptions in 2017-20, and what Wessex Water reported against it.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from network.arrays import totals_by
from reports.numbers import percent, rounded
from riskbase.options import option
from riskbase.wording import counted, grave
from waterrisk.risk.long_outages import minutes_in_long_outages
from waterrisk.risk.measures import SERVICE
from waterrisk.risk.model import RiskModel
from waterrisk.study.customers import customer_kind

MINUTES, BREAKS = "customer_minutes_lost_over_3h", "breaks_per_100_km_per_year"
_PUBLISHED: dict[str, dict[str, Any]] = {
    MINUTES: {"value": 12, "source": "Ofwat's target for 2017-20; Wessex Water reported 5.9 and 7.6"},
    BREAKS: {"value": 7, "source": "the mean of Utah State University's survey of 2023"},
}
# How many times a published figure, or what part of it, is far from it.
_FAR = {MINUTES: 10, BREAKS: 5}
# A handful of pipes is no utility, so it draws no warning for being unlike one.
_FEWEST_PIPES = 20
_LARGE_SHARE, _LONG_SEGMENT_KM, _LONG_OUTAGE_HOURS = 0.2, 0.5, 6


def service_figures(model: RiskModel) -> dict[str, Any]:
    """The entries of the summary. The breaks for each 100 km are those of the mains with a length, or None."""
    measured = model.cut_sets.assets[["length_m", "breaks_per_year"]].query("length_m > 0")
    per_100_km = float(1e5 * measured["breaks_per_year"].sum() / measured["length_m"].sum()) if len(measured) else None
    figures: dict[str, Any] = {MINUTES: minutes_in_long_outages(model.cut_sets), BREAKS: per_100_km}
    figures["published"] = {name: {**it, "far": _far(name, figures[name])} for name, it in _PUBLISHED.items()}
    figures["customers_are"] = customer_kind(model.study)
    if found := model.study.calibration:
        figures |= {
            "calibration_rate_factor": found.rate_factor,
            "calibration_duration_factor": found.duration_factor,
        }
    return figures


def _far(name: str, value: float | None) -> str | None:
    if value is None:
        return None
    ratio = value / _PUBLISHED[name]["value"]
    return "above" if ratio > _FAR[name] else "below" if ratio < 1 / _FAR[name] else None


def minutes_far_from_published(model: RiskModel, figures: dict[str, Any]) -> str | None:
    study, published = model.study, figures["published"][MINUTES]
    is_recorded = study.records.minutes or study.records.minutes_over_3h
    if is_recorded or not published["far"] or len(model.cut_sets.assets) < _FEWEST_PIPES:
        return None
    is_above = published["far"] == "above"
    causes = list(_causes_of_many(model, figures) if is_above else _causes_of_few(model))
    numbered = "; ".join(f"({number}) {it}" for number, it in enumerate(causes, 1))
    warning = (
        f"The average customer loses {rounded(figures[MINUTES])} minutes a year in outages of over 3 h, far "
        f"{published['far']} Ofwat's target of {published['value']}. "
        f"Unless your records agree, the risk and the worth of works are too {'high' if is_above else 'low'} as well. "
        f"Mend the data, then scale to your records with {option('recorded_minutes_over_3h')}."
        f"{f' Likely causes: {numbered}.' if causes else ''}"
    )
    return grave(warning) if is_above else warning


def _causes_of_many(model: RiskModel, figures: dict[str, Any]) -> Iterator[str]:
    """What this study has that makes for many minutes."""
    cut_sets, study, assets = model.cut_sets, model.study, model.cut_sets.assets
    minutes, outages = SERVICE[:2]
    shares = model.by_component(minutes) / model.total(minutes)
    segment = cut_sets.components.unit[: len(assets)]
    by_segment = totals_by(segment, shares[: len(assets)], cut_sets.segments.with_pipes)
    worst, km = int(by_segment.argmax()), assets["length_m"].fillna(0).to_numpy() / 1000
    if by_segment[worst] > _LARGE_SHARE:
        within = segment == worst
        out = model.customers_out[: len(assets)][within].max() / cut_sets.customers.sum()
        yield (
            f"segment {worst + 1}, with {counted(assets['pipe'][within].nunique(), 'pipe')} and "
            f"{rounded(km[within].sum())} km, cuts off {percent(round(out, 9))} of the customers and causes "
            f"{percent(round(by_segment[worst], 9))} of all minutes lost, so valves or a second feed may be missing"
        )
    if (plant := shares[len(assets) :].sum()) > _LARGE_SHARE:
        yield f"pumps, valves and sources cause {percent(round(plant, 9))} of all minutes lost"
    shut_km = np.average(np.bincount(segment, km)[segment], weights=assets["breaks_per_year"] + 1e-300)
    if study.network.has_valves and shut_km > _LONG_SEGMENT_KM:
        yield f"the average break shuts off {rounded(shut_km)} km of main, so the data may lack valves"
    if (hours := model.total(minutes) / 60 / model.total(outages)) > _LONG_OUTAGE_HOURS:
        yield (
            f"an outage lasts {rounded(hours)} h on average, as the water is taken to be off for the whole repair, "
            "where crews often mend under pressure or reroute the supply"
        )
    if (figures[BREAKS] or 0) > 2 * (usual := figures["published"][BREAKS]["value"]) and not study.records.breaks:
        yield f"the mains break {rounded(figures[BREAKS])} times a year for each 100 km, against a published {usual}"
    has_tanks = (study.network.nodes["kind"] == "tank").any()
    if study.storage == "none" or not has_tanks:
        yield "tanks are taken to hold no water" if has_tanks else "there is no tank to cover an outage"
    if study.valves_may_stick:
        yield "valves that stick widen the shut-offs"


def _causes_of_few(model: RiskModel) -> Iterator[str]:
    """What this study leaves out."""
    study = model.study
    if not study.network.has_valves:
        yield "with no valve data, a break shuts off only its own pipe"
    if study.storage == "unlimited":
        yield "tanks never run dry"
    if study.detention_rule == "mean":
        yield "every repair takes its mean time, so none runs long"
    if not model.cut_sets.equipment:
        yield "pumps and sources never fail"
    yield "planned works and bursts of service pipes are not counted"


def breaks_far_from_published(model: RiskModel, figures: dict[str, Any]) -> str | None:
    """Rates that are recorded, or fitted to a log, are the utility's own, however unusual."""
    assets, published = model.cut_sets.assets, figures["published"][BREAKS]
    is_own = model.study.records.breaks or assets["rate_from"].isin(["history", "attributes"]).mean() > 0.5
    if is_own or not published["far"] or len(assets) < _FEWEST_PIPES:
        return None
    is_stated = (assets["rate_from"] == "stated").mean() > 0.5
    cause = "Check the unit of the stated rates" if is_stated else "The break model comes from other utilities' mains"
    return (
        f"The mains break {rounded(figures[BREAKS])} times a year for each 100 km, far {published['far']} the "
        f"published mean of {published['value']}. {cause}. Fit your own log with {option('breaks')}, or scale to your "
        f"yearly total with {option('recorded_breaks_per_year')}."
    )


# Each takes the model, and what `service_figures` gives.
CHECKS = (minutes_far_from_published, breaks_far_from_published)
