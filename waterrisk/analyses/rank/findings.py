"""What a ranking, a plan and the long view all assume beyond the register, and what they all warn of."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from failure_models.material_rates import MaterialModel
from riskbase.notices import Notice, warning
from riskbase.wording import counted, listed
from waterrisk.analyses.assumptions import Assumption, as_entries, intervals, of_setting, risk_assumptions
from waterrisk.analyses.notices import risk_notices
from waterrisk.analyses.notices.assets import asset_notices
from waterrisk.analyses.notices.self_check import self_check
from waterrisk.analyses.notices.service import service_notices
from waterrisk.analyses.notices.works import added_notices
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.model import RiskModel
from waterrisk.risk.uncertainty import Draws
from waterrisk.scenarios import Reline
from waterrisk.scenarios.base import works_in
from waterrisk.scenarios.pipe_works import new_material, renewed
from waterrisk.study.economics import Economics
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study

_GOES_BY = {
    "water": "the water undelivered",
    "customers": "the minutes of supply that the average customer loses",
    "money": "net present value",
    "breaks": "the breaks that they save",
}


def closing_entries(base: RiskModel, own: Iterable[Assumption] = (), *, draws: Draws | None = None) -> dict[str, Any]:
    """The last entries of the summary. A command's `own` assumptions come first, and replace any of the same name."""
    first = as_entries(own)
    assumptions = {**first, **as_entries(works_assumptions(base, draws=draws)), **first}
    return {"cut_set_order": base.cut_sets.settled["order"], "assumptions": assumptions}


def standing_notices(base: RiskModel, last_year: int | None = None) -> list[Notice]:
    """The notices of the study with nothing done: today, and in `last_year` or else the last that was looked at."""
    if last_year:
        base.rates_in(last_year)
    later = []
    if base.later_assets:
        today = list(asset_notices(base.study, base.cut_sets.assets, base.cut_sets.model_notices))
        later = [it for it in asset_notices(base.study, *base.later_assets) if it not in today]
    later = [it.within("In later years: {notice}") for it in later]
    return [*self_check(base).notices, *risk_notices(base, service_notices(base), later)]


def renewed_mains_notices(study: Study, known: list[Notice]) -> list[Notice]:
    """What the break and repair models add to the `known` notices when they rate each main as if it were new."""
    _, of_models = rated_assets(replace(study, assets=renewed(study, inventory(study), None, None)))
    # No new main has a history of its own, so it is no fault that the model knows none of them.
    notices = [it for it in of_models if it.code != "no_ids_in_fitted_model"]
    return [it.within("For renewed mains: {notice}") for it in added_notices(known, notices)]


def works_assumptions(base: RiskModel, *, draws: Draws | None = None) -> list[Assumption]:
    """What works do and cost, and then all that the risk rests on. `draws` are those of any intervals."""
    study = base.study
    own = [*_objective(study), _replacement(study), _costs(study.economics), *_materials(study), *_benefits(study)]
    return [*own, *intervals(study, draws), *risk_assumptions(base.cut_sets)]


def works_unpriced(names: list[str]) -> Notice:
    """The notice of some works whose cost is not known."""
    return warning(
        "works_unpriced",
        "The cost is not known for {count}: {works}. Give the pipes a length and a diameter, the work its price under "
        "[costs], or the scenario a cost of its own.",
        count=counted(len(names), "work"),
        works=listed(names),
    )


def _replacement(study: Study) -> Assumption:
    """How often a new pipe breaks."""
    which = "A new pipe"
    if study.break_model.uses_age:
        which = "A new pipe has its model's rate at age 0. Where its rate is stated, it"
    elif isinstance(study.break_model, MaterialModel):
        which = "A new pipe of a named material has the rate of that. Any other"
    return of_setting(study, "replacement_factor", f"{which} has {study.replacement_factor:g} of the old one's rate.")


def _costs(prices: Economics) -> Assumption:
    if not prices.uses_curve:
        meaning = "Mains cost what the table of unit costs says; a size that it lacks takes the next one up."
        return Assumption("costs", "table", False, meaning)
    meaning = (
        f"A foot of main costs {prices.curve_factor:g} × 1.1·D^1.24, with D in inches: a published curve, and not "
        "today's prices."
    )
    return Assumption("costs", "published curve", prices.curve_factor == 1, meaning)


def _materials(study: Study) -> Iterator[Assumption]:
    """What new mains are made of, and what lining does, where either applies."""
    if material := new_material(study):
        yield Assumption("new_material", material, not study.new_material, f"New mains are of {material}.")
    if any(isinstance(it, Reline) and it.factor is None for scenario in study.scenarios for it in works_in(scenario)):
        yield of_setting(study, "reline_factor", f"A relined pipe has {study.reline_factor:g} of its rate.")


def money_values(study: Study) -> Assumption:
    """What outages, repairs and damage are worth."""
    prices = study.economics
    if not study.values_benefits:
        unpriced = "No money value is put on repairs or outages, so there is no benefit-cost ratio."
        return Assumption("benefits", False, True, f"{unpriced} Give them under [costs].")
    values = {
        "for a m³ not delivered": prices.water_per_m3,
        "for a customer-hour": prices.customer_hour,
        "more for an hour of a critical customer": prices.critical_customer_hour,
        "for a repair": None if prices.lists_repairs else prices.repair,
        "for a break's damage to others": prices.damage,
    }
    texts = [f"{value:,.10g} {name}" for name, value in values.items() if value is not None]
    if prices.lists_repairs:
        texts.append("repairs as in the table")
    texts += prices.damage_near
    if any(it is not None and it.filter(["damage_cost"]).count().any() for it in (study.network.links, study.assets)):
        texts.append("damage as a pipe states it, where it does")
    return Assumption("benefits", True, False, f"Avoided costs are {', '.join(texts)}. Nothing else has a price.")


def _objective(study: Study) -> Iterator[Assumption]:
    """What works are judged by, and the prices that only some studies use."""
    prices = study.economics
    yield of_setting(study, "objective", f"Works go by {_GOES_BY[study.objective]}.")
    if prices.job is not None:
        yield of_setting(prices, "job", f"Each site costs {prices.job:,.10g}, beside the work done there.")
    if study.objective == "money":
        meaning = (
            f"A new main loses its worth evenly over {prices.main_life_years} years. What is left at the end of the "
            "appraisal counts as a benefit."
        )
        yield of_setting(prices, "main_life_years", meaning)


def _benefits(study: Study) -> Iterator[Assumption]:
    """What avoided outages and repairs are worth, and how that is discounted."""
    prices = study.economics
    yield money_values(study)
    if not study.values_benefits:
        return
    yield of_setting(prices, "discount_rate", f"Money is discounted at {prices.discount_rate:.1%} a year.")
    yield of_setting(prices, "appraisal_years", f"Benefits count for {prices.appraisal_years} years.")
