"""The events and gates by which each unit fails, for generated fault trees."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from faulttree import CommonCause, Event, Gate, any_of
from faulttree.model import Node, inputs_first
from network.supply_tree import Names, tidy
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.plant import joined_trees


class Failures:
    """The events of each unit. Pipes keep their IDs as names, so those are claimed first."""

    def __init__(self, cut_sets: CutSets, names: Names) -> None:
        self.cut_sets, self.names = cut_sets, names
        assets = cut_sets.assets
        shared, wanted = pd.Index(cut_sets.link_of_asset).duplicated(keep=False), assets["pipe"].to_numpy(copy=True)
        wanted[shared] += "/" + assets["asset"].to_numpy()[shared]
        self.event_names = names.claim_all(_on_one_line(wanted.tolist()))
        self.rates = assets["breaks_per_year"].to_numpy()
        self._of_equipment: dict[int, tuple[str, float]] = {}
        first = cut_sets.segments.with_pipes
        for part, unit in enumerate(cut_sets.components.unit[len(assets) :].tolist(), len(assets)):
            if not (item := cut_sets.equipment[unit - first]).tree:
                name = names.claim(*_on_one_line([f"{item.kind}_{item.name}"]))
                self._of_equipment[part] = name, item.failures_per_year
        self._joined = joined = joined_trees(cut_sets.study, cut_sets.equipment, names.claim)
        self._attached = {n: joined.tops[it.kind, it.name] for n, it in enumerate(cut_sets.equipment, first) if it.tree}
        self._by_unit = np.argsort(cut_sets.components.unit, kind="stable")
        self._first = np.searchsorted(cut_sets.components.unit[self._by_unit], np.arange(cut_sets.graph.unit_count + 1))
        self.sizes = assets[["length_m", "diameter_mm"]].to_numpy()

    def common_causes(self, tops: Sequence[Gate]) -> list[CommonCause]:
        """The common-cause groups of the attached trees that stand under these tops. Their tree needs them."""
        nodes = set(inputs_first(tops)) if self._joined.common_causes else set()
        return [group for group in self._joined.common_causes if nodes.intersection(group.members)]

    def of(self, unit: int) -> Node:
        """A unit's attached tree; or the event of its one component; or else a gate over the events of them all."""
        if unit in self._attached:
            return self._attached[unit]
        events = [self._event(part) for part in self._by_unit[self._first[unit] : self._first[unit + 1]].tolist()]
        if len(events) == 1:
            return events[0]
        return Gate(self.names.claim(f"segment_{unit + 1}"), any_of(events), label=f"Segment {unit + 1} is shut off")

    def _event(self, part: int) -> Event:
        label, spreads = "", self.cut_sets.components.sd_hours
        if part < len(self.sizes) and np.isfinite(self.sizes[part]).all():
            label = "{:,.0f} m of {:.0f} mm".format(*self.sizes[part])
        name, rate = self._of_equipment.get(part) or (self.event_names[part], self.rates[part])
        return Event(
            name,
            rate_per_hour=tidy(rate) / HOURS_PER_YEAR,
            repair_hours=tidy(self.cut_sets.components.repair_hours[part]),
            repair_sd_hours=None if spreads is None else tidy(spreads[part]),
            label=label,
        )


def _on_one_line(names: list[str]) -> list[str]:
    """The names, with a space for each line break."""
    return names if "".join(names).isprintable() else [" ".join(name.splitlines()) for name in names]
