"""How likely each event is, and how often it fails and is repaired, at given times or draws."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from faulttree.decision_diagrams.builder import BddBuilder
from faulttree.decision_diagrams.modular_bdd import ModularBdd
from faulttree.engine.delayed_cut_set import EventOutage
from faulttree.engine.preprocessing import BackupEvent, events_under
from faulttree.engine.standby import backup_state
from faulttree.errors import TreeError
from faulttree.lambda_tau import Outage, repairable
from faulttree.model import Event, Node, inputs_first, is_formula
from faulttree.quantities.evaluator import Evaluator
from faulttree.quantities.expressions import DEFAULT_MISSION_HOURS, TIME, subexpressions
from faulttree.quantities.laws import two_state

_SHORTEST_REPAIR_HOURS = 1e-9


class EventState(NamedTuple):
    """`basic` is what lambda-tau takes. An event that is never repaired is a bare probability there."""

    chance: Any
    fails_per_hour: Any
    repairs_per_hour: Any
    basic: EventOutage


def is_repaired(event: Event) -> bool:
    return event.repair_hours is not None and event.repair_hours != math.inf


def follows_a_law(event: Event) -> bool:
    return TIME in subexpressions([*event.quantities, event.fails_to_start if isinstance(event, BackupEvent) else None])


def needs_a_time(event: Event) -> bool:
    return follows_a_law(event) or (event.repair_hours == math.inf and not isinstance(event, BackupEvent))


def analysis_hours(root: Node, stated: float | None) -> float:
    """The hours at which a lowered top is taken: infinite for the steady state."""
    if stated is not None:
        return stated
    return DEFAULT_MISSION_HOURS if any(map(needs_a_time, events_under(root))) else math.inf


def states_of(events: Iterable[Event], values: Evaluator, builder: BddBuilder) -> dict[Event, EventState]:
    """A back-up must come after the events of its main."""
    states: dict[Event, EventState] = {}
    for event in events:
        what = f"a figure of event '{event.name}'"
        if event.probability is not None:
            chance = values.within(event.probability, 0, 1, what)
            states[event] = EventState(chance, 0.0, 0.0, EventOutage(Outage(0.0, chance)))
            continue
        assert event.rate_per_hour is not None and event.repair_hours is not None
        if follows_a_law(event):
            raise TreeError(f"the rate or repair of '{event.name}' depends on time. Give it a probability law instead.")
        rate = values.within(event.rate_per_hour, 0, math.inf, what)
        repair = values.within(event.repair_hours, _SHORTEST_REPAIR_HOURS, math.inf, what)
        spread = None if event.repair_sd_hours is None else values.within(event.repair_sd_hours, 0, math.inf, what)
        if isinstance(event, BackupEvent):
            start = values.within(event.fails_to_start, 0, 1, what)
            chance, fails = backup_state(
                *_main_rates(event, states, values, builder), rate, 1 / repair, start, values.hours
            )
            outage = Outage(chance / repair, chance)
        else:
            chance = two_state(0.0, rate, 1 / repair, values.hours)
            fails = rate * (1 - chance)
            outage = repairable(rate, repair) if is_repaired(event) else Outage(0.0, chance)
        basic = EventOutage(outage, repair, spread) if is_repaired(event) else EventOutage(outage)
        states[event] = EventState(chance, fails, chance / repair, basic)
    return states


def chances_of(states: Mapping[Event, EventState]) -> dict[Event, Any]:
    return {event: state.chance for event, state in states.items()}


def frequency(modules: ModularBdd, states: Mapping[Event, EventState]) -> Any:
    """How often the top begins: each event's failures and repairs, times the chance that they then bring it on."""
    chances = chances_of(states)
    slopes = modules.slopes(chances)
    deciding = slopes if modules.is_coherent else modules.deciding(chances)
    return sum(
        states[event].fails_per_hour * (deciding[event] + slope) / 2
        + states[event].repairs_per_hour * (deciding[event] - slope) / 2
        for event, slope in slopes.items()
    ) + np.zeros(1)


def _main_rates(
    backup: BackupEvent, states: Mapping[Event, EventState], values: Evaluator, builder: BddBuilder
) -> tuple[Any, Any]:
    """A main that is a gate stands as one part with the same steady frequency and down time."""
    main = backup.main
    if isinstance(main, Event) and main.rate_per_hour is not None and main.repair_hours is not None:
        repair = np.maximum(values.of(main.repair_hours), _SHORTEST_REPAIR_HOURS)
        return np.maximum(values.of(main.rate_per_hour), 0), 1 / repair
    events = events_under(main)
    held = any(is_formula(node, "detention") for node in inputs_first([main]))
    if held or not any(map(is_repaired, events)) or any(map(needs_a_time, events)):
        raise TreeError(
            f"the main part that '{backup.name}' backs up must be an event with a rate, or a gate of repairable "
            "events without detention. Put any detention outside the standby gate."
        )
    if not np.all(np.isinf(values.hours)):
        states = states_of(events, values.in_steady_state(), builder)
    modules = ModularBdd.of(main, builder)
    chance, often = modules.probability(chances_of(states)), frequency(modules, states)
    rates = often / np.maximum(1 - chance, 1e-300), often / np.maximum(chance, 1e-300)
    return (rates[0][0], rates[1][0]) if len(chance) == 1 else rates
