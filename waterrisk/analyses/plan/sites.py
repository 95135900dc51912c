"""Which stretches of main adjoin, and so can be renewed from one site."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from network.arrays import Floats, Ints, components
from waterrisk.analyses.plan.schedule import NEVER


@dataclass(frozen=True, eq=False)
class Sites:
    """Gathers stretches into runs: those that hang together by their ends, and are renewed in one year.

    `ends` has the two points that each stretch lies between, and `job` is the fixed cost of a run's site.
    """

    ends: Ints
    job: float

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """For each stretch, the others that it touches."""
        at: dict[int, list[int]] = {}
        for stretch, ends in enumerate(self.ends.tolist()):
            for end in ends:
                at.setdefault(end, []).append(stretch)
        return [sorted({*at[a], *at[b]} - {stretch}) for stretch, (a, b) in enumerate(self.ends.tolist())]

    def runs(self, stretches: Ints) -> list[Ints]:
        """Sort some stretches into sets that hang together."""
        if not len(stretches):
            return []
        points, ends = np.unique(self.ends[stretches].ravel(), return_inverse=True)
        labels = components(len(points), ends[::2], ends[1::2])[ends[::2]]
        order = np.argsort(labels, kind="stable")
        return np.split(stretches[order], np.flatnonzero(np.diff(labels[order])) + 1)

    def projects(self, years: Ints) -> Iterator[tuple[int, Ints]]:
        """Each project's year and stretches, given each stretch's year."""
        for year in np.unique(years[years != NEVER]).tolist():
            yield from ((year, run) for run in self.runs(np.flatnonzero(years == year)))

    def counts(self, years: Ints, span: int) -> Ints:
        """The number of projects in each year."""
        return np.bincount(np.array([year for year, _ in self.projects(years)], dtype=np.intp), minlength=span)

    def spending(self, years: Ints, costs: Floats, span: int) -> Floats:
        """What is spent in each year, on mains and on sites."""
        done = years != NEVER
        return np.asarray(np.bincount(years[done], costs[done], span) + self.job * self.counts(years, span), float)
