"""Checks the register's risk by a short simulation, where a study has what the formulas cannot hold."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from faulttree import TreeError
from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY
from riskbase.notices import Notice, check_first, note, warning
from riskbase.options import option
from riskbase.phrases import Phrase, phrase
from riskbase.wording import either
from waterrisk.analyses.notices.values import figure
from waterrisk.risk.assets import flow_limits, repair_spreads
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.measures import PRESSURE_RISK
from waterrisk.risk.model import RiskModel
from waterrisk.simulation.run import MOST_YEARS, Run, failures_per_year, run
from waterrisk.simulation.world import world_of

_TOLERANCE = 0.25
# As a share of the demand: a third of a second a year.
_NO_RISK = 1e-8
# The check ends at this standard error, or once it has played so many failures that overlap others or draw on tanks.
_PRECISION, _MOST_STEPS = 0.04, 30_000
# A unit that is out for this share of the time may well be out together with two others.
_OFTEN_OUT = 0.002


class SelfCheck(NamedTuple):
    """What a short simulation adds to a result: entries for its summary, and notices."""

    figures: dict[str, float]
    notices: list[Notice]


def self_check(model: RiskModel) -> SelfCheck:
    """Simulate a study briefly, if it has anything that the register's formulas leave out."""
    cut_sets = model.cut_sets
    risk = model.risk - (model.total(PRESSURE_RISK) if cut_sets.pressure else 0.0)
    of_spread = list(_spread_not_counted(cut_sets, risk))
    if not (causes := list(_beyond_formulas(cut_sets, risk))):
        return SelfCheck({}, of_spread)
    world = world_of(cut_sets.study, cut_sets.assets, cut_sets.segments)
    try:
        years = min(ceil(20 * _MOST_STEPS / (failures_per_year(world) or 1)), MOST_YEARS)
        played = run(world, precision=_PRECISION, most_years=max(years, 16), most_steps=_MOST_STEPS)
    except TreeError as error:
        message = "The risk may be too low, as it leaves out {causes}. No simulation could check it: {error}"
        return SelfCheck({}, [warning("register_not_checked", message, causes=either(causes), error=error), *of_spread])
    values = {
        "register_m3_per_day": figure(risk),
        "simulated_m3_per_day": figure(played.risk),
        "standard_error_m3_per_day": figure(played.standard_error),
    }
    if differs(played, risk):
        notice = check_first(
            "register_differs_from_simulation",
            "A short simulation gives a risk of {simulated_m3_per_day} ± {standard_error_m3_per_day} m³/day, where the "
            "formulas here give {register_m3_per_day}. They leave out {causes}, which is the likely cause. Go by "
            "'waterrisk simulate', for each work too.",
            causes=either(causes),
            **values,
        )
    else:
        notice = note(
            "register_checked_by_simulation",
            "The formulas leave out {causes}. A short simulation with all that gives {simulated_m3_per_day} ± "
            "{standard_error_m3_per_day} m³/day, beside their {register_m3_per_day}.",
            causes=either(causes),
            **values,
        ).at("warning", when=played.standard_error > _TOLERANCE * risk)
    figures = {
        "simulated_risk_m3_per_day": played.risk,
        "simulated_standard_error_m3_per_day": played.standard_error,
        "simulation_finds_more": differs(played, risk) and played.risk > risk,
    }
    return SelfCheck(figures, [notice, *of_spread])


def differs(played: Run, risk: float) -> bool:
    """Whether a risk and a simulation's differ by over a quarter, and by more than chance would explain.

    A run that has seen few losses may have missed the large ones, so it cannot show that a risk is too high.
    """
    gap = abs(played.risk - risk)
    is_telling = played.risk > risk or played.standard_error < 0.1 * played.risk
    return is_telling and gap > _TOLERANCE * min(risk, played.risk) and gap > 2.5 * played.standard_error


def likely_causes(played: Run, cut_sets: CutSets) -> Phrase:
    """What a simulation held that the register does not."""
    causes = [phrase("the wait for a crew")] if played.player.world.crews else []
    return either([*causes, *_beyond_formulas(cut_sets, 0.0)] or [phrase("rare overlaps of failures")])


def _spread_not_counted(cut_sets: CutSets, risk: float) -> Iterator[Notice]:
    """Repairs that are taken to last just their mean, where a usual spread would make many outlast the tanks."""
    study, components, singles = cut_sets.study, cut_sets.components, cut_sets.singles
    if study.detention_rule == "distribution" or not len(singles := singles.where(singles.hours > 0)):
        return
    spreads = repair_spreads(study, cut_sets.assets, cut_sets.equipment, everywhere=True)
    of_equipment = components.unit[len(cut_sets.assets) :] - cut_sets.segments.with_pipes
    spreads = np.append(spreads[: len(cut_sets.assets)], spreads[len(cut_sets.assets) :][of_equipment])
    if components.sd_hours is not None and np.array_equal(spreads, components.sd_hours):
        return
    stored = replace(cut_sets, dry=singles, shared=singles.where(singles.hours < 0), shortfalls=None, pressure=None)
    more = RiskModel(replace(stored, components=replace(components, sd_hours=spreads))).risk - RiskModel(stored).risk
    if more > _TOLERANCE * risk and more > _NO_RISK * cut_sets.demand.sum():
        yield warning(
            "repair_spread_not_counted",
            "Some repairs are taken to last just their mean, so the tanks seem to outlast them. With a usual spread "
            "the risk would be about {with_spread_m3_per_day} m³/day, and not {register_m3_per_day}. {fix}",
            with_spread_m3_per_day=figure(risk + more),
            register_m3_per_day=figure(risk),
            fix=phrase(
                "State repair_sd_hours, which is 0 for a fixed time, or give {option}.",
                option=option("detention_rule", "distribution"),
            ),
        )


def _beyond_formulas(cut_sets: CutSets, risk: float) -> Iterator[Phrase]:
    """What a study has that the register leaves out, and that could matter beside this much risk."""
    study, has_tanks = cut_sets.study, bool(cut_sets.graph.tanks)
    has_link_limits = bool(np.isfinite(flow_limits(study, cut_sets.assets)).any())
    has_limits = has_link_limits or bool(np.isfinite(cut_sets.graph.capacity_m3_per_day).any())
    if has_link_limits:
        yield phrase("the limits of pumps and mains")
    if (has_tanks or has_limits) and (study.monthly_demand is not None or study.hourly_demand is not None):
        yield phrase("the peaks of demand")
    if has_tanks and has_limits:
        yield phrase("the time that tanks take to refill")
    time_out = cut_sets.components.time_out(cut_sets.graph.unit_count)
    often = time_out[time_out > _OFTEN_OUT]
    three_out = (often.sum() ** 3 - 3 * often.sum() * (often**2).sum() + 2 * (often**3).sum()) / 6
    if len(often) > 2 and three_out * cut_sets.demand.sum() > _TOLERANCE * risk:
        yield phrase("most ways for three or more parts to be out at once")
    if time_out.max(initial=0) > LARGEST_SAFE_UNAVAILABILITY:
        yield phrase("that a part cannot fail while it is out")
