"""The importance measures of each event, which `Importance` defines.

Notes
-----
The top's probability P is linear in each event's probability p, and its slope is the Birnbaum importance B. So one
pass that gives every B also gives P with the event failed, P + (1 − p)B, and with it working, P − pB. The other
measures are ratios of these, except Fussell-Vesely, which is taken from the sum over cut sets.

References
----------
Dutuit and Rauzy (2001). Efficient algorithms to assess component and gate importance in fault tree analysis.
Reliability Engineering & System Safety 72(2), 213-222.
"""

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


def exact_importance(bdd: ModularBdd, chances: Mapping[Event, float]) -> tuple[Importance, ...]:
    """Return the exact measures, most critical event first. Fussell-Vesely, which needs the cut sets, is left out."""
    top = float(bdd.probability(chances)[0])
    slopes = {event: float(slope[0]) for event, slope in bdd.birnbaum(chances).items()}
    # The top's probability, given that an event works (0) or has failed (1).
    given = {(event, state): top + (state - chances[event]) * it for event, it in slopes.items() for state in (0, 1)}
    imprecise = [case for case, chance in given.items() if chance < _CANCELLED * top]
    given.update(_conditional_probabilities(bdd, chances, imprecise))
    return _ranked(
        _measures(event, chances[event], top, slope, given[event, 0], given[event, 1])
        for event, slope in slopes.items()
    )


def _conditional_probabilities(
    bdd: ModularBdd, chances: Mapping[Event, float], cases: list[tuple[Event, int]]
) -> dict[tuple[Event, int], float]:
    """Work out the top's probability afresh for each case, which fixes one event's probability at 0 or 1."""
    found: dict[tuple[Event, int], float] = {}
    for start in range(0, len(cases), _CASES_AT_ONCE):
        batch = cases[start : start + _CASES_AT_ONCE]
        changed = {event: np.full(len(batch), chances[event]) for event, _ in batch}
        for place, (event, state) in enumerate(batch):
            changed[event][place] = state
        found.update(zip(batch, bdd.probability({**chances, **changed}).tolist(), strict=True))
    return found


def approximate_importance(
    chances: Mapping[Event, float], slopes: Mapping[Event, float], top: float
) -> tuple[Importance, ...]:
    """Return the measures where the top is only a sum over cut sets. `slopes` are that sum's derivatives."""
    rows = []
    for event, chance in chances.items():
        without = top - chance * slopes[event]
        if without <= 1e-12 * top:  # only rounding is left of an event that is in every cut set
            without = 0.0
        rows.append(_measures(event, chance, top, slopes[event], without, min(without + slopes[event], max(top, 1))))
    return with_fussell_vesely(_ranked(rows), chances, slopes, top)


def with_fussell_vesely(
    rows: Iterable[Importance], weights: Mapping[Event, float], slopes: Mapping[Event, float], total: float
) -> tuple[Importance, ...]:
    """Add to each row the share of `total`, the sum over cut sets, that comes from the sets with its event."""
    shares = {event.name: _ratio(weight * slopes[event], total) for event, weight in weights.items()}
    return tuple(replace(row, fussell_vesely=shares[row.event]) for row in rows)


def _measures(event: Event, chance: float, top: float, slope: float, if_sound: float, if_failed: float) -> Importance:
    return Importance(
        event=event.name,
        probability=chance,
        birnbaum=slope,
        fussell_vesely=None,
        criticality=_ratio(slope * chance, top),
        risk_achievement_worth=_ratio(if_failed, top),
        risk_reduction_worth=_ratio(top, if_sound),
    )


def _ratio(dividend: float, divisor: float) -> float | None:
    """Divide. Where the divisor is 0 the result is infinite, or None if the dividend is 0 too."""
    if divisor > 0:
        return dividend / divisor
    return math.inf if dividend > 0 else None


def _ranked(rows: Iterable[Importance]) -> tuple[Importance, ...]:
    """Sort by criticality, rounded so that equal events tie, and then by Birnbaum importance and name."""
    return tuple(sorted(rows, key=lambda it: (-round(it.criticality or 0, 12), -it.birnbaum, it.event)))
