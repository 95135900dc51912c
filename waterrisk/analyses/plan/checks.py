"""What a plan refuses, warns of and assumes."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from failure_models import published
from reports.numbers import rounded
from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.analyses.assumptions import Assumption, of_setting
from waterrisk.analyses.notices.prices import should_go_by_money
from waterrisk.analyses.plan.goal import NEXT_TO_NOTHING
from waterrisk.analyses.rank.assumptions import works_unpriced
from waterrisk.errors import InputError
from waterrisk.study.model import Study
from waterrisk.study.settings import DEFAULT_BREAK_MODEL

_AIMS = {
    "water": "The plan leaves least water undelivered, summed over its years.",
    "customers": "The plan leaves customers least time without water, summed over its years.",
    "money": "The plan has the greatest benefit less cost, in present values. It buys only what pays.",
}


@dataclass(frozen=True, eq=False)
class Findings:
    """`useful` has the `scenario`, `cost` and `gain` of each work on offer that would do some good."""

    study: Study
    budget: float
    useful: pd.DataFrame
    projects: pd.DataFrame
    assets: pd.DataFrame

    @property
    def borrowed_share(self) -> float:
        """The share of the assets that are rated by the default model."""
        is_default = type(self.study.break_model) is type(published(DEFAULT_BREAK_MODEL))
        return float(self.assets["rate_from"].isin(["fallback", "model"] if is_default else ["fallback"]).mean())


def refuse_if_it_cannot_be_valued(study: Study, span: int) -> None:
    if study.objective != "money":
        return
    if not study.values_benefits:
        raise InputError(
            f"{option('objective', 'money')} needs a price on what works avoid. Under [costs], give at least one of "
            "repair, damage, customer_hour and water_per_m3."
        )
    if span > study.economics.appraisal_years:
        raise InputError(
            f"a plan of {span} years is longer than the {study.economics.appraisal_years} years for which benefits "
            "count. Plan fewer years, or raise appraisal_years under [costs]."
        )


def refuse_if_nothing_to_buy(useful: pd.DataFrame, budget: float) -> None:
    if useful.empty:
        raise InputError("no work would remove any risk, so there is nothing to plan. Add scenarios to the study.")
    if useful["cost"].isna().all():
        raise InputError(f"no plan can be made without costs. {works_unpriced(useful['scenario'].tolist())}")
    if useful["cost"].min() > budget:
        cheapest = useful.sort_values("cost").iloc[0]
        raise InputError(
            f"a budget of {budget:,.6g} a year buys nothing that removes risk. The cheapest such work is "
            f"'{cheapest['scenario']}', at {rounded(cheapest['cost'])}. Raise the budget, or check the costs' currency."
        )


def prices_not_used(found: Findings) -> str | None:
    study, ratios = found.study, found.projects["benefit_cost_ratio"]
    losing = int((ratios < 1).sum())
    if not should_go_by_money(study, losing):
        return None
    loss = f" The cost is more than the benefit for {losing:,} of {counted(len(ratios), 'project')}." if losing else ""
    return (
        f"The prices of repairs and outages were not used to choose the works, as the objective is {study.objective}."
        f"{loss} To buy only what pays, use {option('objective', 'money')}."
    )


def sites_are_free(found: Findings) -> str | None:
    if found.study.economics.job is not None or found.projects["length_m"].count() < 2:
        return None
    return (
        "No fixed cost is counted for a site, so the plan may scatter short lengths of main, and understates their "
        "cost. Give job under [costs]."
    )


def works_too_dear(found: Findings) -> str | None:
    dear = found.useful[found.useful["cost"] > found.budget].sort_values("gain", ascending=False)["scenario"].unique()
    if not len(dear):
        return None
    text = (
        f"A year's budget is too small for {counted(len(dear), 'work')}, and money is not carried over: {listed(dear)}."
    )
    return text if cuts_long_mains(found.study) else f"{text} With job under [costs], a long main is renewed in parts."


def works_left_out(found: Findings) -> str | None:
    unpriced = works_unpriced(found.useful["scenario"][found.useful["cost"].isna()].tolist())
    return unpriced and f"{unpriced} They are left out."


def rates_are_borrowed(found: Findings) -> str | None:
    """A check that what is said to pay, or not to, rests on the utility's own breaks."""
    if found.study.objective != "money" or found.borrowed_share < 0.5:
        return None
    return (
        f"The break rates of {found.borrowed_share:.0%} of the mains come from a published model of another utility, "
        "and what pays depends on them. Before funding anything, give your own break history under [failures]."
    )


CHECKS = [prices_not_used, rates_are_borrowed, sites_are_free, works_too_dear, works_left_out]


def cuts_long_mains(study: Study) -> bool:
    """Whether a main that costs more than a year's budget is always offered in parts."""
    return study.economics.job is not None or study.objective != "water"


def plan_assumptions(study: Study) -> Iterator[Assumption]:
    prices = study.economics
    yield of_setting(study, "objective", _AIMS[study.objective])
    if prices.job:
        yield of_setting(
            prices, "job", f"Each site costs {prices.job:,.10g}. Adjoining mains of one year share a site."
        )
    least = f"No project is bought that removes under {NEXT_TO_NOTHING:.1%} of what the best single renewal would."
    yield Assumption("least_project", NEXT_TO_NOTHING, True, least)
