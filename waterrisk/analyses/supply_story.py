"""Arranges a study's cut sets as a fault tree that follows one node's or one zone's water from the source."""

from collections.abc import Callable
from functools import cached_property

from faulttree import Gate
from faulttree.model import Node
from network.arrays import Flags, Ints
from network.outages.cuts import Cuts
from network.supply_tree import Names
from network.supply_tree.causes import find_causes
from network.supply_tree.places import Places
from network.supply_tree.story import Story
from waterrisk.risk.cut_sets import CutSets


class SupplyStories:
    """Builds any number of tops from one study's cut sets. `failure_of` gives the same node for a unit each time."""

    def __init__(self, cut_sets: CutSets, failure_of: Callable[[int], Node]) -> None:
        self._cut_sets, self._failure_of = cut_sets, failure_of
        self._longest_hours = cut_sets.components.longest_repairs(cut_sets.graph.unit_count)

    @cached_property
    def _places(self) -> Places:
        cut_sets = self._cut_sets
        equipment = [(item.kind, item.name) for item in cut_sets.equipment]
        return Places(cut_sets.study.network, cut_sets.segments, cut_sets.graph, equipment)

    def story(self, target: Flags, names: Names) -> Story:
        """What names the gates of one tree, about the flagged nodes."""
        return Story(self._places, target, self._failure_of, names, self._longest_hours)

    def top(self, name: str, who: str, story: Story, target: Flags, only: Ints | None = None) -> Gate:
        """The top of `who` having no water, with emergency links closed. `only` keeps it to some of the units."""
        cut_sets = self._cut_sets
        cuts = cut_sets.phases.first(Cuts.joined([cut_sets.dry, cut_sets.shared]))
        cuts = cuts if only is None else cuts.among(only)
        # Who is dry along a long route depends on which of its units are out, so those pairs are told one by one.
        on_routes = cuts.where(cuts.depends_on_place).spelt_out().outlasted_by(self._longest_hours)
        cuts = Cuts.joined([cuts.where(~cuts.depends_on_place), on_routes])
        causes = find_causes(cut_sets.phases.drainages[0], cuts, target[cut_sets.graph.nodes])
        return Gate(name, story.formula(causes), label=f"{who} has no water (fed {story.supply()})")
