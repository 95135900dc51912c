"""What is doubtful in a study's prices. Each check takes its cut sets."""

import numpy as np

from riskbase.options import option
from riskbase.wording import counted, grave, listed
from waterrisk.errors import InputError
from waterrisk.risk.cut_sets import CutSets
from waterrisk.study.model import DAMAGES, Study


def require_prices(study: Study) -> None:
    """Raises `InputError` if the study goes by money, and puts no price on anything that a failure does."""
    if study.objective == "money" and not study.values_benefits:
        raise InputError(
            f"{study.name}: {option('objective', 'money')} needs a price on what failures do, and there is none. Under "
            "[costs] in a study file, give any of repair, damage, customer_hour, critical_customer_hour and "
            "water_per_m3."
        )


def placeholder_prices(study: Study) -> str | None:
    """For a result that rests on the cost of laying mains."""
    prices = study.economics
    if not prices.uses_curve or prices.curve_factor != 1:
        return None
    return grave(
        f"The prices of mains are placeholders, about a tenth of real ones: a published curve gives "
        f"{prices.price('pipe', np.array([200.0]))[0]:.0f} a metre for 200 mm. So works look far cheaper, and a budget "
        "goes far further, than they will. Under [costs], give a table of your own prices or a curve_factor."
    )


def should_go_by_money(study: Study, losing: int = 0) -> bool:
    """Whether to say that failures have prices which the works do not go by. `losing` works were bought at a loss.

    Water is the default objective, and may be an oversight. Customers are chosen, so that is doubted only for a loss.
    """
    return study.values_benefits and (study.objective == "water" or (study.objective == "customers" and losing > 0))


def prices_not_used(study: Study) -> str | None:
    """For a ranking that goes by water, though failures have prices."""
    if not should_go_by_money(study):
        return None
    return (
        "The prices of repairs, damage and outages were not used to order the works, which go by the water "
        f"undelivered. The first may not pay. To go by what pays, give {option('objective', 'money')}."
    )


def sites_unpriced(study: Study) -> str | None:
    """For a ranking that goes by money."""
    if study.objective != "money" or study.economics.job is not None:
        return None
    return "A site has no fixed cost, so small works seem to pay better than they will. Give job under [costs]."


def repairs_unpriced(cut_sets: CutSets) -> str | None:
    """A check that a table of repair costs covers every asset."""
    prices = cut_sets.study.economics
    unpriced = int(np.isnan(prices.price("repair", cut_sets.assets["diameter_mm"].to_numpy())).sum())
    if not (unpriced and prices.lists_repairs):
        return None
    return f"No repair cost is counted for {counted(unpriced, 'pipe')} with no diameter to look it up by."


def damage_unpriced(cut_sets: CutSets) -> str | None:
    """A check that, where some pipes state their damage, all have some figure."""
    study, assets = cut_sets.study, cut_sets.assets
    lacking = assets["asset"][assets[DAMAGES].isna().all(axis=1)].unique()
    if not (len(lacking) and study.prices_damage and study.economics.damage is None):
        return None
    return (
        f"No damage to others is counted for {counted(len(lacking), 'pipe')} with no damage_cost: {listed(lacking)}. "
        "Fill it in, or give damage under [costs]."
    )


def left_out_of_money(cut_sets: CutSets) -> str | None:
    """A check that a study which goes by money has a price for each thing that its failures do."""
    study, prices = cut_sets.study, cut_sets.study.economics
    is_short = cut_sets.pressure or cut_sets.shortfalls
    lacks = {
        "repairs (repair)": not prices.prices_repairs,
        "damage to others (damage)": not study.prices_damage,
        "customers' time without water (customer_hour)": prices.customer_hour is None and prices.water_per_m3 is None,
        "the outages of critical customers, beyond those of any other (critical_customer_hour)": (
            study.critical_customers and prices.critical_customer_hour is None
        ),
        "water lost to low pressure or small sources (water_per_m3)": is_short and prices.water_per_m3 is None,
    }
    missing = [name for name, is_missing in lacks.items() if is_missing]
    if study.objective != "money" or not missing:
        return None
    return (
        f"The risk in money leaves out what has no price: {'; '.join(missing)}. Give each under [costs], or 0 if it "
        "costs nothing."
    )


def equipment_repairs_unpriced(cut_sets: CutSets) -> str | None:
    if cut_sets.study.objective != "money" or not cut_sets.equipment:
        return None
    return "The risk in money of pumps, valves and sources is that of their outages alone: mending them has no price."


CHECKS = (left_out_of_money, repairs_unpriced, damage_unpriced, equipment_repairs_unpriced)
