"""Fits a map to a report's page without stretching it, and places its markers there."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats

WIDTH = 10_000
_TALLEST = 7_600
_MARGIN = 520


class Frame(NamedTuple):
    """A page `WIDTH` wide and `height` high, with the point `middle` of the map at its centre."""

    middle: Floats
    scale: Floats
    height: int

    def on_page(self, places: Floats) -> Floats:
        """The page's coordinates of each row of x and y."""
        return np.asarray((places - self.middle) * self.scale + [WIDTH / 2, self.height / 2])


def frame_round(places: Floats, x_scale: float) -> Frame:
    """The frame that holds all the places. `x_scale` is how long a unit of x is beside one of y."""
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    extent = np.maximum((high - low) * [x_scale, 1], 1e-12)
    scale = min((WIDTH - 2 * _MARGIN) / extent[0], (_TALLEST - 2 * _MARGIN) / extent[1])
    return Frame((low + high) / 2, np.array([scale * x_scale, -scale]), round(extent[1] * scale) + 2 * _MARGIN)


class Marker(NamedTuple):
    """A labelled point on the page. `kind` is a node's kind, "critical", or "rank" for a number in a list."""

    kind: str
    x: float
    y: float
    text: str
    shift: tuple[int, int] = (0, 0)  # from the point to its label


def rank_marker(rank: int, x: float, y: float, others: list[Marker]) -> Marker:
    """A numbered marker. Its label has the first place round the point that is clear of `others`, or the clearest."""
    taken = np.array([(it.x + it.shift[0], it.y + it.shift[1]) for it in others]).reshape(-1, 2)
    shifts = [(0, -330), (235, -235), (-235, -235), (330, 0), (-330, 0), (235, 235), (-235, 235), (0, 330)]
    shift = max(shifts, key=lambda to: np.hypot(*(taken - (x + to[0], y + to[1])).T).min(initial=270))
    return Marker("rank", x, y, str(rank), shift)
