"""The three ways to a top's figures: exactly, by cut sets with detention, and by truncated cut sets."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from faulttree.decision_diagrams.boolean_graph import BooleanGraph
from faulttree.decision_diagrams.builder import BddBuilder, Cutoff
from faulttree.decision_diagrams.minimal_cut_sets import MinimalCutSets
from faulttree.decision_diagrams.modular_bdd import ModularBdd
from faulttree.engine.cut_set_totals import CutSetFilter, CutSetTotals, family_sums, term_sums
from faulttree.engine.delayed_cut_set import DelayedCutSet
from faulttree.engine.detention import minimal_cut_sets, valued
from faulttree.engine.event_states import EventState, chances_of, follows_a_law, frequency, states_of
from faulttree.engine.importance import exact_importance, summed_importance, with_shares
from faulttree.engine.preprocessing import BackupEvent, coherent_approximation, events_under
from faulttree.errors import TreeError
from faulttree.lambda_tau import LARGEST_SAFE_UNAVAILABILITY
from faulttree.model import Event, Node, inputs_first, is_formula
from faulttree.quantities.evaluator import Evaluator
from faulttree.results import Importance
from riskbase.wording import listed

States = Mapping[Event, EventState]
# A probability cut-off is met in this many steps of its logarithm, always rounding towards keeping a cut set.
_CUTOFF_STEPS = 60


class Solver:
    """`root` is a lowered top. `states` are those of its events at the time asked for, at mean figures."""

    is_exact = False
    is_coherent = True

    def __init__(self, root: Node, hours: float, builder: BddBuilder, listing: CutSetFilter) -> None:
        self.root, self.builder, self.listing = root, builder, listing
        self.events = events_under(root)
        self.states = self.states_at(Evaluator(hours))
        self.weights = {event: float(it.basic.outage.unavailability) for event, it in self.states.items()}
        self.warnings = list(self._standby_warnings())

    def states_at(self, values: Evaluator) -> States:
        return states_of(self.events, values, self.builder)

    def probability(self, states: States) -> Any:
        raise NotImplementedError

    def frequency(self) -> float | None:
        return None

    def sums(self) -> CutSetTotals:
        raise NotImplementedError

    def importance(self) -> tuple[Importance, ...]:
        raise NotImplementedError

    def with_shares(self, rows: tuple[Importance, ...]) -> tuple[Importance, ...]:
        return rows

    def _standby_warnings(self) -> Iterator[str]:
        backups = [event for event in self.events if isinstance(event, BackupEvent)]
        mains = Counter(backup.main for backup in backups)
        loose = [it.name for it in backups if not isinstance(it.main, Event) or mains[it.main] > 1]
        if loose:
            yield (
                f"The standby of {listed(loose)} is approximate: its main part is a gate, or has two back-ups. "
                "A simulation checks it."
            )


class ExactSolver(Solver):
    def __init__(self, root: Node, hours: float, builder: BddBuilder, listing: CutSetFilter) -> None:
        super().__init__(root, hours, builder, listing)
        self.modules = ModularBdd.of(root, builder)
        self.is_exact, self.is_coherent = not self.warnings, self.modules.is_coherent

    def probability(self, states: States) -> Any:
        return self.modules.probability(chances_of(states))

    def frequency(self) -> float | None:
        if all(event.rate_per_hour is None for event in self.events) or any(map(follows_a_law, self.events)):
            return None
        if not self.is_coherent:
            uses = Counter(child for node in inputs_first([self.root]) for child in node.inputs)
            if any(isinstance(event, BackupEvent) and uses[event.main] > 1 for event in self.events):
                self.warnings.append("With 'not' and a standby's main part used elsewhere, simulate for the frequency.")
                return None
        return float(frequency(self.modules, self.states)[0])

    def sums(self) -> CutSetTotals:
        self.family = MinimalCutSets(self.modules)
        return family_sums(self.family, self.states, self.listing)

    def importance(self) -> tuple[Importance, ...]:
        return exact_importance(self.modules, {event: float(it.chance) for event, it in self.states.items()})

    def with_shares(self, rows: tuple[Importance, ...]) -> tuple[Importance, ...]:
        return with_shares(rows, self.weights, self.family.slopes(self.weights), self.family.total(self.weights))


class TruncatedSolver(Solver):
    def __init__(self, root: Node, hours: float, builder: BddBuilder, listing: CutSetFilter) -> None:
        super().__init__(root, hours, builder, listing)
        logic = BooleanGraph([root])
        logic.split()
        cutoffs = []
        if listing.max_order is not None:
            cutoffs.append(Cutoff(dict.fromkeys(logic.events, 1), min(listing.max_order, len(logic.events))))
        if listing.min_probability:
            step = max(-math.log(listing.min_probability), 1e-9) / _CUTOFF_STEPS
            costs = {it: -math.log(min(max(self.weights[event], 1e-320), 1)) for it, event in logic.events.items()}
            cutoffs.append(Cutoff({it: int(cost / step) for it, cost in costs.items()}, _CUTOFF_STEPS))
        self.family = MinimalCutSets(ModularBdd.cut_off(logic, builder, cutoffs))

    def probability(self, states: States) -> Any:
        return np.minimum(self.family.total(chances_of(states)), 1.0)

    def sums(self) -> CutSetTotals:
        return family_sums(self.family, self.states, self.listing)

    def importance(self) -> tuple[Importance, ...]:
        return summed_importance(self.weights, self.family.slopes(self.weights), self.family.total(self.weights))


class DetentionSolver(Solver):
    def __init__(
        self, root: Node, hours: float, builder: BddBuilder, listing: CutSetFilter, *, truncated: bool
    ) -> None:
        negates = any(is_formula(node, "not", "xor") for node in inputs_first([root]))
        super().__init__(coherent_approximation(root), hours, builder, listing)
        self.truncated = truncated
        self.valued = self._valued(self.states)
        self._sums = term_sums(self.valued, self.events, listing)
        if negates:
            self.warnings.append("With detention, what is negated is taken as true, so the figures are upper bounds.")
        if not self._sums.is_timed and self._sums.untimed > LARGEST_SAFE_UNAVAILABILITY:
            self.warnings.append("With detention the probability is a sum over cut sets, which is too high here.")
        if hours < math.inf and self._sums.is_timed:
            self.warnings.append("With detention, repairable events are taken in their steady state at any time.")

    def probability(self, states: States) -> Any:
        terms = self.valued if states is self.states else self._valued(states)
        return np.minimum(sum(np.maximum(outage.unavailability, 0.0) for _, outage in terms), 1.0)

    def sums(self) -> CutSetTotals:
        return self._sums

    def importance(self) -> tuple[Importance, ...]:
        slopes = dict.fromkeys(self.events, 0.0)
        for term, outage in self.valued:
            for event in (self.events[number] for number in term.events):
                slopes[event] += max(float(outage.unavailability), 0.0) / (self.weights[event] or 1)
        return summed_importance(self.weights, slopes, self._sums.unavailability)

    def _valued(self, states: States) -> list[Any]:
        basics = [states[event].basic for event in self.events]
        return list(valued(minimal_cut_sets(self.root, self.events, basics, self.builder.limits, self._keeps), basics))

    def _keeps(self, term: DelayedCutSet) -> bool:
        return not self.truncated or (
            len(term.events) <= (self.listing.max_order or math.inf)
            and math.prod(self.weights[self.events[it]] for it in term.events) >= self.listing.min_probability
        )


def has_detention(root: Node) -> bool:
    return any(is_formula(node, "detention") for node in inputs_first([root]))


def solver_for(root: Node, hours: float, builder: BddBuilder, listing: CutSetFilter, *, exact: bool) -> Solver:
    if not (exact or listing.cuts):
        raise TreeError("an approximate analysis needs a cut: a largest order or a least probability of cut sets.")
    if has_detention(root):
        return DetentionSolver(root, hours, builder, listing, truncated=not exact)
    return (ExactSolver if exact else TruncatedSolver)(root, hours, builder, listing)
