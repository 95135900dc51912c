"""The lambda-tau formulas, for single numbers and for NumPy arrays alike.

Notes
-----
The method describes an outage by its rate λ and its mean duration τ, and holds where λτ is far below 1. An OR of
independent outages has the rate Σλᵢ and the unavailability Σλᵢτᵢ. An AND of two has the rate λ₁λ₂(τ₁ + τ₂) and the
unavailability λ₁τ₁λ₂τ₂. Detention is storage that delays an outage by h hours, and so shortens or prevents it.

An outage is held here as its rate λ and its unavailability λτ, not as λ and τ. An OR is then a plain sum, and a bare
probability is an outage with λ = 0, so that in an AND it scales the rate and leaves τ alone.

References
----------
Choi, Kim, Kim and Koo (2014). Journal of Korean Society of Water and Wastewater 28(6), 699-711. It applies the
method, with detention, to water supply.
"""

import math
from typing import Any, NamedTuple

import numpy as np

# Above this unavailability the method overstates by more than about 5%.
LARGEST_SAFE_UNAVAILABILITY = 0.05
# Times this close, as a share of their size, differ only by rounding.
SAME_TIME = 1e-9


class Outage(NamedTuple):
    """How often something is out (λ), and for what share of the time (λτ). Both are floats, or arrays of one shape."""

    rate_per_hour: Any
    unavailability: Any


def repairable(rate_per_hour: Any, repair_hours: Any) -> Outage:
    """Return the outage of a part that fails at a constant rate and is repaired in a mean time."""
    return Outage(rate_per_hour, rate_per_hour * repair_hours)


def overlap(first: Outage, second: Outage) -> Outage:
    """Return the AND of two independent outages: it begins when either begins while the other is under way.

    >>> rate, unavailability = overlap(repairable(1e-4, 10), repairable(1e-4, 10))
    >>> f"{rate:.0e} per hour, for {unavailability / rate:.0f} h"
    '2e-07 per hour, for 5 h'
    """
    return Outage(
        first.rate_per_hour * second.unavailability + second.rate_per_hour * first.unavailability,
        first.unavailability * second.unavailability,
    )


def detained(outage: Outage, hours: Any) -> Outage:
    """Return what is left of an outage after `hours` (finite) of storage, by the mean rule: τ becomes max(τ − h, 0).

    An outage that the storage covers does not happen, so its rate becomes 0 too. Give it the outage of one
    event: the `overlap` of two has lasted h hours when each has, so each is detained before they are joined.
    """
    left = outage.unavailability - outage.rate_per_hour * hours
    happens = left > SAME_TIME * outage.unavailability
    # Multiplying by the mask serves floats and arrays alike, and keeps floats as floats.
    return Outage(outage.rate_per_hour * happens, abs(left) * happens)


def outlasting(rate_per_hour: Any, repair_hours: Any, sd_hours: Any, hours: Any) -> Outage:
    """Return what is left of an outage after `hours` (finite) of storage, by the distribution rule.

    The repair time T is lognormal, with the mean `repair_hours` and the standard deviation `sd_hours`. The rate becomes
    λ·P(T > h), and the duration E[T − h | T > h].
    """
    log, erfc, at_least = math.log, math.erfc, max
    if not all(isinstance(value, int | float) for value in (repair_hours, sd_hours, hours)):
        log, erfc, at_least = _array_functions()
    sigma = at_least(log(1 + (sd_hours / repair_hours) ** 2) ** 0.5, 1e-12)
    score = log(at_least(hours, 1e-300) / repair_hours) / sigma + sigma / 2
    longer = erfc(score / math.sqrt(2)) / 2  # P(T > h)
    of_mean = erfc((score - sigma) / math.sqrt(2)) / 2  # the share of E[T] that comes from T > h
    left = at_least(repair_hours * of_mean - hours * longer, 0.0)
    return Outage(rate_per_hour * longer * (left > 0), rate_per_hour * left)


def _array_functions() -> tuple[Any, Any, Any]:
    """Return log, erfc and max for arrays. SciPy is slow to load, and single numbers do without it."""
    import scipy.special

    return np.log, scipy.special.erfc, np.maximum


def without(outage: Outage, part: Outage) -> Outage:
    """Subtract from an outage a part of it that is counted elsewhere."""
    return Outage(outage.rate_per_hour - part.rate_per_hour, outage.unavailability - part.unavailability)
