"""The importance measures."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from faulttree.decision_diagrams.modular_bdd import ModularBdd
from faulttree.model import Event
from faulttree.results import Importance

# Below this share of the top, a difference has lost too many digits, and is worked out afresh.
_CANCELLED = 1e-5
_CASES_AT_ONCE = 256


def exact_importance(modules: ModularBdd, chances: Mapping[Event, float]) -> tuple[Importance, ...]:
    """All but Fussell-Vesely, which needs the cut sets."""
    top = float(modules.probability(chances)[0])
    slopes = {event: float(slope[0]) for event, slope in modules.slopes(chances).items()}
    given = {(event, state): top + (state - chances[event]) * it for event, it in slopes.items() for state in (0, 1)}
    doubtful = [case for case, chance in given.items() if chance < _CANCELLED * top]
    for start in range(0, len(doubtful), _CASES_AT_ONCE):
        cases = doubtful[start : start + _CASES_AT_ONCE]
        changed = {event: np.full(len(cases), chances[event]) for event, _ in cases}
        for place, (event, state) in enumerate(cases):
            changed[event][place] = state
        given.update(zip(cases, modules.probability({**chances, **changed}).tolist(), strict=True))
    return _ranked(
        _measures(event, chances[event], top, slope, given[event, 0], given[event, 1])
        for event, slope in slopes.items()
    )


def summed_importance(
    chances: Mapping[Event, float], slopes: Mapping[Event, float], top: float
) -> tuple[Importance, ...]:
    """From a sum over cut sets and its slopes, where there is no exact figure."""
    rows = []
    for event, chance in chances.items():
        without = top - chance * slopes[event]
        without *= without > 1e-12 * top
        rows.append(_measures(event, chance, top, slopes[event], without, min(without + slopes[event], max(top, 1))))
    return with_shares(_ranked(rows), chances, slopes, top)


def with_shares(
    rows: Iterable[Importance], weights: Mapping[Event, float], slopes: Mapping[Event, float], total: float
) -> tuple[Importance, ...]:
    """Adds Fussell-Vesely: the share of the sum over cut sets that comes from those with the event."""
    shares = {event.name: _ratio(weight * slopes[event], total) for event, weight in weights.items()}
    return tuple(replace(row, fussell_vesely=shares[row.event]) for row in rows)


def _measures(
    event: Event,
    chance: float,
    top: float,
    slope: float,
    if_sound: float,
    if_failed: float,
) -> Importance:
    return Importance(
        event=event.name,
        probability=chance,
        birnbaum=slope,
        fussell_vesely=None,
        criticality=_ratio(slope * chance, top),
        risk_achievement_worth=_ratio(if_failed, top),
        risk_reduction_worth=_ratio(top, if_sound),
    )


def _ratio(figure: float, divisor: float) -> float | None:
    if divisor > 0:
        return figure / divisor
    return math.inf if figure > 0 else None


def _ranked(rows: Iterable[Importance]) -> tuple[Importance, ...]:
    return tuple(sorted(rows, key=lambda it: (-round(it.criticality or 0, 12), -it.birnbaum, it.event)))
