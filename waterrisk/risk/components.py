"""All that can fail, and what is left of a failure after storage, by either detention rule."""

from dataclasses import dataclass

import numpy as np

from faulttree.lambda_tau import Outage, detained, outlasting, overlap, repairable, without
from network.arrays import Floats, Ints
from network.outages.cuts import PairCuts
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.plant import Cause, Plant

# Longer than any repair.
FOREVER_HOURS = 1e9


@dataclass(frozen=True, eq=False)
class Components:
    """All that can fail by itself: the assets, and then the equipment. A failure takes out the component's `unit`.

    Equipment with a fault tree is a component for each of its causes. `cause_numbers` has each component's place in
    `plant.causes`, from 1, or else 0.

    `sd_hours` is None under the mean rule. Methods take components by number, and value them at a rate of 1.
    """

    unit: Ints
    rate_per_hour: Floats
    repair_hours: Floats
    sd_hours: Floats | None
    plant: Plant
    cause_numbers: Ints

    def cause_of(self, component: int) -> Cause | None:
        number = self.cause_numbers[component]
        return self.plant.causes[number - 1] if number else None

    def longest_repairs(self, unit_count: int) -> Floats:
        """For each unit, the time that storage must last to cover it."""
        hours = self.repair_hours if self.sd_hours is None else np.full(len(self.unit), FOREVER_HOURS)
        if self.plant.causes:
            of_causes = np.minimum([0, *map(self.plant.longest_hours, self.plant.causes)], FOREVER_HOURS)
            hours = np.where(self.cause_numbers, of_causes[self.cause_numbers], hours)
        return Grouping(self.unit, unit_count).largest(hours)

    def outage(self, components: Ints, hours: Floats) -> Outage:
        """What is left of each component's outage after its `hours` of storage.

        A cause with a shared event has none here, as it is not independent. `shared_terms` values it.
        """
        hours = np.minimum(hours, FOREVER_HOURS)
        outage = self._plain_outage(components, hours)
        if self.plant.causes and (is_cause := self.cause_numbers[components] > 0).any():
            cases = np.column_stack([components, np.broadcast_to(hours, is_cause.shape)])[is_cause]
            distinct, case = np.unique(cases, axis=0, return_inverse=True)
            left = np.array([self._cause_outage(int(component), after) for component, after in distinct.tolist()])
            outage.rate_per_hour[is_cause], outage.unavailability[is_cause] = left[case.ravel()].T
        return outage

    def _cause_outage(self, component: int, hours: float) -> list[float]:
        cause = self.cause_of(component)
        if cause is None or cause.is_shared or hours >= FOREVER_HOURS:
            return [0.0, 0.0]
        return [float(it) / self.rate_per_hour[component] for it in self.plant.after(cause, hours)]

    def _plain_outage(self, components: Ints, hours: Floats) -> Outage:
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
