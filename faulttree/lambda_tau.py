"""The lambda-tau formulas, for single figures and for NumPy arrays alike.

An outage is held as its rate λ and its unavailability λτ, not as λ and τ. An OR is then a plain sum,
and a bare probability is an outage with λ = 0, so that in an AND it scales the rate and leaves τ alone.
"""

from __future__ import annotations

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


def without(outage: Outage, part: Outage) -> Outage:
    """An outage less a part of it that is counted elsewhere."""
    return Outage(outage.rate_per_hour - part.rate_per_hour, outage.unavailability - part.unavailability)
