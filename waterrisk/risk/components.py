"""All that can fail, and what is left of a failure after storage, by the study's detention rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from faulttree.lambda_tau import Outage, detained, outlasting, repairable
from network.arrays import Floats, Ints, totals_by
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.plant import Cause, Plant

# Longer than any repair.
FOREVER_HOURS = 1e9


@dataclass(frozen=True, eq=False)
class Components:
    """All that can fail by itself: the assets, and then the equipment. A failure takes out the component's `unit`.

    Equipment with a fault tree is a component for each of its causes. `cause_numbers` has each component's place in
    `plant.causes`, from 1, or else 0.

    `sd_hours` is 0 for a repair that lasts just its mean, and None if all do.
    Methods take components by number, and value them at a rate of 1.
    """

    unit: Ints
    rate_per_hour: Floats
    repair_hours: Floats
    sd_hours: Floats | None
    plant: Plant
    cause_numbers: Ints

    @cached_property
    def _groups(self) -> tuple[Ints, Ints]:
        spreads = [] if self.sd_hours is None else [self.sd_hours]
        return distinct_rows([*spreads, self.cause_numbers, self.repair_hours, self.unit])

    @property
    def group(self) -> Ints:
        """Each component's group. Those of one unit with the same repair time differ only in rate, and so form one."""
        return self._groups[0]

    @property
    def examples(self) -> Ints:
        """One component of each group."""
        return self._groups[1]

    def by_group(self, rates: Floats) -> Floats:
        """The rate of each group, from that of each component."""
        return totals_by(self.group, rates, len(self.examples))

    def groups_of_units(self, unit_count: int) -> "csr_array[np.float64]":
        """A row for each unit, with 1 for each of its groups."""
        count = len(self.examples)
        return csr_array((np.ones(count), (self.unit[self.examples], np.arange(count))), shape=(unit_count, count))

    def cause_of(self, component: int) -> Cause | None:
        """The cut set of an attached tree that a component stands for, if it does."""
        number = self.cause_numbers[component]
        return self.plant.causes[number - 1] if number else None

    def time_out(self, unit_count: int) -> Floats:
        """The share of the time for which each unit is out."""
        return totals_by(self.unit, repairable(self.rate_per_hour, self.repair_hours).unavailability, unit_count)

    def lasting(self, units: Sequence[int], hours: Floats) -> Floats:
        """The share of the time for which any of some units has been out for longer than each of the hours."""
        of_units = self._groups_of_units
        groups = np.concatenate([of_units.indices[of_units.indptr[it] : of_units.indptr[it + 1]] for it in units])
        out = self.outage(np.tile(self.examples[groups], len(hours)), np.repeat(hours, len(groups))).unavailability
        return np.asarray(np.reshape(out, (len(hours), -1)) @ self._group_rates[groups])

    @cached_property
    def _groups_of_units(self) -> "csr_array[np.float64]":
        return self.groups_of_units(int(self.unit.max()) + 1)

    @cached_property
    def _group_rates(self) -> Floats:
        return self.by_group(self.rate_per_hour)

    def longest_repairs(self, unit_count: int) -> Floats:
        """For each unit, the time that storage must last to cover it."""
        hours = (
            self.repair_hours if self.sd_hours is None else np.where(self.sd_hours, FOREVER_HOURS, self.repair_hours)
        )
        if self.plant.causes:
            of_causes = np.minimum([0, *map(self.plant.longest_hours, self.plant.causes)], FOREVER_HOURS)
            hours = np.where(self.cause_numbers, of_causes[self.cause_numbers], hours)
        return Grouping(self.unit, unit_count).largest(hours)

    def outage(self, components: Ints, hours: Floats) -> Outage:
        """What is left of each component's outage after its `hours` of storage.

        A cause with a shared event has none here, as it is not independent. `shared_terms` values it.
        """
        hours = np.minimum(hours, FOREVER_HOURS)
        spreads = None if self.sd_hours is None else self.sd_hours[components]
        outage = repair_outage(self.repair_hours[components], spreads, hours)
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

    def outage_between(self, components: Ints, after: Floats, until: Floats) -> Outage:
        """The part of each component's outage in which it has been out for `after` hours, but not for `until`."""
        outage, ends = self.outage(components, after), np.flatnonzero(np.isfinite(until))
        for figure, later in zip(outage, self.outage(components[ends], np.maximum(until, after)[ends]), strict=True):
            figure[ends] = np.maximum(figure[ends] - later, 0)
        return outage


def repair_outage(repair_hours: Floats, sd_hours: Floats | None, storage_hours: Floats) -> Outage:
    """What storage leaves of outages at a rate of 1. A repair is lognormal if it has a spread, and else fixed."""
    fixed = detained(repairable(1.0, repair_hours), storage_hours)
    if sd_hours is None:
        return fixed
    spread = outlasting(1.0, repair_hours, sd_hours, storage_hours)
    return Outage(*(np.where(sd_hours > 0, *both) for both in zip(spread, fixed, strict=True)))
