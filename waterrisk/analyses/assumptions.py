"""The assumptions behind a result, each in a sentence, as its summary and its report list them.

A setting whose declaration has a `meaning` is listed by itself. The functions here are for those that depend on the
network or on other settings.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from failure_models import RepairClasses, published
from network.head_loss import USUAL_C
from network.valves.layout import valve_table
from reports.numbers import rounded
from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.risk import search
from waterrisk.risk.assets import has_own_roughness
from waterrisk.risk.closures import Closures
from waterrisk.risk.cut_sets import CutSets, order_goes_by_size
from waterrisk.risk.uncertainty import DRAWS, Draws
from waterrisk.study.customers import customer_kind, litres_each
from waterrisk.study.declaration import settings_of
from waterrisk.study.model import Study
from waterrisk.study.settings import DEFAULT_BREAK_MODEL, Settings


class Assumption(NamedTuple):
    """One thing that a result rests on. `is_default` says that the user did not choose it."""

    name: str
    value: Any
    is_default: bool
    meaning: str


def of_setting(holder: Any, name: str, meaning: str) -> Assumption:
    """The assumption that a declared setting stands for. `holder` is the study, or whatever else has that field."""
    value, declared = getattr(holder, name), settings_of(holder.__class__)[name]
    return Assumption(name, value, declared.is_default(value), meaning)


def as_entries(assumptions: Iterable[Assumption]) -> dict[str, dict[str, Any]]:
    """The assumptions in the form that `summary.json` has."""
    return {
        name: {"value": value, "is_default": default, "meaning": text} for name, value, default, text in assumptions
    }


def risk_assumptions(cut_sets: CutSets) -> list[Assumption]:
    """Everything that a study's risk rests on."""
    study, declared = cut_sets.study, settings_of(Settings)
    if not study.supply:
        return _of_mains_alone(study, cut_sets.assets)
    return [
        _break_model(study, cut_sets.assets),
        _repair_model(study, cut_sets.assets),
        _valves(study),
        valve_reliability(study),
        *(of_setting(study, name, it.meaning(getattr(study, name))) for name, it in declared.items() if it.meaning),
        _order(cut_sets),
        _equipment(cut_sets),
        _demand(study),
        _customers_are(study),
        _use_per_head(study),
        *_calibration(study),
        _zones(study),
        *_layers(study),
        *_closed_links(study),
        *_valve_trials(cut_sets),
        *_rate_factors(cut_sets.assets),
        *_main_type(study, cut_sets.assets),
        *(pressure_assumptions(study, cut_sets.pressure.closures) if cut_sets.pressure else [_spare_head(cut_sets)]),
    ]


def _of_mains_alone(study: Study, assets: pd.DataFrame) -> list[Assumption]:
    """What the breaks rest on, in a study that has no supply."""
    return [
        of_setting(study, "supply", "The supply is not assessed. Only breaks, repairs and damage are counted."),
        _break_model(study, assets),
        _repair_model(study, assets),
        of_setting(study, "year", f"Ages count to {study.year}."),
        *_calibration(study),
        *(it for it in _layers(study) if it.name in ("snap_m", "diameters", "left_out")),
        *_rate_factors(assets),
        *_main_type(study, assets),
    ]


def _spare_head(cut_sets: CutSets) -> Assumption:
    study, own = cut_sets.study, int(has_own_roughness(cut_sets.assets).sum())
    stated = f"as stated for {counted(own, _noun(cut_sets.assets))}, and otherwise " if own else ""
    meaning = (
        f"A back-up route or a new link carries what {study.spare_head_m:g} m of spare head drives through it, on "
        f"level ground. Hazen-Williams C is {stated}{USUAL_C:g}."
    )
    return of_setting(study, "spare_head_m", meaning)


def pressure_assumptions(study: Study, closures: Closures) -> list[Assumption]:
    """What a run of closures rests on."""
    more = ", or from 0.1·Q² m where that is higher" if study.pressure_by_demand else ""
    peak = ", its peak" if study.at is None else ""
    state = f"Demands, tank levels and link states are those of the intact run at {closures.clock}{peak}."
    if closures.settled and not closures.settled.unsettled.any():
        state += " That run has first gone on until its tanks have settled. Suspensions go by their mean levels in it."
    return [
        of_setting(study, "required_pressure_m", f"Demand is met in full from {study.required_pressure_m:g} m{more}."),
        of_setting(study, "minimum_pressure_m", f"Nothing is delivered at {study.minimum_pressure_m:g} m or less."),
        of_setting(study, "at", state)._replace(value=closures.clock),
        _followed_closures(study, closures),
    ]


def _followed_closures(study: Study, closures: Closures) -> Assumption:
    repairs, count = closures.job.repairs, sum(it.followed is not None for it in closures.outcomes)
    if repairs is None:
        meaning = "Pressures are those just after each closure. A tank that empties later in the repair is not seen."
    elif repairs.follows_all:
        meaning = "Every closure is followed through its repair time, with tanks draining and controls acting."
    else:
        meaning = (
            f"Followed through the repair, with the model's tanks draining and its controls acting: "
            f"{count:,} of {counted(len(closures.outcomes), 'closure')}. A snapshot serves for any other. "
            + _starts(closures)
        )
    return Assumption("closures_followed", count, True, meaning)


def _starts(closures: Closures) -> str:
    """When the closures that were followed start."""
    if closures.settled is None or not closures.settled.timing.recovery_hours:
        return f"Each starts at {closures.clock}, and what is lost after the repair is not counted."
    window, recovery = closures.settled.timing
    when = f"start at times spread over {window:g} h" if window else "start from the model's one steady state"
    text = f"They {when}, and what is lost in the {recovery:g} h after the repair counts too."
    if rough := sum(bool(it.followed and it.followed.feared_m3) for it in closures.outcomes):
        text += f" For {rough:,} lesser ones, one rough run from the lowest levels serves, and ends with the repair."
    return text


def valve_reliability(study: Study) -> Assumption:
    """How surely the valves close."""
    usual, own = study.usual_reliability, valve_table(study.network)["reliability"].dropna()
    if own.empty:
        meaning = f"Each valve closes {chance_text(usual)} of the time." if usual < 1 else "Every valve closes."
        return of_setting(study, "valve_reliability", meaning)._replace(value=usual)
    meaning = (
        f"The valve table gives the reliability of {counted(len(own), 'valve')}, from {chance_text(own.min())} to "
        f"{chance_text(own.max())}. Any other closes {chance_text(usual)} of the time."
    )
    return Assumption("valve_reliability", "stated", False, meaning)


def chance_text(chance: float) -> str:
    """A chance as a percentage, with no more digits than it needs.

    >>> chance_text(0.959), chance_text(0.9)
    ('95.9%', '90%')
    """
    return f"{chance * 100:.4g}%"


def _noun(assets: pd.DataFrame) -> str:
    """What to call the assets: pipes, unless some pipe holds several."""
    return "pipe" if assets["pipe"].is_unique else "asset"


def _origins(assets: pd.DataFrame, column: str, model: str) -> str:
    """Say how many assets have their figure from each source. `model` describes the study's."""
    counts = assets[column].value_counts()
    sources = {
        "stated": "as stated",
        "history": "from their own history",
        "attributes": "from their attributes",
        "model": f"from {model}",
        "fallback": "from the St. Louis regression",
    }
    noun = _noun(assets)
    text = "; ".join(f"{counted(counts[key], noun)} {words}" for key, words in sources.items() if key in counts)
    return f"{text}. The model is {model}." if "history" in counts or "attributes" in counts else f"{text}."


def _break_model(study: Study, assets: pd.DataFrame) -> Assumption:
    sources, description = set(assets["rate_from"].unique()), study.break_model.description
    return Assumption(
        "break_model",
        "stated" if sources == {"stated"} else description,
        "model" in sources and study.break_model == published(DEFAULT_BREAK_MODEL),
        _origins(assets, "rate_from", description),
    )


def intervals(study: Study, draws: Draws | None) -> Iterator[Assumption]:
    """What the intervals cover, if there are any."""
    if draws is None:
        return
    covered = "rates and repair times."
    if draws.repairs is None:
        covered = "rates. They take the mean and spread of repair times as known."
    elif (draws.factors[0] == 1).all():
        covered = "repair times. They take the stated rates as known."
    yield of_setting(study, "seed", f"Intervals are of 95%, from {DRAWS} draws of the fitted {covered}")


def _repair_model(study: Study, assets: pd.DataFrame) -> Assumption:
    is_used, description = bool((assets["repair_from"] == "model").any()), study.repair_model.description
    return Assumption(
        "repair_model",
        description if is_used else "stated",
        is_used and study.repair_model == RepairClasses(),
        _origins(assets, "repair_from", description),
    )


def _valves(study: Study) -> Assumption:
    if not study.network.has_valves:
        return Assumption("valves", 0, True, "With no valve data, each pipe is its own segment. That is optimistic.")
    count = len(valve_table(study.network))
    return Assumption("valves", count, False, f"Segments are bounded by {counted(count, 'valve')}.")


def _order(cut_sets: CutSets) -> Assumption:
    order = cut_sets.settled["order"]
    meaning = "Single failures and pairs of failures are counted" if cut_sets.order == 2 else "Single failures count"
    if order_goes_by_size(cut_sets.study):
        meaning += ", and any larger number where that matters"
    elif order > 1:
        meaning += f", and sets of up to {order} where they matter" if order > 2 else ""
        meaning += ", and plant in parallel at any number"
    meaning += f". By default, all pairs count in up to {search.MOST_UNITS_FOR_PAIRS:,} segments, if not too many."
    return Assumption("cut_set_order", order, cut_sets.study.order is None, meaning)


def _equipment(cut_sets: CutSets) -> Assumption:
    meaning = "Only pipes fail. Pumps, valves and sources are always available."
    if count := len(cut_sets.equipment):
        meaning = f"Pumps, valves and sources that can fail as well as pipes: {count:,}."
    return Assumption("failing_equipment", count, not count, meaning)


def _demand(study: Study) -> Assumption:
    served = int((study.network.nodes["demand_m3_per_day"] > 0).sum())
    meaning = f"Demand is the mean, at {counted(served, 'node')}. A node has water if any path reaches it."
    if study.layers:
        is_assumed = study.layers.demand_is_assumed
        meaning = f"{study.layers.assumptions['demand']} A customer has water if any path reaches its main."
        return Assumption("demand", "assumed" if is_assumed else "mean", is_assumed, meaning)
    return Assumption("demand", "mean", True, meaning)


def _use_per_head(study: Study) -> Assumption:
    litres = litres_each(study, study.counted_as)
    whom = "Customers" if study.customers is None else "Customers that are not counted"
    meaning = f"{whom} are estimated as demand ÷ {litres:,.0f} litres a day."
    if study.layers:
        meaning = f"Where no demand is given at all, each customer takes {litres:,.0f} litres a day."
    name = "head" if litres == study.use_per_head_litres_per_day else "connection"
    return of_setting(study, f"use_per_{name}_litres_per_day", meaning)._replace(value=round(litres, 2))


def _customers_are(study: Study) -> Assumption:
    kind = customer_kind(study)
    meanings = {
        "people": "Customers are people, not connections. A price for each customer is for one person.",
        "connections": "Customers are connections, not people. A price for each customer is for a whole property.",
        None: "Customers are as your table counts them, and it does not say whether they are people or connections. "
        f"Say which with {option('customers_are')}.",
    }
    return of_setting(study, "customers_are", meanings[kind])._replace(value=kind)


def _calibration(study: Study) -> Iterator[Assumption]:
    if not (found := study.calibration):
        return
    records, held = found.records, "The factor is held for all works and years."
    if records.breaks:
        meaning = (
            f"Every main's break rate is multiplied by {rounded(found.rate_factor)}, which takes the "
            f"{rounded(found.breaks_before)} breaks of {found.year} to the recorded {records.breaks:,g}. {held}"
        )
        yield Assumption("calibration_rate_factor", found.rate_factor, False, meaning)
    if found.minutes_before is not None and found.minutes_after is not None:
        meaning = (
            f"Every main is out for {rounded(found.duration_factor)} times its repair time, which takes the minutes "
            f"in outages of {'any length' if records.minutes else 'over 3 h'} from {rounded(found.minutes_before)} "
            f"to {rounded(found.minutes_after)}; the record is {records.minutes or records.minutes_over_3h:,g}. {held}"
        )
        yield Assumption("calibration_duration_factor", found.duration_factor, False, meaning)


def _zones(study: Study) -> Assumption:
    if study.zones is not None:
        return Assumption("zones", "stated", False, "Zones are as stated.")
    meaning = "Zones are pressure zones, bounded by pumps, pressure valves and closed links."
    return Assumption("zones", "pressure zones", True, meaning)


def _layers(study: Study) -> Iterator[Assumption]:
    """How a network was built from its layers."""
    if (layers := study.layers) is None:
        return
    for name, metres in layers.tolerances.items():
        yield Assumption(name, metres, name not in layers.inputs, layers.assumptions[name])
    if "diameters" in layers.assumptions:
        yield Assumption("diameters", "partly assumed", True, layers.assumptions["diameters"])
    if layers.left_out:
        counts = "; ".join(f"{reason} ({count:,})" for reason, count in layers.left_out.items())
        yield Assumption("left_out", sum(layers.left_out.values()), True, f"Left out of the layers are {counts}.")


def _closed_links(study: Study) -> Iterator[Assumption]:
    links = study.network.links
    if len(closed := links.index[links["closed"] & ~(links["switching_hours"] > 0)]):
        meaning = f"Nothing passes through {counted(len(closed), 'closed link')}: {listed(closed, 20)}."
        yield Assumption("closed_links", len(closed), False, meaning)


def _valve_trials(cut_sets: CutSets) -> Iterator[Assumption]:
    if not cut_sets.shut_areas.is_exact:
        study, count = cut_sets.study, cut_sets.trial_count
        drawn = f"Stuck valves are drawn in {count:,} trials, from seed {study.seed}."
        yield of_setting(study, "valve_trials", f"{drawn} Pairs take every valve as closing.")._replace(value=count)


def _rate_factors(assets: pd.DataFrame) -> Iterator[Assumption]:
    """The break rates that works have scaled down."""
    scaled = assets["rate_factor"][assets["rate_factor"] < 1]
    if len(scaled):
        factors = sorted(set(scaled.tolist()))
        by = ", ".join(f"{it:g}" for it in factors)
        meaning = f"Works have scaled the rate of {counted(len(scaled), _noun(assets))}, by {by}."
        yield Assumption("rate_factors", factors, factors == [Settings.replacement_factor], meaning)


def _main_type(study: Study, assets: pd.DataFrame) -> Iterator[Assumption]:
    """What a main of no stated type counts as, where the break model goes by that."""
    untyped = int((assets["transmission"].isna() & assets["rate_from"].isin(["model", "attributes"])).sum())
    if untyped and study.break_model.uses_age:
        which = f"{counted(untyped, _noun(assets))} not marked as transmission or distribution"
        yield Assumption("main_type", "distribution", True, f"{which} count as distribution mains.")
