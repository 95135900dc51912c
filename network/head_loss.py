"""The head that a main loses to friction, by Hazen-Williams: Q = 0.2785 · C · D^2.63 · (head ÷ L)^0.54, in SI units.

A main's *resistance* is the head in metres that it loses at 1 m³/day. Resistances in series add up.
"""

import numpy as np

from network.arrays import Floats
from riskbase.units import SECONDS_PER_DAY

# The coefficient C of a main whose own is not known.
USUAL_C = 120.0
_OF_HEAD, _OF_DIAMETER = 0.54, 2.63


def resistance(length_m: Floats | float, diameter_mm: Floats | float, c: Floats | float = USUAL_C) -> Floats:
    """The resistance of mains. It is NaN where a length or a diameter is.

    >>> round(float(flow_at(50.0, resistance(4000.0, 100.0))))
    635
    """
    at_unit_slope = 0.2785 * SECONDS_PER_DAY * c * (diameter_mm / 1000) ** _OF_DIAMETER
    return np.asarray(length_m / at_unit_slope ** (1 / _OF_HEAD))


def flow_at(head_m: Floats | float, resistances: Floats) -> Floats:
    """The m³/day that some head drives through each resistance; infinite where there is none."""
    with np.errstate(divide="ignore"):
        return np.asarray((head_m / resistances) ** _OF_HEAD)


def head_lost(flow_m3_per_day: Floats, resistances: Floats) -> Floats:
    """The metres of head that a flow loses in each resistance."""
    return np.asarray(resistances * flow_m3_per_day ** (1 / _OF_HEAD))


def resistance_at(head_m: float, flow_m3_per_day: Floats) -> Floats:
    """The resistance through which some head drives just that flow; infinite for no flow."""
    with np.errstate(divide="ignore"):
        return np.asarray(head_m / flow_m3_per_day ** (1 / _OF_HEAD))


def diameter_for(flow_m3_per_day: Floats, length_m: Floats, head_m: float) -> Floats:
    """The diameter in mm at which a main carries a flow on that head.

    >>> diameter_for(np.array([635.0]), np.array([4000.0]), 50).round().tolist()
    [100.0]
    """
    return np.asarray((flow_m3_per_day / flow_at(head_m, resistance(length_m, 1.0))) ** (1 / _OF_DIAMETER))
