"""The lambda-tau formulas, for single figures and for NumPy arrays alike.

An outage is held as its rate λ and its unavailability λτ, not as λ and τ. An OR is then a plain sum,
and a bare probability is an outage with λ = 0, so that in an AND it scales the rate and leaves τ alone.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

# Above this unavailability the method overstates by more than about 5%.
LARGEST_SAFE_UNAVAILABILITY = 0.05
# Times this close, as a share of their size, differ only by rounding.
SAME_TIME = 1e-9


class Outage(NamedTuple):
    """Both fields are floats, or arrays of one shape."""

    rate_per_hour: Any
    unavailability: Any


def repairable(rate_per_hour: Any, repair_hours: Any) -> Outage:
    return Outage(rate_per_hour, rate_per_hour * repair_hours)


def overlap(first: Outage, second: Outage) -> Outage:
    """The AND of two independent outages."""
    return Outage(
        first.rate_per_hour * second.unavailability + second.rate_per_hour * first.unavailability,
        first.unavailability * second.unavailability,
    )


def detained(outage: Outage, hours: Any) -> Outage:
    """What is left after `hours` (finite) of storage, by the mean rule: τ becomes max(τ − h, 0).

    An outage that the storage covers does not happen, so it leaves the rate too.
    """
    left = outage.unavailability - outage.rate_per_hour * hours
    happens = left > SAME_TIME * outage.unavailability
    return Outage(outage.rate_per_hour * happens, abs(left) * happens)


def outlasting(rate_per_hour: Any, repair_hours: Any, sd_hours: Any, hours: Any) -> Outage:
    """What is left after `hours` (finite) of storage, by the distribution rule, for a lognormal repair time T.

    The rate becomes λ·P(T > h), and the duration E[T − h | T > h].
    """
    log, erfc, at_least = math.log, math.erfc, max
    if not all(isinstance(value, int | float) for value in (repair_hours, sd_hours, hours)):
        log, erfc, at_least = _array_functions()
    sigma = at_least(log(1 + (sd_hours / repair_hours) ** 2) ** 0.5, 1e-12)
    score = log(at_least(hours, 1e-300) / repair_hours) / sigma + sigma / 2
    longer, of_mean = erfc(score / math.sqrt(2)) / 2, erfc((score - sigma) / math.sqrt(2)) / 2
    left = at_least(repair_hours * of_mean - hours * longer, 0.0)
    return Outage(rate_per_hour * longer * (left > 0), rate_per_hour * left)


def _array_functions() -> tuple[Any, Any, Any]:
    """Imported late, so that a tree is analysed without loading NumPy."""
    import numpy
    import scipy.special

    return numpy.log, scipy.special.erfc, numpy.maximum


def without(outage: Outage, part: Outage) -> Outage:
    """An outage less a part of it that is counted elsewhere."""
    return Outage(outage.rate_per_hour - part.rate_per_hour, outage.unavailability - part.unavailability)
