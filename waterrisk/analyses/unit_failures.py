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
        shared = assets["pipe"].duplicated(keep=False)
        wanted = [*assets["pipe"].mask(shared, assets["pipe"] + "/" + assets["asset"])]
        self.event_names = dict(enumerate(names.claim(" ".join(name.splitlines())) for name in wanted))
        self.rates = dict(enumerate(assets["breaks_per_year"]))
        first = cut_sets.segments.with_pipes
        for part, unit in enumerate(cut_sets.components.unit[len(assets) :].tolist(), len(assets)):
            if not (item := cut_sets.equipment[unit - first]).tree:
                self.event_names[part] = names.claim(" ".join(f"{item.kind}_{item.name}".splitlines()))
                self.rates[part] = item.failures_per_year
        self._joined = joined = joined_trees(cut_sets.study, cut_sets.equipment, names.claim)
        self._attached = {n: joined.tops[it.kind, it.name] for n, it in enumerate(cut_sets.equipment, first) if it.tree}
        self.parts_of = pd.Series(cut_sets.components.unit).groupby(cut_sets.components.unit).indices
        self.sizes = assets[["length_m", "diameter_mm"]].to_numpy()

    def common_causes(self, tops: Sequence[Gate]) -> list[CommonCause]:
        """The common-cause groups of the attached trees that stand under these tops. Their tree needs them."""
        nodes = set(inputs_first(tops)) if self._joined.common_causes else set()
        return [group for group in self._joined.common_causes if nodes.intersection(group.members)]

    def of(self, unit: int) -> Node:
        """A unit's attached tree; or the event of its one component; or else a gate over the events of them all."""
        if unit in self._attached:
            return self._attached[unit]
        events = [self._event(int(part)) for part in self.parts_of[unit]]
        if len(events) == 1:
            return events[0]
        return Gate(self.names.claim(f"segment_{unit + 1}"), any_of(events), label=f"Segment {unit + 1} is shut off")

    def _event(self, part: int) -> Event:
        label, spreads = "", self.cut_sets.components.sd_hours
        if part < len(self.sizes) and np.isfinite(self.sizes[part]).all():
            label = "{:,.0f} m of {:.0f} mm".format(*self.sizes[part])
        return Event(
            self.event_names[part],
            rate_per_hour=tidy(self.rates[part]) / HOURS_PER_YEAR,
            repair_hours=tidy(self.cut_sets.components.repair_hours[part]),
            repair_sd_hours=None if spreads is None else tidy(spreads[part]),
            label=label,
        )
