"""A plan's figures: by year, by budget, and beside the rules of thumb."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints
from waterrisk.analyses.plan.baseline import by_rule, rules_of_thumb
from waterrisk.analyses.plan.schedule import NEVER
from waterrisk.analyses.plan.search import Search, Solution, Timetable
from waterrisk.risk.measures import BREAKS, MINUTES_OF_SUPPLY_LOST, SERVICE
from waterrisk.risk.model import RiskModel

# A plan that spends less than this share of its budget is also compared with spending all of it.
_NEARLY_ALL = 0.8


class Figures:
    """Works out a plan's tables and its summary.

    `solutions` has a plan for each of several budgets, and `models` each year of the one for `budget`.
    """

    def __init__(
        self, search: Search, solutions: Mapping[float, Solution], budget: float, models: list[RiskModel]
    ) -> None:
        self.search, self.solutions, self.budget, self.models = search, solutions, budget, models
        self.study, self.span, self.chosen = search.base.study, len(search.years), solutions[budget]
        self.money = search.money
        self.rules = rules_of_thumb(search.stretches)
        self.rule = next(iter(self.rules), None)
        self.idle = search.levels((), search.untouched)
        self._idle_cost = search.total((), search.untouched, self.money) if self.money else np.nan
        self._by_rule: dict[tuple[str, bytes], Ints] = {}

    def _rule_years(self, rule: str, budgets: Floats) -> Ints:
        if (key := (rule, budgets.tobytes())) not in self._by_rule:
            self._by_rule[key] = by_rule(self.rules[rule], self.search.stretches.costs, self.search.sites, budgets)
        return self._by_rule[key]

    def _same_money(self, budget: float) -> Floats:
        """What a rule may spend in each year: the budget or, where the plan buys only what pays, what that spends."""
        if self.study.objective != "money":
            return np.full(self.span, budget, dtype=np.float64)
        return self.search.spending(self.solutions[budget].timetable, self.solutions[budget].renewal_years)

    def _baseline(self, budget: float) -> Ints:
        """The year of each renewal under the usual rule of thumb, for the money that the plan has at a budget."""
        assert self.rule
        return self._rule_years(self.rule, self._same_money(budget))

    def _net_benefit(self, timetable: Timetable, years: Ints) -> float:
        return self._idle_cost - self.search.total(timetable, years, self.money) if self.money else np.nan

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """For each year: what is spent, and the risk with the plan, by the usual rule and with nothing done."""
        search, chosen = self.search, self.chosen
        spent = search.spending(chosen.timetable, chosen.renewal_years)
        usual = self._baseline(self.budget) if self.rule else None
        scenarios = np.bincount(np.array([year for year, _ in chosen.timetable], dtype=np.intp), minlength=self.span)
        return pd.DataFrame(
            {
                "year": search.years,
                "cost": spent,
                "risk_m3_per_day": [model.risk for model in self.models],
                "do_nothing_m3_per_day": self.idle,
                "baseline_m3_per_day": search.levels((), usual) if usual is not None else np.nan,
                "unspent": np.maximum(self.budget - spent, 0),
                "projects": search.sites.counts(chosen.renewal_years, self.span) + scenarios,
                "breaks_per_year": [model.total(BREAKS) for model in self.models],
                "do_nothing_breaks_per_year": search.levels((), search.untouched, BREAKS),
                "baseline_breaks_per_year": search.levels((), usual, BREAKS) if usual is not None else np.nan,
            }
        )

    def by_budget(self) -> pd.DataFrame:
        """For each budget, starting with none: the means over the plan's years, and the net benefit."""
        search = self.search

        def row(timetable: Timetable, years: Ints) -> list[float]:
            minutes, breaks = (search.levels(timetable, years, it).mean() for it in (MINUTES_OF_SUPPLY_LOST, BREAKS))
            return [search.levels(timetable, years).mean(), minutes, self._net_benefit(timetable, years), breaks]

        idle = row((), search.untouched)
        plans = [idle, *(row(it.timetable, it.renewal_years) for it in self.solutions.values())]
        table = pd.DataFrame(
            plans, columns=["risk_m3_per_day", "minutes_of_supply_lost", "net_benefit", "breaks_per_year"]
        )
        of_rule = ["baseline_m3_per_day", *(f"baseline_{it}" for it in table.columns[1:])]
        table[of_rule] = [idle, *(row((), self._baseline(it)) for it in self.solutions)] if self.rule else np.nan
        table = table.assign(budget=[0.0, *self.solutions], do_nothing_m3_per_day=self.idle.mean())
        first = ["budget", "risk_m3_per_day", "baseline_m3_per_day", "do_nothing_m3_per_day"]
        return table[[*first, *table.columns.drop(first)]]

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The plan, each rule of thumb for the same money, and doing nothing. Levels are those of the last year."""
        same, whole = self._same_money(self.budget), np.full(self.span, self.budget, dtype=np.float64)
        rows = [self._outcome("this plan", self.chosen.timetable, self.chosen.renewal_years)]
        rows += [self._outcome(it, (), self._rule_years(it, same)) for it in self.rules if same.any()]
        if same.sum() < _NEARLY_ALL * whole.sum():
            rows += [self._outcome(f"{it}, whole budget", (), self._rule_years(it, whole)) for it in self.rules]
        return pd.DataFrame([*rows, self._outcome("do nothing", (), self.search.untouched)])

    def _outcome(self, name: str, timetable: Timetable, years: Ints) -> dict[str, Any]:
        """A row of the comparison."""
        search = self.search
        return {
            "approach": name,
            "cost": float(search.spending(timetable, years).sum()),
            "projects": int(search.sites.counts(years, self.span).sum()) + len(timetable),
            "length_m": float(search.stretches.assets["length_m"][years != NEVER].sum()),
            "risk_m3_per_day": float(search.levels(timetable, years)[-1]),
            "minutes_of_supply_lost": float(search.levels(timetable, years, MINUTES_OF_SUPPLY_LOST)[-1]),
            "net_benefit": self._net_benefit(timetable, years),
            "breaks_per_year": float(search.levels(timetable, years, BREAKS)[-1]),
        }

    def _best_not_bought(self) -> dict[str, Any] | None:
        """Of the mains that the plan leaves, the one that would return most for its cost by itself."""
        returns = np.where(self.chosen.renewal_years == NEVER, self.search.returns_alone(), 0)
        if returns[best := int(returns.argmax())] <= 0:
            return None
        return {"main": self.search.stretches.assets["asset"].iloc[best], "benefit_cost_ratio": float(returns[best])}

    def summary(self) -> dict[str, Any]:
        """The headline figures. `gap` is how far the plan's gain may fall short of the most that any plan gains."""
        search, chosen, by_year, model = self.search, self.chosen, self.by_year, self.models[-1]
        last, idle = by_year.iloc[-1], search.total((), search.untouched)
        gained, most = idle - chosen.total, idle - chosen.least
        is_best = chosen.is_best or most <= 1e-12 * abs(idle)
        figures: dict[str, Any] = {
            "name": self.study.name,
            "year": self.study.year,
            "years": self.span,
            "objective": self.study.objective,
            "budget": self.budget,
            "cost": float(by_year["cost"].sum()),
            "unspent": float(by_year["unspent"].sum()),
            "projects": int(by_year["projects"].sum()),
            "risk_before_m3_per_day": search.base.risk,
            "risk_m3_per_day": float(last["risk_m3_per_day"]),
            "do_nothing_m3_per_day": float(last["do_nothing_m3_per_day"]),
            "reduction_m3_per_day": float(last["do_nothing_m3_per_day"] - last["risk_m3_per_day"]),
            "mean_risk_m3_per_day": float(by_year["risk_m3_per_day"].mean()),
            "baseline": self.rule,
            "baseline_m3_per_day": float(last["baseline_m3_per_day"]) if self.rule else None,
            "is_best": bool(is_best),
            "gap": 0.0 if is_best else max(float(1 - gained / most), 0.0) if np.isfinite(most) and gained else None,
            **model.totals([*model.volumes[1:], *SERVICE, BREAKS]),
        }
        if self.money:
            net = self._net_benefit(chosen.timetable, chosen.renewal_years)
            cost = float(self.money.spent @ by_year["cost"])
            figures.update(present_value=net + cost, present_cost=cost, net_benefit=net)
            figures["benefit_cost_ratio"] = (net + cost) / cost if cost else None
            figures["life_left_value"] = search.life_left(chosen.timetable, chosen.renewal_years, self.money)
        if self.study.objective == "money":
            figures["best_not_bought"] = self._best_not_bought()
        compared = self.comparison.astype(object).where(self.comparison.notna(), None)
        return {**figures, "comparison": compared.to_dict("records")}
