"""The events and gates by which each unit fails, for generated fault trees."""

import numpy as np
import pandas as pd

from faulttree import Event, Gate, any_of
from faulttree.model import Node
from network.supply_tree import Names, tidy
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.cut_sets import CutSets


class Failures:
    """The events of each unit. Pipes keep their IDs as names, so those are claimed first."""

    def __init__(self, cut_sets: CutSets, names: Names) -> None:
        self.cut_sets, self.names = cut_sets, names
        assets = cut_sets.assets
        shared = assets["pipe"].duplicated(keep=False)
        wanted = [*assets["pipe"].mask(shared, assets["pipe"] + "/" + assets["asset"])]
        wanted += [f"{item.kind}_{item.name}" for item in cut_sets.equipment]
        self.event_names = [names.claim(" ".join(name.splitlines())) for name in wanted]
        self.parts_of = pd.Series(cut_sets.components.unit).groupby(cut_sets.components.unit).indices
        self.sizes = assets[["length_m", "diameter_mm"]].to_numpy()
        self.rates = [*assets["breaks_per_year"], *(item.failures_per_year for item in cut_sets.equipment)]

    def of(self, unit: int) -> Node:
        """The event of a unit with one component, or else a gate over the events of all of them."""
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
