"""Fits a map to the page, without stretching it."""

from typing import NamedTuple

import numpy as np

from network import Network
from network.arrays import Floats

WIDTH = 10_000
_TALLEST = 7_600
_MARGIN = 520
# A degree is 111 km, or less from west to east. No other unit of a map comes near that.
_METRES_IN_A_DEGREE = (30_000, 250_000)


class Frame(NamedTuple):
    """A page `WIDTH` wide and `height` high, with the point `middle` of the map at its centre."""

    middle: Floats
    scale: Floats
    height: int

    def on_page(self, places: Floats) -> Floats:
        """The page's coordinates of each row of x and y."""
        return np.asarray((places - self.middle) * self.scale + [WIDTH / 2, self.height / 2])


def frame_round(places: Floats, x_scale: float) -> Frame:
    """The frame that holds all the places. `x_scale` is what `east_west_scale` gives."""
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    extent = np.maximum((high - low) * [x_scale, 1], 1e-12)
    scale = min((WIDTH - 2 * _MARGIN) / extent[0], (_TALLEST - 2 * _MARGIN) / extent[1])
    return Frame((low + high) / 2, np.array([scale * x_scale, -scale]), round(extent[1] * scale) + 2 * _MARGIN)


def east_west_scale(network: Network, crs: str | None) -> float:
    """How long a unit of x is beside one of y: the cosine of the latitude if they are degrees, and otherwise 1.

    They are taken as degrees if `crs` is EPSG:4326, or if the links' lengths say so.
    """
    places = network.nodes[["x", "y"]].to_numpy(dtype=np.float64)
    if not np.isfinite(places).all(axis=1).any() or (np.abs(places) > [360, 89]).any():
        return 1.0
    spans, lengths = np.hypot(*(places[network.start] - places[network.end]).T), network.links["length_m"].to_numpy()
    known, (least, most) = (spans > 0) & (lengths > 0), _METRES_IN_A_DEGREE
    if (crs or "").upper() == "EPSG:4326" or (known.any() and least < np.median(lengths[known] / spans[known]) < most):
        return float(np.cos(np.radians(np.nanmean(places[:, 1]))))
    return 1.0
