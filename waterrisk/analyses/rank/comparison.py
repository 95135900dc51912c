"""Compares works with doing nothing: scenarios by an assessment of each, and replacements all at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints
from waterrisk.analyses.rank.replacements import Replacements
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.measures import SERVICE, TOTAL_RISK, VOLUMES, YEARLY_COST, Measure
from waterrisk.risk.model import RiskModel
from waterrisk.risk.uncertainty import Draws, interval
from waterrisk.scenarios import Scenario
from waterrisk.scenarios.base import cost_of
from waterrisk.study.customers import node_zones

# Each step assesses every scenario that is left again.
MOST_STEPS = 20
_TOP = 10
# Differences this small, as a share of the whole risk, are rounding.
_NOISE = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """What each of some works would cost and save. Arrays have a figure for each name.

    `reductions` are of the total risk, and `saved` has those of the other measures that a ranking shows. `drawn` has a
    row of reductions for each draw of the rates. `order` takes the works in turn, each removing most after those
    before it, and `step_reductions` is what each then removes.
    """

    names: list[str]
    costs: Floats
    reductions: Floats
    saved: Mapping[Measure, Floats]
    encos_reductions: Floats
    present_values: Floats | None
    by_zone: pd.DataFrame
    drawn: Floats | None
    order: Ints
    step_reductions: Floats

    def table(self, risk: float) -> pd.DataFrame:
        """The ranking, with the greatest reduction first. `risk` is the total with nothing done."""
        reductions = np.where(np.abs(self.reductions) > _NOISE * risk, self.reductions, 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            per_cost = np.where(self.costs > 0, 1 / self.costs, np.nan)
        steps = pd.DataFrame(
            {
                "step": pd.array(np.arange(len(self.order)) + 1, dtype="Int64"),
                "step_reduction_m3_per_day": self.step_reductions,
                "cumulative_reduction_m3_per_day": np.cumsum(self.step_reductions),
                "cumulative_cost": np.cumsum(self.costs[self.order]),
            },
            index=self.order,
        )
        table = pd.DataFrame(
            {
                "scenario": pd.Series(self.names, dtype=object),
                "risk_m3_per_day": np.maximum(risk - reductions, 0),
                "reduction_m3_per_day": reductions,
                "cost": self.costs,
                "reduction_per_million": reductions * per_cost * 1e6,
                "encos_reduction": self.encos_reductions,
                **self._saved_columns(SERVICE),
            }
        )
        table = table.join(steps).assign(**self._saved_columns(VOLUMES))
        if self.present_values is not None:
            table = table.assign(present_value=self.present_values, benefit_cost_ratio=self.present_values * per_cost)
        if self.drawn is not None:
            low, high = interval(self.drawn, reductions)
            tenth = np.sort(self.drawn, axis=1)[:, [-min(_TOP, len(self.names))]]
            in_top = (self.drawn >= tenth) & (self.drawn > _NOISE * risk)
            table = table.assign(
                reduction_low_m3_per_day=low, reduction_high_m3_per_day=high, top_ten_share=in_top.mean(axis=0)
            )
        table = table.sort_values("reduction_m3_per_day", ascending=False, kind="stable", ignore_index=True)
        table.insert(0, "rank", np.arange(len(table)) + 1)
        return table

    def _saved_columns(self, measures: Sequence[Measure]) -> dict[str, Floats]:
        return {str(it.saved_column): self.saved[it] for it in measures if it in self.saved}


def _ranked_measures(base: RiskModel) -> list[Measure]:
    return [it for it in (*SERVICE, *base.volumes) if it.saved_column]


def appraisal(base: RiskModel) -> list[tuple[int, float]]:
    """Each year whose benefits count, with its discount; none if the study puts no value on them."""
    prices = base.study.economics
    discounts = prices.discounts(prices.appraisal_years).tolist() if base.study.values_benefits else []
    return [(base.study.year + number, discount) for number, discount in enumerate(discounts)]


def compare_replacements(base: RiskModel, draws: Draws | None) -> Comparison:
    """Compare the replacement of each pipe by itself."""
    each, year = Replacements(base), base.study.year
    names = [f"replace {pipe}" for pipe in each.pipes]
    zones = node_zones(base.study).to_numpy()
    by_zone = []
    for zone in pd.unique(zones[base.cut_sets.demand > 0]):
        savings = each.savings(base.function(TOTAL_RISK, zones == zone), year)
        by_zone.append(_zone_rows(names, zone, savings, base.risk))
    values = [
        discount * each.savings(base.function(YEARLY_COST), later, later - year) for later, discount in appraisal(base)
    ]
    order, step_reductions = each.steps()
    return Comparison(
        names=names,
        costs=each.costs,
        reductions=each.savings(base.risk_function, year),
        saved={it: each.savings(base.function(it), year) for it in _ranked_measures(base)},
        encos_reductions=each.encos_savings(),
        present_values=np.sum(values, axis=0) if values else None,
        by_zone=_joined(by_zone),
        drawn=each.drawn_savings(draws) if draws else None,
        order=order,
        step_reductions=step_reductions,
    )


def compare_scenarios(
    base: RiskModel, scenarios: Sequence[Scenario], draws: Draws | None, *, in_steps: bool
) -> Comparison:
    """Compare scenarios, by an assessment of each. `in_steps` also takes them in turn, which costs many more."""
    models = [base.of(scenario.apply(base.study)) for scenario in scenarios]
    names = [scenario.name for scenario in scenarios]
    numbers, zones = pd.factorize(node_zones(base.study))

    def zone_risks(model: RiskModel) -> Floats:
        # A source that a scenario adds comes last, has no demand, and may go in any zone.
        labels = np.pad(numbers, (0, len(model.cut_sets.demand) - len(numbers)))
        return model.by_nodes(TOTAL_RISK, Grouping(labels, len(zones)))

    def drawn_risks(model: RiskModel) -> Floats:
        assert draws
        return np.array([model.risk_function.total(rates) for rates in draws.rates(model.cut_sets)])

    def present_cost(model: RiskModel) -> float:
        return sum(discount * model.total(YEARLY_COST, year) for year, discount in appraisal(base))

    by_zone = zone_risks(base) - np.reshape([zone_risks(it) for it in models], (-1, len(zones)))
    order, step_reductions = _steps(base, scenarios, models) if in_steps else ([], [])
    return Comparison(
        names=names,
        costs=np.array([cost_of(scenario, base.study) for scenario in scenarios], dtype=np.float64),
        reductions=base.risk - np.array([it.risk for it in models]),
        saved={it: base.total(it) - np.array([model.total(it) for model in models]) for it in _ranked_measures(base)},
        encos_reductions=base.encos.sum() - np.array([it.encos.sum() for it in models]),
        present_values=present_cost(base) - np.array([present_cost(it) for it in models]) if appraisal(base) else None,
        by_zone=_joined(
            [_zone_rows(names, zone, savings, base.risk) for zone, savings in zip(zones, by_zone.T, strict=True)]
        ),
        drawn=drawn_risks(base)[:, None] - np.column_stack([drawn_risks(it) for it in models])
        if draws and models
        else None,
        order=np.array(order, dtype=np.intp),
        step_reductions=np.array(step_reductions, dtype=np.float64),
    )


def _steps(base: RiskModel, scenarios: Sequence[Scenario], first: list[RiskModel]) -> tuple[list[int], list[float]]:
    """The scenarios in turn, each removing most risk after those before it."""
    order: list[int] = []
    removed = []
    current, options = base, dict(enumerate(first))
    while options:
        best = min(options, key=lambda number: options[number].risk)
        order.append(best)
        removed.append(current.risk - options[best].risk)
        current = options.pop(best)
        if len(order) == MOST_STEPS:
            break
        options = {number: current.of(scenarios[number].apply(current.study)) for number in options}
    return order, removed


def _zone_rows(names: list[str], zone: str, savings: Floats, risk: float) -> pd.DataFrame:
    rows = np.flatnonzero(np.abs(savings) > _NOISE * risk)
    return pd.DataFrame({"scenario": [names[row] for row in rows], "zone": zone, "reduction_m3_per_day": savings[rows]})


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([it for it in tables if len(it)] or [_zone_rows([], "", np.empty(0), 0)])
    return table.sort_values("reduction_m3_per_day", ascending=False, kind="stable", ignore_index=True)
