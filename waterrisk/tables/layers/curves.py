"""The curves of ArcGIS's JSON, as short straight lines."""

import cmath
from typing import Any

import numpy as np

_STEP = np.radians(4)  # as GDAL takes for the curves of other formats
_BEZIER_STEPS = 24


def straightened(path: list[Any]) -> list[list[float]]:
    """The vertices of a path, each step of which is a vertex or a curve to one. Raises `ValueError` for an ellipse.

    >>> arc = straightened([[-1, 0], {"c": [[1, 0], [0, 1]]}])
    >>> arc[-1], round(max(y for _, y in arc), 2)
    ([1.0, 0.0], 1.0)
    """
    places: list[complex] = []
    for step in path:
        if isinstance(step, dict):
            ((kind, (end, *rest)),) = step.items()
            places += _between(kind, places[-1], _place(end), rest)
        places.append(_place(end if isinstance(step, dict) else step))
    return [[float(it.real), float(it.imag)] for it in places]


def _place(vertex: list[Any]) -> complex:
    return complex(float(vertex[0]), float(vertex[1]))


def _between(kind: str, start: complex, end: complex, rest: list[Any]) -> list[complex]:
    """The inner vertices of an arc through a point ("c"), an arc round a centre ("a"), or a Bézier curve ("b")."""
    if kind == "b":
        t, (first, second) = np.arange(1, _BEZIER_STEPS) / _BEZIER_STEPS, map(_place, rest)
        return list((1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end)
    if kind == "a" and (len(rest) == 3 or rest[5] == 1):
        return _arc(start, end, _place(rest[0]), clockwise=bool(rest[2]))
    if kind != "c":
        raise ValueError(kind)
    inner = _place(rest[0])
    if start == end:
        return _arc(start, end, (start + inner) / 2, clockwise=False)
    ratio = (inner - start) / (end - start)
    if abs(ratio.imag) < 1e-9:  # the three are in line
        return [inner]
    centre = start + (end - start) * (abs(ratio) ** 2 - ratio) / (ratio.conjugate() - ratio)
    return _arc(start, end, centre, clockwise=ratio.imag > 0)


def _arc(start: complex, end: complex, centre: complex, *, clockwise: bool) -> list[complex]:
    sense = -1 if clockwise else 1
    sweep = (sense * (cmath.phase(end - centre) - cmath.phase(start - centre))) % cmath.tau or cmath.tau
    angles = np.linspace(0, sense * sweep, int(np.ceil(sweep / _STEP)) + 1)[1:-1]
    return list(centre + (start - centre) * np.exp(1j * angles))
