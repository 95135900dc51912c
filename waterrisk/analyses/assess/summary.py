"""The headline figures of an assessment, and every assumption behind them."""

from datetime import date
from typing import Any

import numpy as np

from failure_models import RepairClasses, published
from network.valves.layout import valve_table
from network.valves.trials import standard_error
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import counted
from waterrisk.analyses.assess.bands import matrix_entry, risk_matrix
from waterrisk.analyses.assess.register import Register
from waterrisk.analyses.result import provenance
from waterrisk.risk.closures import Closures
from waterrisk.risk.cut_sets import MOST_UNITS_FOR_PAIRS, CutSets
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.measures import reliability
from waterrisk.risk.valves import reliability_entry, trial_count
from waterrisk.study.model import DEFAULT_BREAK_MODEL, USE_PER_HEAD_LITRES_PER_DAY, Study

STORAGE_MEANINGS = {
    "volume": "Tanks in a cut-off area drain at mean demand, from their initial to their minimum level.",
    "none": "Tanks hold no water; they only pass it on.",
    "unlimited": "Tanks never run dry.",
}
_RULE_MEANINGS = {
    "mean": "Storage shortens each mean repair time; an outage that it covers is not counted.",
    "distribution": "Repair times are lognormal, and each repair that outlasts the storage counts. Where no standard "
    "deviation is stated, it is in the same proportion to the mean as in the pipe's diameter class.",
}


def summarise(register: Register) -> dict[str, Any]:
    cut_sets, losses = register.cut_sets, register.losses
    study, parts = cut_sets.study, cut_sets.parts
    demand = study.network.nodes["demand_m3_per_day"].to_numpy()
    customers = register.customers * cut_sets.supplied
    per_customer = customers / (customers.sum() or 1)
    everyone = Grouping(np.zeros(len(demand), dtype=np.intp), 1)
    cutting_per_year = float(parts.rate_per_hour @ losses.cut_chance) * HOURS_PER_YEAR
    return {
        "name": study.name,
        **{name: float(total[0]) for name, total in register.risk_columns(everyone, of_nodes=True).items()},
        **_sampling_error(register),
        "risk_from_pairs_m3_per_day": losses.pair_risk,
        "system_reliability": float(reliability(cutting_per_year)),
        "encos": float(register.segments["encos"].sum()),
        "customer_minutes_lost": float(per_customer @ losses.node_unavailability) * HOURS_PER_YEAR * 60,
        "outages_per_customer_per_year": float(per_customer @ losses.node_rate_per_hour) * HOURS_PER_YEAR,
        "cut_set_order": cut_sets.order,
        "year": study.year,
        "demand_m3_per_day": float(demand[cut_sets.supplied].sum()),
        "unsupplied_demand_m3_per_day": float(demand[~cut_sets.supplied].sum()),
        "customers": float(customers.sum()),
        "breaks_per_year": float(cut_sets.assets["breaks_per_year"].sum()),
        "supply_cuts_per_year": cutting_per_year,
        "pipe_count": len(register.pipes),
        "segment_count": len(register.segments),
        "cut_set_segment_count": int(register.segments["is_cut_set"].sum()),
        "rates_from": {str(name): count for name, count in cut_sets.assets["rate_from"].value_counts().items()},
        "risk_matrix": risk_matrix(study, register.pipes),
        "data_quality": _data_quality(cut_sets),
        "assumptions": {**assumptions(cut_sets), **entries([matrix_entry(study), _crs_entry(study)])},
        "warnings": [*study.warnings, *register.warnings, *idle_settings(study), *_crs_warnings(study)],
        **provenance(study.files),
    }


def _data_quality(cut_sets: CutSets) -> list[dict[str, Any]]:
    """How much of each kind of data there is."""
    assets, study = cut_sets.assets, cut_sets.study
    nodes = study.network.nodes
    served = nodes.index[nodes["demand_m3_per_day"] > 0]
    known: dict[str, Any] = {
        "Pipes with a length": assets["length_m"] > 0,
        "Pipes with a diameter": assets["diameter_mm"] > 0,
        "Pipes with a material": assets["material"].notna() & (assets["material"] != ""),
        "Pipes with a year laid": assets["installed"].notna(),
        "Pipes with a stated break rate": assets["rate_from"] == "stated",
        "Pipes with a stated repair time": assets["repair_from"] == "stated",
        "Nodes with coordinates": nodes["x"].notna() & nodes["y"].notna(),
        "Nodes with demand that water reaches": cut_sets.supplied[nodes["demand_m3_per_day"] > 0],
        "Nodes with demand and a customer count": served.isin(list(study.customers or ())),
    }
    return [{"data": name, "known": int(flags.sum()), "of": len(flags)} for name, flags in known.items()]


def _crs_entry(study: Study) -> tuple[str, Any, bool, str]:
    meaning = (
        f"Coordinates are in {study.crs.upper()}."
        if study.crs
        else "No coordinate system is stated, so a GIS will take those of the GeoJSON files as degrees. Give --crs."
    )
    return "crs", study.crs, not study.crs, meaning


def _sampling_error(register: Register) -> dict[str, float]:
    cut_sets = register.cut_sets
    if cut_sets.spread.is_exact:
        return {}
    by_batch = register.terms.by_batch(cut_sets.demand, cut_sets.parts.rate_per_hour)
    return {"risk_standard_error_m3_per_day": float(standard_error(by_batch))}


def _crs_warnings(study: Study) -> list[str]:
    beyond = (study.network.nodes[["x", "y"]].abs() > [180, 90]).any(axis=None)
    if (study.crs or "").upper() == "EPSG:4326" and beyond:
        return [
            "The coordinate system is EPSG:4326, but the coordinates are no degrees. Give the model's own with --crs."
        ]
    return []


def idle_settings(study: Study) -> list[str]:
    """A warning if pressures were set but not asked for."""
    names = ("required_pressure_m", "minimum_pressure_m", "pressure_by_demand", "at")
    if study.hydraulics or all(getattr(study, name) == getattr(Study, name) for name in names):
        return []
    return ["A pressure or a time is set, but pressure was not counted. To count it, give --hydraulics."]


def assumptions(cut_sets: CutSets) -> dict[str, dict[str, Any]]:
    study, assets, network = cut_sets.study, cut_sets.assets, cut_sets.study.network
    valves = len(valve_table(network)) * network.has_valves
    rates, repairs = assets["rate_from"].value_counts(), assets["repair_from"].value_counts()
    noun = "pipe" if assets["pipe"].is_unique else "asset"

    def origins(counts: Any, model: str) -> str:
        sources = {
            "stated": "as stated",
            "history": "from their own history",
            "attributes": "from their attributes",
            "model": f"from {model}",
            "fallback": "from the St. Louis regression",
        }
        fitted = f" The model is {model}." if "history" in counts or "attributes" in counts else ""
        return (
            "; ".join(f"{counted(counts[key], noun)} {words}" for key, words in sources.items() if key in counts)
            + "."
            + fitted
        )

    served = int((network.nodes["demand_m3_per_day"] > 0).sum())
    per_head = study.use_per_head_litres_per_day
    pairs = (
        "Single failures and pairs of failures are counted." if cut_sets.order == 2 else "Only single failures count."
    )
    rows: list[tuple[str, Any, bool, str]] = [
        (
            "break_model",
            "stated" if list(rates.index) == ["stated"] else study.break_model.description,
            "model" in rates and study.break_model == published(DEFAULT_BREAK_MODEL),
            origins(rates, study.break_model.description),
        ),
        (
            "repair_model",
            study.repair_model.description if "model" in repairs else "stated",
            "model" in repairs and study.repair_model == RepairClasses(),
            origins(repairs, study.repair_model.description),
        ),
        ("year", study.year, study.year == date.today().year, f"Ages count to {study.year}."),
        (
            "valves",
            valves,
            not network.has_valves,
            f"Segments are bounded by {counted(valves, 'valve')}."
            if network.has_valves
            else "With no valve data, each pipe is its own segment. That is optimistic.",
        ),
        reliability_entry(study),
        ("storage", study.storage, study.storage == "volume", STORAGE_MEANINGS[study.storage]),
        (
            "detention_rule",
            study.detention_rule,
            study.detention_rule == "mean",
            _RULE_MEANINGS[study.detention_rule],
        ),
        (
            "cut_set_order",
            cut_sets.order,
            study.order is None,
            f"{pairs} By default, pairs are counted in networks of up to {MOST_UNITS_FOR_PAIRS:,} segments.",
        ),
        (
            "failing_equipment",
            len(cut_sets.equipment),
            not cut_sets.equipment,
            f"Pumps, valves and sources that can fail as well as pipes: {len(cut_sets.equipment):,}."
            if cut_sets.equipment
            else "Only pipes fail. Pumps, valves and sources are always available.",
        ),
        (
            "demand",
            "mean",
            True,
            f"Demand is the mean, at {counted(served, 'node')}. A node has water if any path reaches it.",
        ),
        (
            "use_per_head_litres_per_day",
            round(per_head, 2),
            per_head == USE_PER_HEAD_LITRES_PER_DAY,
            f"{'Customers' if study.customers is None else 'Customers that are not counted'} are estimated as demand "
            f"÷ {per_head:,.0f} litres a day.",
        ),
        (
            "zones",
            "pressure zones" if study.zones is None else "stated",
            study.zones is None,
            "Zones are pressure zones, bounded by pumps, pressure valves and closed links."
            if study.zones is None
            else "Zones are as stated.",
        ),
    ]
    if not cut_sets.spread.is_exact:
        count = trial_count(study)
        meaning = (
            f"Stuck valves are drawn in {count:,} trials, from seed {study.seed}. Pairs take every valve as closing."
        )
        rows.append(("valve_trials", count, study.valve_trials is None, meaning))
    if changed := int(assets["rate_factor"].between(0, 1, inclusive="left").sum()):
        factors = sorted(set(assets["rate_factor"][assets["rate_factor"] < 1].tolist()))
        meaning = (
            f"Works have scaled the rate of {counted(changed, noun)}, by {', '.join(f'{it:g}' for it in factors)}."
        )
        rows.append(("rate_factors", factors, factors == [Study.replacement_factor], meaning))
    untyped = int(np.sum(assets["transmission"].isna() & assets["rate_from"].isin(["model", "attributes"])))
    if untyped and study.break_model.uses_age:
        meaning = f"{counted(untyped, noun)} not marked as transmission or distribution count as distribution mains."
        rows.append(("main_type", "distribution", True, meaning))
    return {**entries(rows), **(pressure_assumptions(study, cut_sets.shortfall.closures) if cut_sets.shortfall else {})}


def pressure_assumptions(study: Study, closures: Closures) -> dict[str, dict[str, Any]]:
    required, minimum = study.required_pressure_m, study.minimum_pressure_m
    more = ", or from 0.1·Q² m where that is higher" * study.pressure_by_demand
    state = f"Demands, tank levels and link states are those of the intact run at {closures.clock}"
    return entries(
        [
            (
                "required_pressure_m",
                required,
                required == Study.required_pressure_m,
                f"Demand is met in full from {required:g} m{more}.",
            ),
            ("minimum_pressure_m", minimum, not minimum, f"Nothing is delivered at {minimum:g} m or less."),
            ("at", closures.clock, study.at is None, f"{state}{', its peak' * (study.at is None)}."),
        ]
    )


def entries(rows: list[tuple[str, Any, bool, str]]) -> dict[str, dict[str, Any]]:
    return {name: {"value": value, "is_default": default, "meaning": text} for name, value, default, text in rows}
