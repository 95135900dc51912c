"""What a plan refuses, warns of and assumes."""

from collections.abc import Iterator, Mapping

import pandas as pd

from failure_models.material_rates import MaterialModel
from failure_models.published_rates import StLouisModel
from reports.numbers import rounded
from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import phrase, written_as
from riskbase.wording import counted, listed
from waterrisk.analyses.assumptions import Assumption, of_setting
from waterrisk.analyses.notices import risk_notices
from waterrisk.analyses.notices.prices import require_prices
from waterrisk.analyses.notices.works import added_notices, named_by_work
from waterrisk.analyses.plan.baseline import MOST_BREAKS_FIRST
from waterrisk.analyses.plan.goal import NEXT_TO_NOTHING
from waterrisk.analyses.plan.stretches import SHORTEST_ALONE_M, Stretches
from waterrisk.analyses.rank.findings import works_unpriced
from waterrisk.errors import InputError
from waterrisk.risk.model import RiskModel
from waterrisk.study.model import Study

_AIMS = {
    "water": "The plan leaves least water undelivered, summed over its years.",
    "customers": "The plan leaves customers least time without water, summed over its years.",
    "money": "The plan has the greatest benefit less cost, in present values. It buys only what pays.",
    "breaks": "The plan leaves fewest breaks, summed over its years.",
}


def refuse_if_it_cannot_be_valued(study: Study, span: int) -> None:
    """Raises `InputError` if a plan by money has no prices to go by, or outlasts the years whose benefits count."""
    require_prices(study)
    if study.objective == "money" and span > study.economics.appraisal_years:
        raise InputError(
            f"a plan of {span} years is longer than the {study.economics.appraisal_years} years for which benefits "
            "count. Plan fewer years, or raise appraisal_years under [costs]."
        )


def refuse_if_nothing_to_buy(useful: pd.DataFrame, budget: float) -> None:
    """Raises `InputError` unless the budget buys one of the `useful` works."""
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


def project_notices(study: Study, projects: pd.DataFrame, assets: pd.DataFrame) -> Iterator[Notice]:
    """Why the projects that were bought may not be those that pay."""
    losing = int((projects["benefit_cost_ratio"] < 1).sum())
    # The default objective may be an oversight. Any other was chosen, and so is doubted only for a loss.
    is_usual = study.objective == ("water" if study.supply else "breaks")
    if study.values_benefits and (is_usual or (study.objective != "money" and losing)):
        total = counted(len(projects), "project")
        loss = phrase(" The cost is more than the benefit for {count:,} of {total}.", count=losing, total=total)
        yield warning(
            "prices_not_used",
            "The prices of repairs and outages were not used to choose the works, as the objective is {objective}."
            "{losing_count} To buy only what pays, use {option}.",
            objective=study.objective,
            losing_count=written_as(losing, loss if losing else ""),
            option=option("objective", "money"),
        )
    is_borrowed = isinstance(study.break_model, StLouisModel | MaterialModel)
    borrowed = assets["rate_from"].isin(["fallback", "model"] if is_borrowed else ["fallback"]).mean()
    if study.objective == "money" and borrowed >= 0.5:
        yield warning(
            "rates_are_borrowed",
            "The break rates of {share:.0%} of the mains come from a published model of another utility, and what pays "
            "depends on them. Before funding anything, give your own break history under [failures].",
            share=borrowed,
        )
    if study.economics.job is None and projects["length_m"].count() > 1:
        yield warning(
            "sites_unpriced",
            "No fixed cost is counted for a site, so the plan may scatter short lengths of main, and understates their "
            "cost. Give job under [costs].",
        )


def left_out_notices(study: Study, useful: pd.DataFrame, budget: float, rule: str | None) -> Iterator[Notice]:
    """The `useful` works that could not be considered, and the usual rule of thumb if that could not be used."""
    dear = useful[useful["cost"] > budget].sort_values("gain", ascending=False)["scenario"].unique()
    if len(dear):
        notice = warning(
            "works_too_dear",
            "A year's budget is too small for {count}, and money is not carried over: {works}.",
            count=counted(len(dear), "work"),
            works=listed(dear),
        )
        if not cuts_long_mains(study):
            notice = notice.within("{notice} With job under [costs], a long main is renewed in parts.")
        yield notice
    if unpriced := useful["scenario"][useful["cost"].isna()].tolist():
        yield works_unpriced(unpriced).within("{notice} They are left out.")
    if rule == MOST_BREAKS_FIRST:
        yield warning(
            "ages_not_known",
            "Most pipes have no year laid, so the plan is compared with 'highest break rate first' and not 'oldest "
            "first'.",
        )


def stub_notices(stretches: Stretches) -> Iterator[Notice]:
    """The mains that were too short to be offered."""
    if len(stubs := stretches.assets[stretches.is_stub]):
        yield warning(
            "short_mains_not_offered",
            "Nobody digs for a few metres, so {count} under {length_m:g} m are not offered. They have {share:.0%} of "
            "the breaks. To weigh them too, give the cost of a site as job under [costs].",
            count=counted(len(stubs), "main"),
            length_m=SHORTEST_ALONE_M,
            share=stubs["breaks_per_year"].sum() / (stretches.assets["breaks_per_year"].sum() or 1),
        )


def bought_notices(stages: Mapping[str, RiskModel], after: RiskModel, standing: list[Notice]) -> Iterator[Notice]:
    """What each scenario adds to the notices of the study before it; and then what the whole plan adds to all those.

    `stages` has the study after each scenario in turn, under the scenario's name.
    """
    known, added = list(standing), {}
    for name, model in stages.items():
        added[name] = added_notices(known, risk_notices(model))
        known += added[name]
    yield from named_by_work(added)
    for notice in added_notices(known, risk_notices(after)):
        yield notice.within("With the whole plan done: {notice}")


def cuts_long_mains(study: Study) -> bool:
    """Whether a main that costs more than a year's budget is always offered in parts."""
    return study.economics.job is not None or study.objective != "water"


def plan_assumptions(study: Study) -> Iterator[Assumption]:
    """What a plan assumes beyond a ranking, or in other words than it."""
    prices = study.economics
    yield of_setting(study, "objective", _AIMS[study.objective])
    if prices.job:
        yield of_setting(
            prices, "job", f"Each site costs {prices.job:,.10g}. Adjoining mains of one year share a site."
        )
    least = f"No project is bought that removes under {NEXT_TO_NOTHING:.1%} of what the best single renewal would."
    yield Assumption("least_project", NEXT_TO_NOTHING, True, least)
