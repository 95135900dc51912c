"""Describes a plan as projects: where each is, what it renews, what it costs and gains, and why it was chosen."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints
from reports.numbers import rounded
from riskbase.wording import listed
from waterrisk.analyses.plan.goal import Goal
from waterrisk.analyses.plan.search import Search, Solution
from waterrisk.risk.measures import BREAKS, MINUTES_OF_SUPPLY_LOST, TOTAL_RISK, YEARLY_COST, Measure
from waterrisk.scenarios.base import works_in
from waterrisk.study.customers import node_zones

_COLUMNS = "project year cost length_m benefit_cost_ratio work zone sizes_mm material laid breaks_per_year"
_COLUMNS += " reduction_m3_per_day customer_minutes_saved present_value present_cost net_benefit reason"
_COLUMNS += " breaks_saved_per_year"
# The column that orders a year's projects, by the objective.
_ORDER = {
    "water": "reduction_m3_per_day",
    "customers": "customer_minutes_saved",
    "money": "net_benefit",
    "breaks": "breaks_saved_per_year",
}
_SAVED = {"water": "m³ a day", "customers": "minutes a year for the average customer", "breaks": "breaks a year"}
_MARGINAL_RATIO = 1.2
_WORK_COLUMNS = ["year", "scenario", "cost", "reduction_m3_per_day", "project", "length_m"]


class Projects:
    """A plan as projects, whose gains add up to the plan's. `alone` is the risk that each scenario removes by itself.

    `table` has the projects and `works` their works. `pipes` has those that each project is on, by its number.
    """

    def __init__(self, search: Search, chosen: Solution, alone: Floats) -> None:
        self.search, self.chosen, self.study = search, chosen, search.base.study
        span, stretches = len(search.years), search.stretches
        self.assets, self.zones = stretches.assets, node_zones(self.study)
        self.money = search.money
        self.alone = stretches.savings(search.base.risk_function, self.study.year)
        self.gains = {
            column: search.shared_gains(chosen, goal)
            for column, goal in [
                ("reduction_m3_per_day", _last_year(TOTAL_RISK, span)),
                ("customer_minutes_saved", _last_year(MINUTES_OF_SUPPLY_LOST, span)),
                ("breaks_saved_per_year", _last_year(BREAKS, span)),
                ("present_value", self.money),
            ]
            if goal
        }
        assert YEARLY_COST.per_failure
        self.per_break = YEARLY_COST.per_failure(search.base.cut_sets)[: len(self.assets)]
        self.per_rate = search.base.function(YEARLY_COST).marginal(search.base.rates)[: len(self.assets)]
        self.lengths = {name: self.assets["length_m"].groupby(self.assets[name]).sum() for name in ("pipe", "asset")}
        self.rows_in_pipe = self.assets["pipe"].value_counts()

        entries = sorted(self._entries(alone), key=lambda it: (it["year"], -it[_ORDER[self.study.objective]]))
        entries = [it | {"project": number} for number, it in enumerate(entries, 1)]
        self.table = pd.DataFrame(entries, columns=_COLUMNS.split())
        self.pipes: dict[int, list[str]] = {it["project"]: it["pipes"] for it in entries}
        works = [{"year": it["year"], "project": it["project"], **work} for it in entries for work in it["works"]]
        self.works = pd.DataFrame(works, columns=_WORK_COLUMNS).sort_values(
            ["year", "project", "reduction_m3_per_day"], ascending=[True, True, False], ignore_index=True
        )

    def _entries(self, alone: Floats) -> Iterator[dict[str, Any]]:
        """A row for each project, with its `works` and `pipes` as well."""
        search = self.search
        for year, run in search.sites.projects(self.chosen.renewal_years):
            laying = float(search.renewal_costs[run].sum())
            gains = {column: float(values[run].sum()) for column, (values, _) in self.gains.items()}
            entry = self._valued(year, laying + search.sites.job, laying, gains) | self._mains(run)
            yield entry | {"reason": self._reason(entry, run), "works": list(self._works(run, entry["cost"]))}
        for place, (year, number) in enumerate(self.chosen.timetable):
            scenario, cost = search.scenarios[number], float(search.costs[number])
            gains = {column: float(values[place]) for column, (_, values) in self.gains.items()}
            entry = self._valued(year, cost, search.laying[number], gains)
            work = {"scenario": scenario.name, "cost": cost, "reduction_m3_per_day": alone[number]}
            pipes = self._pipes_of(number)
            texts = dict.fromkeys(["sizes_mm", "material", "laid"], "") | {"work": scenario.name}
            texts |= {"zone": self._zones(pipes), "reason": self._gain(entry)}
            yield entry | texts | {"pipes": pipes, "works": [work]}

    def _valued(self, year: int, cost: float, laying: float, gains: dict[str, float]) -> dict[str, Any]:
        """A project's year, cost and gains, and its present values if benefits have a price. `laying` is on mains."""
        entry = {"year": self.study.year + year, "cost": cost, **gains}
        if self.money:
            value, spent = gains["present_value"] + laying * self.money.kept[year], cost * self.money.spent[year]
            entry.update(present_value=value, present_cost=spent, net_benefit=value - spent)
            entry["benefit_cost_ratio"] = value / spent if spent else np.nan
        return entry

    def _mains(self, run: Ints) -> dict[str, Any]:
        """What a run is made of, with the longest main first."""
        rows = self.assets.iloc[run]
        lengths = rows["length_m"].groupby(rows["asset"]).sum().sort_values(ascending=False, kind="stable")
        pipes = rows["pipe"].unique().tolist()
        mains = [self._part_of(str(name), "asset", it) for name, it in lengths.items()]
        return {
            "work": f"renew {listed(mains, 4)}",
            "length_m": float(lengths.sum()),
            "zone": self._zones(pipes),
            "sizes_mm": _range(rows["diameter_mm"]),
            "material": ", ".join(sorted(set(rows["material"].dropna().astype(str)) - {""})),
            "laid": _range(rows["installed"]),
            "breaks_per_year": float(rows["breaks_per_year"].sum()),
            "pipes": pipes,
        }

    def _part_of(self, name: str, kind: str, length: float) -> str:
        return name if length >= self.lengths[kind][name] * (1 - 1e-9) else f"part of {name}"

    def _works(self, run: Ints, cost: float) -> Iterator[dict[str, Any]]:
        """A run's works: each whole pipe of a model, and otherwise each main. They share the site's cost by length."""
        rows = self.assets.iloc[run]
        is_whole = rows["pipe"].map(rows["pipe"].value_counts()) == rows["pipe"].map(self.rows_in_pipe)
        kinds = np.where(is_whole & (self.study.layers is None), "pipe", "asset")
        names = np.where(kinds == "pipe", rows["pipe"], rows["asset"])
        lengths, costs = rows["length_m"].to_numpy(), self.search.renewal_costs[run]
        shares = lengths / lengths.sum() if lengths.sum() else np.full(len(run), 1 / len(run))
        costs = costs + (cost - costs.sum()) * shares
        for name, kind in dict.fromkeys(zip(names, kinds, strict=True)):
            own = (names == name) & (kinds == kind)
            yield {
                "scenario": f"replace {self._part_of(name, kind, lengths[own].sum())}",
                "cost": costs[own].sum(),
                "reduction_m3_per_day": self.alone[run[own]].sum(),
                "length_m": lengths[own].sum(),
            }

    def _pipes_of(self, scenario: int) -> list[str]:
        """The pipes that a scenario names, or that end at a node that it names."""
        links, works = self.study.network.links, works_in(self.search.scenarios[scenario])
        names = [name for it in works for name in (*(getattr(it, "pipes", None) or ()), getattr(it, "link", None))]
        pipes = self.assets["pipe"][self.assets["pipe"].isin(names) | self.assets["asset"].isin(names)].unique()
        nodes = [getattr(it, key, None) for it in works for key in ("node", "other", "tank")]
        return list(pipes if len(pipes) else links.index[links["start"].isin(nodes) | links["end"].isin(nodes)])

    def _zones(self, pipes: list[str]) -> str:
        ends = self.study.network.links.loc[pipes, ["start", "end"]].to_numpy().ravel()
        names = sorted(set(self.zones.loc[ends]) - {""})
        return str(listed(names, 3))

    def _reason(self, entry: dict[str, Any], run: Ints) -> str:
        """How often the mains break, whom that puts out, and what renewing them gains."""
        breaks, base = entry["breaks_per_year"], self.search.base
        if not breaks:
            return self._gain(entry)
        rates = base.rates[run]
        out = rates @ base.customers_out[run] / rates.sum()
        often = (
            f"{rounded(breaks, 2)} breaks a year" if breaks > 0.5 else f"A break every {rounded(1 / breaks, 2)} years"
        )
        whom = f"each cutting off {out:,.0f} customers on average" if out >= 1.5 else "cutting off next to nobody"
        if not self.study.supply:
            return f"{often}. {self._gain(entry)}"
        text = f"{often}, {whom}. {self._gain(entry)}"
        if self.study.objective == "money" and (whole := rates @ self.per_rate[run]):
            share = rates @ self.per_break[run] / whole
            source = f"repairs and damage are {share:.0%}" if share >= 0.5 else f"outages are {1 - share:.0%}"
            text = f"{text[:-1]}; {source} of the saving."
        return text

    def _gain(self, entry: dict[str, Any]) -> str:
        """Say what a project gains, by the objective."""
        if self.study.objective == "money":
            ratio = entry["benefit_cost_ratio"]
            close = f" (marginal: not if benefits are {1 - 1 / ratio:.0%} lower)" if 1 < ratio < _MARGINAL_RATIO else ""
            if entry["net_benefit"] <= 0:
                return "Pays only together with the plan's other works."
            return f"Gains {entry['net_benefit']:,.0f} more than it costs{close}."
        column, what = _ORDER[self.study.objective], _SAVED[self.study.objective]
        for_money = f", or {rounded(1e6 * entry[column] / entry['cost'])} for each million" if entry["cost"] else ""
        return f"Saves {rounded(entry[column])} {what}{for_money}."


def _last_year(measure: Measure, span: int) -> Goal:
    """The goal that counts a measure in the plan's last year alone."""
    return Goal(measure, np.eye(span)[-1], np.zeros(span), np.zeros(span))


def _range(values: "pd.Series[float]") -> str:
    """Such as '150' or '100–200'; blank if none is known."""
    return "–".join(dict.fromkeys(f"{it:.0f}" for it in (values.min(), values.max()) if pd.notna(it)))
