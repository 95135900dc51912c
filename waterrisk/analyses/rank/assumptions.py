"""What a ranking or a plan assumes beyond the register."""

from typing import Any

import numpy as np

from riskbase.wording import counted
from waterrisk.analyses.assess.summary import assumptions, entries, idle_settings
from waterrisk.analyses.result import provenance
from waterrisk.risk.model import RiskModel
from waterrisk.risk.uncertainty import DRAWS
from waterrisk.scenarios import Reline
from waterrisk.scenarios.pipe_works import new_material
from waterrisk.scenarios.scenario import works_in
from waterrisk.study.customers import node_customers, node_zones
from waterrisk.study.economics import Economics
from waterrisk.study.model import Study


def closing_entries(base: RiskModel, warnings: list[str], *, is_drawn: bool = False) -> dict[str, Any]:
    """The last entries of a summary."""
    study, prices = base.study, base.study.economics
    by_age = (
        "A new pipe has its model's rate at age 0. Where its rate is stated, it"
        if study.break_model.uses_age
        else "A new pipe"
    )
    rows: list[tuple[str, Any, bool, str]] = [
        (
            "replacement_factor",
            study.replacement_factor,
            study.replacement_factor == Study.replacement_factor,
            f"{by_age} has {study.replacement_factor:g} of the old one's rate.",
        ),
        (
            "costs",
            "published curve" if prices.uses_curve else "table",
            prices.uses_curve and prices.curve_factor == 1,
            f"A foot of main costs {prices.curve_factor:g} × 1.1·D^1.24, with D in inches: a published curve, and not "
            "today's prices."
            if prices.uses_curve
            else "Mains cost what the table of unit costs says; a size that it lacks takes the next one up.",
        ),
    ]
    if material := new_material(study):
        rows.append(("new_material", material, not study.new_material, f"New mains are of {material}."))
    if any(isinstance(it, Reline) and it.factor is None for scenario in study.scenarios for it in works_in(scenario)):
        factor = study.reline_factor
        rows.append(
            ("reline_factor", factor, factor == Study.reline_factor, f"A relined pipe has {factor:g} of its rate.")
        )
    rows.append(("benefits", prices.values_benefits, not prices.values_benefits, _benefits(prices)))
    if prices.values_benefits:
        rate, years = prices.discount_rate, prices.appraisal_years
        rows.append(
            ("discount_rate", rate, rate == Economics.discount_rate, f"Money is discounted at {rate:.1%} a year.")
        )
        rows.append(
            ("appraisal_years", years, years == Economics.appraisal_years, f"Benefits count for {years} years.")
        )
    if is_drawn:
        rows.append(
            ("seed", study.seed, not study.seed, f"Intervals are of 95%, from {DRAWS} draws of the fitted rates.")
        )
    earlier = [*study.warnings, *base.cut_sets.warnings, *node_zones(study)[1], *node_customers(study)[1]]
    later = [f"In later years: {text}" for text in base.later_warnings if text not in earlier]
    return {
        "cut_set_order": base.cut_sets.order,
        "assumptions": {**entries(rows), **assumptions(base.cut_sets)},
        "warnings": [*warnings, *earlier, *later, *idle_settings(study), *_unpriced_repairs(base)],
        **provenance(study.files),
    }


def _unpriced_repairs(base: RiskModel) -> list[str]:
    prices = base.study.economics.price("repair", base.cut_sets.assets["diameter_mm"].to_numpy())
    unpriced = int(np.isnan(prices).sum())
    is_priced = base.study.economics.table is not None and "repair" in base.study.economics.table
    warning = f"No repair cost is counted for {counted(unpriced, 'pipe')} with no diameter to look it up by."
    return [warning] if is_priced and unpriced else []


def _benefits(prices: Economics) -> str:
    if not prices.values_benefits:
        return (
            "No money value is put on repairs or outages, so there is no benefit-cost ratio. Give them under [costs]."
        )
    values = {
        "a m³ not delivered": prices.water_per_m3,
        "a customer-hour": prices.customer_hour,
        "more for an hour of a critical customer": prices.critical_customer_hour,
        "a repair": prices.repair,
    }
    listed = prices.table is not None and "repair" in prices.table
    texts = [
        f"{value:,g} {'for ' * (not name.startswith('more'))}{name}"
        for name, value in values.items()
        if value is not None
    ]
    return f"Avoided costs are {', '.join([*texts, *['repairs as in the table'] * listed])}."
