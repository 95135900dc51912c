"""Replaces what Open-PSA cannot hold with events that give the same results.

Notes
-----
A top with detention becomes the OR of its minimal cut sets, and each set that detention shortens becomes one event.
A standby gate becomes the AND of its main part and one event for the back-up. A common-cause group becomes its joint
events. The new events are worked out at the tree's own time and mean parameters, and hold only there.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from faulttree.contents import TreeContents
from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.limits import Limits
from faulttree.engine.cut_set_totals import CutSetFilter
from faulttree.engine.event_states import analysis_hours, states_of
from faulttree.engine.missing_figures import MissingFigures, can_be_solved
from faulttree.engine.preprocessing import BackupEvent, events_under, has_detention, preprocess, shared_backups
from faulttree.engine.solvers import DetentionSolver
from faulttree.lambda_tau import Outage
from faulttree.model import Event, Formula, Gate, Node, all_of, any_of, inputs_first, is_formula
from faulttree.open_psa.symbol_table import identifier
from faulttree.quantities.evaluator import Evaluator
from riskbase.notices import Notice, warning

_JOINT_EVENTS = warning("open_psa_joint_events", "Common-cause groups are written out as joint events.")
_NO_DETENTION = warning(
    "open_psa_lacks_detention",
    "Open-PSA has no detention. A top that had it is the OR of its cut sets, and each cut set that it shortened is one "
    "event with the rate and duration that are left.",
)
_NO_STANDBY = warning(
    "open_psa_lacks_standby",
    "Open-PSA has no standby gate. It is written as: the main part fails AND the back-up fails to cover it.",
)


def expressible(tree: TreeContents) -> tuple[TreeContents, list[Notice]]:
    """Return a tree that Open-PSA can hold: the tree itself if possible, and otherwise an equivalent one.

    With it comes a notice of each kind of replacement. The `description` of an equivalent tree repeats those.
    """
    # The format splits a member's probability, where we split its rate, and has no place for its original name.
    plain_members = all(
        member.probability is not None and identifier(member.name) == member.name
        for group in tree.common_causes
        for member in group.members
    )
    if plain_members and not any(
        is_formula(node, "detention", "standby") for node in inputs_first(tree.gates.values())
    ):
        return tree, []
    limits = Limits()
    return limits.run(_Rewrite(tree, BddBuilder(limits)).tree)


class _Rewrite:
    """Rewrites one tree. `new` has what each node became, and `notices` each kind of replacement, in order."""

    def __init__(self, original: TreeContents, builder: BddBuilder) -> None:
        self.original, self.builder = original, builder
        self.preprocessed = preprocess(original.tops, original.common_causes)
        self.taken = {*original.events, *original.gates, *original.houses}
        self.members = {member for group in original.common_causes for member in group.members}
        self.new: dict[Node, Node] = {}
        self.notices: dict[Notice, None] = {}

    def tree(self) -> tuple[TreeContents, list[Notice]]:
        tops = [self._top(top) for top in self.original.tops]
        if self.members:
            self.notices[_JOINT_EVENTS] = None
        description = "\n".join([self.original.description, *map(str, self.notices)]).strip()
        equivalent = replace(self.original, tops=tops, common_causes=(), unused=(), description=description)
        return equivalent, list(self.notices)

    def _top(self, top: Gate) -> Gate:
        """Rewrite a top: as its cut sets if it has detention, and otherwise gate by gate."""
        root = self.preprocessed[top]
        hours = analysis_hours(root, self.original.mission_hours)
        if has_detention(root):
            self.notices[_NO_DETENTION] = None
            solver = DetentionSolver(root, hours, self.builder, CutSetFilter())
            return Gate(top.name, any_of(self._cut_sets(solver)), label=top.label)
        states = states_of(events_under(root), Evaluator(hours), self.builder)
        if not shared_backups(self.original.tops).keys().isdisjoint(inputs_first([top])):
            plain: dict[Node, Node] = {}
            for node in inputs_first([root]):
                if isinstance(node, Event):
                    plain[node] = self._event(node, states[node].lambda_tau.outage)
                elif isinstance(node, Formula):
                    plain[node] = replace(node, operands=tuple(plain[it] for it in node.operands))
            return Gate(top.name, plain[root], label=top.label)
        for node in inputs_first([top]):
            if node in self.new:
                continue
            if isinstance(node, Gate):
                self.new[node] = replace(node, formula=self.new[node.formula])
            elif is_formula(node, "standby"):
                # A gate that house events switch off has no state.
                backup = self.preprocessed[node].inputs[-1:]
                out = [
                    self._event(it, states[it].lambda_tau.outage)
                    for it in backup
                    if isinstance(it, BackupEvent) and it in states
                ]
                self.new[node] = all_of([self.new[node.operands[0]], any_of(out)])
            elif isinstance(node, Formula):
                operator = "or" if node.operator == "detention" else node.operator
                self.new[node] = Formula(operator, tuple(self.new[it] for it in node.operands), node.value)
            else:
                self.new[node] = self.preprocessed[node] if node in self.members else node
        gate = self.new[top]
        assert isinstance(gate, Gate)
        return gate

    def _cut_sets(self, solver: DetentionSolver) -> list[Node]:
        """Return a node for each cut set: the AND of its events, or one new event if detention changes it."""
        cut_sets: list[Node] = []
        missing = MissingFigures(solver.root)
        lacking = missing.unknown | missing.momentary
        for cut_set, outage in solver.cut_sets:
            events: Sequence[Event] = [solver.events[number] for number in sorted(cut_set.events)]
            plain = not cut_set.delays and math.isclose(
                outage.unavailability, math.prod(solver.unavailabilities[event] for event in events), rel_tol=1e-9
            )
            if (plain and events) or any(event.name in lacking for event in events):
                cut_sets.append(all_of(self._event(it, solver.states[it].lambda_tau.outage) for it in events))
            elif outage.unavailability > 0:
                name = "-".join(event.name for event in events) + "-after-detention"
                label = " and ".join(
                    solver.events[it].name
                    + (f" after {cut_set.delay_hours(it):.4g} h" if cut_set.delay_hours(it) else "")
                    for it in sorted(cut_set.events)
                )
                cut_sets.append(_equivalent(self._claim(name), label, outage))
        return cut_sets

    def _event(self, event: Event, outage: Outage) -> Node:
        """Return an ordinary event as it is, and a standby's back-up as an independent event with this outage."""
        if not isinstance(event, BackupEvent):
            return event
        self.notices[_NO_STANDBY] = None
        if not can_be_solved(event):
            self.new.setdefault(event, Event(event.name, label=event.label))
        elif event not in self.new:
            chance, rate = float(outage.unavailability), float(outage.rate_per_hour)
            odds = 1 / (1 - chance) if chance < 1 else 0.0
            outage = Outage(rate * odds, chance * odds) if rate * odds else Outage(0.0, chance)
            self.new[event] = _equivalent(event.name, event.label, outage)
        return self.new[event]

    def _claim(self, name: str) -> str:
        """Reserve a name for a new event, with underscores added until it is free, and return it."""
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name


def _equivalent(name: str, label: str, outage: Outage) -> Event:
    """Build an event with the rate and duration of an outage, or with a bare probability if it has no rate."""
    rate, unavailability = map(float, outage)
    if rate > 0:
        return Event(name, rate_per_hour=rate, repair_hours=unavailability / rate, label=label)
    return Event(name, probability=min(unavailability, 1.0), label=label)
