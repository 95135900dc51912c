"""The times at which to take a quantity, and the weight of each, so as to get its mean over a span.

Notes
-----
A probability is smooth between tests, and drops at each. So the span is cut at every test, and each piece is integrated
by Gauss-Legendre quadrature. A span with too many tests for that is sampled at multiples of the golden ratio, which
fall evenly within every cycle.

References
----------
Davis and Rabinowitz (1984). Methods of Numerical Integration, 2nd edition. Academic Press.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

# Each smooth piece is taken at six points.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_MOST_TESTS = 2000
_GOLDEN_POINTS = 17_711
_MOST_CYCLES = 10_000


class Schedule(NamedTuple):
    """Tests at the hour `first`, and then every `interval` hours."""

    interval: float
    first: float


class Points(NamedTuple):
    """Times, with weights that sum to 1."""

    hours: Any
    weights: Any


def between(edges: Any) -> Points:
    """Return the points for the mean from the first edge to the last, of something that is smooth between edges."""
    edges = np.unique(edges)
    widths = np.diff(edges)[:, None]
    weights = (widths * _WEIGHTS).ravel()
    return Points((edges[:-1, None] + widths * (_NODES + 1) / 2).ravel(), weights / weights.sum())


def over_mission(hours: float, schedules: Iterable[Schedule]) -> Points:
    """Return the points for the mean from 0 to `hours`. They crowd near 0, where repairable parts settle."""
    edges = hours * np.concatenate([np.linspace(0, 1, 17), 0.25 ** np.arange(3, 11)])
    return _cut_at_tests(edges, set(schedules))


def over_cycles(schedules: Iterable[Schedule]) -> Points:
    """Return the points for the mean over whole test cycles: the span after which all the schedules repeat."""
    distinct = set(schedules)
    longest = max(it.interval for it in distinct)
    ratios = (Fraction(it.interval / longest).limit_denominator(1_000_000) for it in distinct)
    span = longest * min(math.lcm(*(it.numerator or 1 for it in ratios)), _MOST_CYCLES)
    return _cut_at_tests(max(it.first for it in distinct) + span * np.linspace(0, 1, 5), distinct)


def _cut_at_tests(edges: Any, schedules: set[Schedule]) -> Points:
    """Return the points for the mean over the span of these edges, with a further edge at each test."""
    start, end = edges.min(), edges.max()
    if sum((end - start) / it.interval for it in schedules) > _MOST_TESTS:
        shares = (0.5 + np.arange(_GOLDEN_POINTS) * (5**0.5 - 1) / 2) % 1
        return Points(start + (end - start) * shares, np.full(_GOLDEN_POINTS, 1 / _GOLDEN_POINTS))
    for interval, first in schedules:
        numbers = np.arange(max(math.ceil((start - first) / interval), 0), (end - first) / interval)
        edges = np.concatenate([edges, first + interval * numbers])
    return between(edges)
