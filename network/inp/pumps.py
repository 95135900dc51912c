"""The most that each pump of a model can pass, from its curve.

Notes
-----
A pump has no one flow: it runs where its curve meets the head that it works against, and gives more when a pump beside
it stops. Its design point is no limit, since the pumps of real models run at up to 1.7 times that. So the limit is its
flow at its top speed against the *least lift* that is of any use: from the highest water that it draws on, to the
lowest tank or customer that it feeds. Friction is left out, so the limit errs high. It never lies beyond the end of the
curve, which is also taken where the heads on either side do not show the lift.

Curves are as EPANET makes them. One point (Q, H) stands for three: (0, 4H/3), (Q, H) and (2Q, 0). Through three points
that begin at no flow goes H = a − b·Q^c. Any others are joined by straight lines. At speed s, flows are s times as
large and heads s² times. A pump of constant power has no curve, and no limit.
"""

from collections.abc import Iterator

import numpy as np
from epanet_plus import EpanetConstants as Codes
from numpy.typing import NDArray

from network.arrays import Flags, Floats, Ints, components
from network.inp.states import LinkStates
from network.inp.toolkit import Toolkit

# A customer with less pressure than this gets well short of the demand.
USEFUL_PRESSURE_M = 10.0


def pump_limits(project: Toolkit, kinds: NDArray[np.object_], ends: Ints, states: LinkStates, demand: Floats) -> Floats:
    """The m³/day that each link of an open project can pass if it is a pump with a curve, and otherwise NaN.

    `ends` has the rows of each link's two nodes, and `demand` each node's mean demand, which is negative for an inflow.
    """
    limits, is_pump = np.full(len(kinds), np.nan), kinds == "pump"
    if not is_pump.any():
        return limits
    lifts = _least_lifts(project, is_pump, ~states.closed, ends, demand)
    for row, lift in zip(np.flatnonzero(is_pump).tolist(), lifts, strict=True):
        if curve := project.getpumptype(row + 1) != Codes.EN_CONST_HP and project.getheadcurveindex(row + 1):
            points = [project.getcurvevalue(curve, it + 1) for it in range(project.getcurvelen(curve))]
            speed = states.top_speeds[row]
            limits[row] = speed * flow_against(np.array(points), lift / speed**2)
    return np.asarray(limits * project.unit_factors()[0])


def flow_against(points: Floats, head: float) -> float:
    """The flow on a curve at a head, and at most that of its end. Each of its points is a row: a flow and a head.

    The end is also given for a head that is NaN, or that the pump cannot reach and so cannot be what it works against.
    A curve that does not fall all the way gives NaN, as EPANET cannot use it.

    >>> [round(flow_against(np.array([[60.0, 45.0]]), head)) for head in (45, 30, -5)]
    [60, 85, 120]
    """
    if len(points) == 1:
        points = points * [[0, 4 / 3], [1, 1], [2, 0]]
    flows, heads = points.T
    if not ((np.diff(flows) > 0).all() and (np.diff(heads) < 0).all()):
        return np.nan
    if not heads[-1] < head < heads[0]:
        return float(flows[-1])
    if len(points) != 3 or flows[0]:
        return float(np.interp(-head, -heads, flows))
    falls = heads[0] - heads
    power = np.log(falls[2] / falls[1]) / np.log(flows[2] / flows[1])
    return float(flows[1] * ((heads[0] - head) / falls[1]) ** (1 / power))


def _least_lifts(project: Toolkit, is_pump: Flags, is_open: Flags, ends: Ints, demand: Floats) -> Floats:
    """For each pump, the least head that it must add, in the file's units. It is not finite where that is not known.

    Pumps, tanks and reservoirs divide the network into areas. A pump draws on one, and feeds one.
    """
    count = len(demand)
    is_junction = np.arange(count) < count - project.getcount(Codes.EN_TANKCOUNT)
    lowest, highest = np.full(count, np.inf), np.full(count, -np.inf)
    elevation = project.node_values(Codes.EN_ELEVATION)
    lowest[demand > 0] = elevation[demand > 0] + USEFUL_PRESSURE_M / project.unit_factors()[1]
    for row, low, high in _water_levels(project, np.flatnonzero(~is_junction), elevation):
        lowest[row], highest[row] = low, high
    # A booster takes water on at any head; and a pump or an inflow may give it any.
    inlets, outlets = ends[is_pump].T
    lowest[inlets[is_junction[inlets]]] = -np.inf
    highest[is_junction & ((demand < 0) | np.isin(np.arange(count), outlets))] = np.inf

    pipes = ends[is_open & ~is_pump]
    area = components(count, *pipes[is_junction[pipes].all(axis=1)].T)
    # A tank or a reservoir is an area by itself, and also bounds each area that a pipe joins it to.
    near, far = np.vstack([pipes, pipes[:, ::-1], np.repeat(np.arange(count), 2).reshape(-1, 2)]).T
    counts = is_junction[near] | (near == far)
    feeds_at, draws_at = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(feeds_at, area[near[counts]], lowest[far[counts]])
    np.maximum.at(draws_at, area[near[counts]], highest[far[counts]])
    with np.errstate(invalid="ignore"):
        return np.asarray(feeds_at[area[outlets]] - draws_at[area[inlets]])


def _water_levels(project: Toolkit, rows: Ints, elevation: Floats) -> Iterator[tuple[int, float, float]]:
    """The row of each tank or reservoir, with its lowest and highest head."""
    for row in rows.tolist():
        if project.getnodetype(row + 1) == Codes.EN_TANK:
            heads = elevation[row] + [
                project.getnodevalue(row + 1, it) for it in (Codes.EN_MINLEVEL, Codes.EN_MAXLEVEL)
            ]
        else:
            heads = elevation[row] * project.pattern(int(project.getnodevalue(row + 1, Codes.EN_PATTERN)))
        yield row, heads.min(), heads.max()
