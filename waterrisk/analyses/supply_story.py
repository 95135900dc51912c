"""Tells a study's cut sets as the story of one node's or one zone's supply."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from faulttree import Gate
from faulttree.model import Node
from network.arrays import Flags, Ints
from network.supply_tree import Names
from network.supply_tree.causes import find_causes, rows_of
from network.supply_tree.places import Places
from network.supply_tree.story import Story
from waterrisk.risk.cut_sets import CutSets


class SupplyStories:
    """Builds any number of tops from one study's cut sets. `failure_of` gives the same node for a unit each time."""

    def __init__(self, cut_sets: CutSets, failure_of: Callable[[int], Node]) -> None:
        self._cut_sets, self._failure_of = cut_sets, failure_of

    @cached_property
    def _places(self) -> Places:
        cut_sets = self._cut_sets
        equipment = [(item.kind, item.name) for item in cut_sets.equipment]
        return Places(cut_sets.study.network, cut_sets.segments, cut_sets.graph, equipment)

    def story(self, target: Flags, names: Names) -> Story:
        """What names the gates of one tree, about the flagged nodes."""
        longest = self._cut_sets.components.longest_repairs(self._cut_sets.graph.unit_count)
        return Story(self._places, target, self._failure_of, names, longest)

    def top(self, name: str, who: str, story: Story, target: Flags, only: Ints | None = None) -> Gate:
        """The top of `who` having no water, with emergency links closed. `only` keeps it to some of the units."""
        cut_sets = self._cut_sets
        places = target[cut_sets.nodes] & (cut_sets.phase_starts == 0)
        singles = cut_sets.singles.touching(places)
        pairs = cut_sets.pairs_among(np.arange(cut_sets.graph.unit_count) if only is None else only).touching(places)
        groups = [it for it in cut_sets.groups if places[it.start : it.stop].any()]
        if only is not None:
            singles = singles.where(np.isin(singles.unit, only))
            kept = set(only.tolist())
            groups = [
                it._replace(routes=tuple(tuple(filter(kept.__contains__, units)) for units in it.routes))
                for it in groups
            ]
            groups = [it for it in groups if all(it.routes)]
        causes = find_causes(cut_sets.drainages[0], [*rows_of(singles), *rows_of(pairs), *groups], places)
        return Gate(name, story.formula(causes), label=f"{who} has no water (fed {story.supply()})")
