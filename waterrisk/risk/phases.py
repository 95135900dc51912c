"""The phases of an outage: it passes from one to the next whenever a crew has opened more emergency links."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from network.arrays import Flags, Floats, Ints
from network.outages.cuts import Cuts
from network.outages.storage import Drainage


class Window(NamedTuple):
    """The part of an outage that one phase counts for some nodes: from `after` hours into it, `until` later ones.

    So the time that they are dry in that phase is the outage beyond `after`, less the outage beyond `until`.
    `begins` says whether they go dry in that very phase, in which case it also counts the outage as one more.
    """

    after: Any
    until: Any
    begins: Any


class Phases:
    """Each phase's supply graph, in its `drainages`. A study with no emergency links has one.

    `nodes` has the supplied nodes of each graph in turn, so a cut set's range of those also tells its phase.
    """

    def __init__(self, start_hours: Floats, drainages: list[Drainage]) -> None:
        self.drainages = drainages
        self.nodes: Ints = np.concatenate([it.graph.nodes for it in drainages])
        # Where in `nodes`, and how many hours into the outage, each phase starts; and last, where they all end.
        self.places: list[int] = np.cumsum([0, *(len(it.graph.nodes) for it in drainages)]).tolist()
        self._hours = np.append(start_hours, np.inf)

    def joined(self, tables: Sequence[Cuts]) -> Cuts:
        """One table from that of each phase, with its ranges moved to that phase's part of `nodes`."""
        return Cuts.joined([cuts.shifted(place) for cuts, place in zip(tables, self.places, strict=False)])

    def number(self, place: Ints | int) -> Any:
        """The phase of some places in `nodes`, counted from 0."""
        return np.searchsorted(self.places, place, side="right") - 1

    def window(self, place: Ints | int, storage_hours: Floats | float) -> Window:
        """What their phase counts for the nodes at some places, which have that much storage."""
        start, stop = self._hours[self.number(place)], self._hours[self.number(place) + 1]
        begins = (start <= storage_hours) & (storage_hours < stop)
        return Window(np.maximum(storage_hours, start), np.maximum(storage_hours, stop), begins)

    def begins(self, cuts: Cuts) -> Flags:
        """Whether the nodes of each row go dry within its phase."""
        return np.asarray(self.window(cuts.start, cuts.hours).begins)

    def first(self, cuts: Cuts) -> Cuts:
        """The rows that hold before any emergency link is open."""
        return cuts.where(cuts.start < self.places[1])

    def last(self, cuts: Cuts) -> Cuts:
        """The rows that hold once every emergency link is open."""
        return cuts.where(cuts.start >= self.places[-2])
