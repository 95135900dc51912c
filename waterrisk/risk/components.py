"""All that can fail, and what is left of a failure after storage, by either detention rule."""

from dataclasses import dataclass

import numpy as np

from faulttree.lambda_tau import Outage, detained, outlasting, overlap, repairable, without
from network.arrays import Floats, Ints
from network.outages.cuts import PairCuts
from waterrisk.risk.grouping import Grouping

# Longer than any repair.
FOREVER_HOURS = 1e9


@dataclass(frozen=True, eq=False)
class Components:
    """All that can fail by itself: the assets, and then the equipment. A failure takes out the component's `unit`.

    `sd_hours` is None under the mean rule. Methods take components by number, and value them at a rate of 1.
    """

    unit: Ints
    rate_per_hour: Floats
    repair_hours: Floats
    sd_hours: Floats | None

    def longest_repairs(self, unit_count: int) -> Floats:
        """For each unit, the time that storage must last to cover it."""
        hours = self.repair_hours if self.sd_hours is None else np.full(len(self.unit), FOREVER_HOURS)
        return Grouping(self.unit, unit_count).largest(hours)

    def outage(self, components: Ints, hours: Floats) -> Outage:
        """What is left of each component's outage after its `hours` of storage."""
        hours = np.minimum(hours, FOREVER_HOURS)
        if self.sd_hours is None:
            return detained(repairable(1.0, self.repair_hours[components]), hours)
        return outlasting(1.0, self.repair_hours[components], self.sd_hours[components], hours)

    def extra_outage(self, pairs: PairCuts, first: Ints, second: Ints) -> Outage:
        """What each pair adds beyond each of its members alone.

        That is the time for which both have been out for the pair's hours, and neither for long enough to leave the
        nodes dry by itself.
        """

        def between(components: Ints, hours_alone: Floats) -> Outage:
            part = without(self.outage(components, pairs.hours), self.outage(components, hours_alone))
            return Outage(np.maximum(part.rate_per_hour, 0), np.maximum(part.unavailability, 0))

        return overlap(between(first, pairs.unit_hours), between(second, pairs.partner_hours))
