"""The tables of the register: pipes, segments, equipment, nodes, zones and critical customers."""

from functools import cached_property

import numpy as np
import pandas as pd

from faulttree.lambda_tau import Outage
from network.arrays import Floats, ranges, totals_by
from reports.columns import whole_risk_column
from riskbase.units import HOURS_PER_YEAR
from waterrisk.analyses.assess.bands import band_columns
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.measures import encos, find_losses, reliability
from waterrisk.risk.terms import OutageTerms
from waterrisk.risk.uncertainty import draws_of, interval
from waterrisk.study.customers import node_customers, node_zones

RISK = "risk_m3_per_day"
# Under the distribution rule any storage is outlasted now and then; less often than this makes no cut set.
_LEAST_CUT_CHANCE = 1e-3


class Register:
    """Each table has the highest risk first."""

    def __init__(self, cut_sets: CutSets) -> None:
        self.cut_sets = cut_sets
        self.network = cut_sets.study.network
        self.zone_of_node, zone_warnings = node_zones(cut_sets.study)
        self.customers, customer_warnings = node_customers(cut_sets.study)
        self.warnings = [*cut_sets.warnings, *zone_warnings, *customer_warnings]
        self.terms = OutageTerms(cut_sets)
        self.losses = find_losses(cut_sets, self.terms, self.customers)
        count = len(cut_sets.assets)
        self._assets = cut_sets.assets.assign(
            segment=cut_sets.parts.unit[:count],
            demand_lost=self.losses.demand_lost[:count],
            customers_out=self.losses.customers_out[:count],
            risk=self.losses.risk[:count],
        )

    def risk_columns(self, grouping: Grouping, *, of_nodes: bool) -> dict[str, Floats]:
        """The risk of each group of assets or of nodes, with its pressure risk and 95% interval if any."""
        risk = grouping.total(
            self.losses.node_unavailability * self.cut_sets.demand if of_nodes else self._assets["risk"]
        )
        columns = {RISK: risk}
        if shortfall := self.cut_sets.shortfall:
            parts, demand = self.cut_sets.parts, self.cut_sets.demand
            by_part = (parts.rate_per_hour * shortfall.per_rate(parts, demand))[: len(self._assets)]
            short = grouping.total(
                shortfall.at_nodes(parts, parts.rate_per_hour, len(demand)) * demand if of_nodes else by_part
            )
            columns.update(pressure_risk_m3_per_day=short, total_risk_m3_per_day=risk + short)
            if not of_nodes:
                low = shortfall.by_unit(parts, self.customers[shortfall.node] * shortfall.newly_low)
                columns["customers_under_pressure"] = grouping.largest(low[: len(self._assets)])
        if not self._drawn:
            return columns
        low, high = interval([grouping.total(draw[of_nodes]) for draw in self._drawn], risk)
        return {**columns, "risk_low_m3_per_day": low, "risk_high_m3_per_day": high}

    @cached_property
    def _drawn(self) -> list[tuple[Floats, Floats]]:
        """For each draw of the rates, the risk of each asset and of each node."""
        draws, demand, terms = draws_of(self.cut_sets), self.cut_sets.demand, self.terms
        if draws is None:
            return []
        form = terms.form(demand)
        return [
            (
                form.shares(rates)[: len(self._assets)],
                terms.at_nodes(terms.outage.unavailability, rates, roughly=True) * demand,
            )
            for rates in draws.rates(self.cut_sets)
        ]

    @cached_property
    def pipes(self) -> pd.DataFrame:
        assets = self._assets
        numbers, names = pd.factorize(assets["pipe"])
        by_pipe = Grouping(numbers, len(names))
        # A pipe of several assets is described by its longest.
        longest = assets.assign(number=numbers).sort_values(["number", "length_m"], ascending=[True, False])
        longest = longest.drop_duplicates("number").reset_index(drop=True)
        rate = by_pipe.total(assets["breaks_per_year"])
        pipes = pd.DataFrame(
            {
                "pipe": names,
                "segment": longest["segment"] + 1,
                "length_m": by_pipe.total(assets["length_m"]),
                "diameter_mm": longest["diameter_mm"],
                "material": longest["material"].where(longest["material"].notna(), ""),
                "installed": longest["installed"].astype("Int64"),
                "breaks_per_year": rate,
                "rate_from": longest["rate_from"],
                "repair_hours": by_pipe.mean(assets["repair_hours"], assets["breaks_per_year"]),
                "demand_lost_m3_per_day": by_pipe.largest(assets["demand_lost"].to_numpy()),
                "customers_out": by_pipe.largest(assets["customers_out"].to_numpy()),
                **self.risk_columns(by_pipe, of_nodes=False),
            }
        )
        turn = pipes["segment"].map(self.segments.set_index("segment")["reinforcement_order"])
        queue = pd.DataFrame({"turn": turn, "rate": -rate}).dropna().sort_values(["turn", "rate"], kind="stable")
        pipes["reinforcement_order"] = _places(queue.index, len(pipes))
        return _ranked(
            pipes.assign(**band_columns(self.cut_sets.study, rate, pipes[whole_risk_column(pipes)].to_numpy()))
        )

    @cached_property
    def segments(self) -> pd.DataFrame:
        assets, segments = self._assets, self.cut_sets.segments
        by_segment = Grouping(assets["segment"].to_numpy(), segments.with_pipes)
        rate = by_segment.total(assets["breaks_per_year"])
        customers_out = by_segment.mean(assets["customers_out"], assets["breaks_per_year"])
        demand_lost = by_segment.mean(assets["demand_lost"], assets["breaks_per_year"])
        demand = self.cut_sets.demand
        beyond = demand_lost - totals_by(segments.of_node, demand, segments.count)[: segments.with_pipes]
        expected_out = encos(rate, rate * customers_out)
        table = pd.DataFrame(
            {
                "segment": np.arange(segments.with_pipes) + 1,
                "pipe_count": by_segment.total((~assets["pipe"].duplicated()).astype(float)).astype(np.int64),
                "length_m": by_segment.total(assets["length_m"]),
                "breaks_per_year": rate,
                "reliability": reliability(rate),
                "is_cut_set": by_segment.largest(self.losses.cut_chance_if_closing[: len(assets)]) >= _LEAST_CUT_CHANCE,
                "demand_lost_m3_per_day": demand_lost,
                "unintended_isolation_m3_per_day": np.where(beyond > 1e-12 * demand.sum(), beyond, 0.0),
                "customers_out": customers_out,
                "encos": expected_out,
                **self.risk_columns(by_segment, of_nodes=False),
            }
        )
        queue = table[expected_out > 0].sort_values("encos", ascending=False, kind="stable")
        return _ranked(table.assign(reinforcement_order=_places(queue.index, len(table))))

    @cached_property
    def equipment(self) -> pd.DataFrame:
        first = len(self._assets)
        table = pd.DataFrame(
            self.cut_sets.equipment, columns=["kind", "equipment", "failures_per_year", "repair_hours"]
        )
        table = table[["equipment", "kind", "failures_per_year", "repair_hours"]].assign(
            demand_lost_m3_per_day=self.losses.demand_lost[first:],
            customers_out=self.losses.customers_out[first:],
            risk_m3_per_day=self.losses.risk[first:],
        )
        return _ranked(table)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        nodes, segments = self.network.nodes, self.cut_sets.segments
        demand = nodes["demand_m3_per_day"].to_numpy()
        table = pd.DataFrame(
            {
                "node": nodes.index,
                "kind": nodes["kind"].to_numpy(),
                "zone": self.zone_of_node.to_numpy(),
                "segment": pd.Series(segments.of_node + 1, dtype="Int64").where(segments.of_node < segments.with_pipes),
                "supplied": self.cut_sets.supplied,
                "demand_m3_per_day": demand,
                "customers": self.customers,
                **_outage_columns(self.losses.node_rate_per_hour, self.losses.node_unavailability),
                **self.risk_columns(Grouping(np.arange(len(nodes)), len(nodes)), of_nodes=True),
            }
        )
        return _ranked(table)

    @cached_property
    def zones(self) -> pd.DataFrame:
        """Outages are those of the zone's average customer, so that risk = rate × duration × demand."""
        supplied, losses = self.cut_sets.supplied, self.losses
        numbers, names = pd.factorize(self.zone_of_node)
        by_zone = Grouping(numbers, len(names))
        demand = self.cut_sets.demand
        customers = self.customers * supplied
        table = pd.DataFrame(
            {
                "zone": names,
                "demand_m3_per_day": by_zone.total(demand),
                "customers": by_zone.total(customers),
                **_outage_columns(
                    by_zone.mean(losses.node_rate_per_hour, demand), by_zone.mean(losses.node_unavailability, demand)
                ),
                "customer_minutes_lost": by_zone.mean(losses.node_unavailability, customers) * HOURS_PER_YEAR * 60,
                **self.risk_columns(by_zone, of_nodes=True),
            }
        )
        return _ranked(table[table["zone"] != ""])

    @cached_property
    def critical_customers(self) -> pd.DataFrame:
        """A row for each part whose failure alone cuts a customer off; one with no `pipe` if there is none."""
        cut_sets, parts = self.cut_sets, self.cut_sets.parts
        names = np.array([*self._assets["pipe"], *(item.name for item in cut_sets.equipment)], dtype=object)
        kinds = np.array(["pipe"] * len(self._assets) + [item.kind for item in cut_sets.equipment], dtype=object)
        by_unit = np.argsort(parts.unit, kind="stable")
        first = np.searchsorted(parts.unit[by_unit], np.arange(cut_sets.graph.unit_count + 1))
        rows: list[tuple[object, ...]] = []
        for customer in cut_sets.study.critical_customers:
            cuts = cut_sets.singles.touching(self.network.nodes.index[cut_sets.nodes] == customer.node)
            cases = cut_sets.chances[:, cuts.unit].tocoo()
            places, case = ranges(first[cases.row], np.diff(first)[cases.row])
            part, row = by_unit[places], cases.col[case].astype(np.intp)
            rates = parts.rate_per_hour[part] * cases.data[case]
            outage = Outage(*(rates * figure for figure in cut_sets.outage(cuts.where(row), part)))
            found = pd.DataFrame(
                {"pipe": names[part], "kind": kinds[part], "hours": cuts.hours[row], **outage._asdict()}
            )
            found = (
                found.groupby(["pipe", "kind"], sort=False)
                .agg({"hours": "min", **dict.fromkeys(Outage._fields, "sum")})
                .reset_index()
            )
            found = found.sort_values("unavailability", ascending=False, kind="stable")
            rows += [(*customer, *it) for it in found.itertuples(index=False)] or [
                (*customer, "", "", np.nan, 0.0, 0.0)
            ]
        table = pd.DataFrame(rows, columns=["customer", "node", "pipe", "kind", "storage_hours", "rate", "down"])
        rate, down = (table.pop(name).to_numpy(dtype=np.float64) for name in ("rate", "down"))
        return table.assign(**_outage_columns(rate, down))


def _outage_columns(rate_per_hour: Floats, unavailability: Floats) -> dict[str, Floats]:
    hours = np.divide(unavailability, rate_per_hour, out=np.zeros(len(rate_per_hour)), where=rate_per_hour > 0)
    return {"outages_per_year": rate_per_hour * HOURS_PER_YEAR, "outage_hours": hours}


def _places(queue: "pd.Index[int]", count: int) -> "pd.Series[int]":
    """Each row's place in a queue, from 1; blank for a row that is not in it."""
    return pd.Series(np.arange(1, len(queue) + 1), index=queue, dtype="Int64").reindex(range(count))


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(whole_risk_column(table), ascending=False, kind="stable", ignore_index=True)
