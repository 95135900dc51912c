"""Moves a model on in time, so that no tank gives more water than it holds or takes more than it has room for.

Notes
-----
EPANET ends a step when a tank empties, but rounds that time to a second. A tank that is left with under half a
second's water counts as not empty, gets no step of its own, and so runs at full flow for the whole of the next step.
Here a tank within a second of its limit is put on that limit. What that adds or takes away is kept in an account, and
given back once the tank has left the limit.
"""

from typing import NamedTuple

import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Floats, Ints
from network.hydraulics.model import Engine
from riskbase.units import SECONDS_PER_DAY

_LEAST_RANGE, _AT_LIMIT = 1e-3, 1e-6  # in the file's unit of length
_LEAST_M3, _LEAST_M3_PER_S = 1e-4, 1e-7


class StepLimit(NamedTuple):
    """How far a level may move in one step: by `change_m`, or by a share of what the tank holds if that is more.

    No step is cut to less than `seconds` for that. It is also the step while an empty tank refills, since its outlet
    stays shut for the whole of that step, and its customers go without water that is there. Likewise the inlet of
    a full tank stays shut for a step, in which the tank may give `share_if_full` of what it holds.
    """

    change_m: float
    share: float
    seconds: float
    share_if_full: float


class Tanks:
    """The tanks of an open model whose level can move.

    Attributes
    ----------
    rows
        Their places in `Model.nodes`.
    capacity_m3, area_m2
        What each holds between its lowest and highest levels, and its mean area there.
    imbalance_m3
        The most by which their contents have differed from the sum of their flows, since `set_heads`.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        lowest, highest = (engine.node_values(code) for code in (Codes.EN_MINLEVEL, Codes.EN_MAXLEVEL))
        self.rows = np.flatnonzero(highest - lowest >= _LEAST_RANGE)
        self._indices = engine.nodes[self.rows]
        self._elevations = self._values(Codes.EN_ELEVATION)
        # Rounding undoes EPANET's change of units. Limits and levels that are set alike are then exactly equal.
        self._lowest = np.ceil(lowest[self.rows] * 1e8 - 1e-3).clip(0) / 1e8
        self._highest = np.floor(highest[self.rows] * 1e8 + 1e-3) / 1e8
        levels, every = self._values(Codes.EN_TANKLEVEL), np.arange(len(self.rows))
        self._set(Codes.EN_TANKLEVEL, every, (self._lowest + self._highest) / 2)
        self._set(Codes.EN_MINLEVEL, every, self._lowest)
        self._set(Codes.EN_MAXLEVEL, every, self._highest)
        self._floor_m3, top = (self._values(it) * engine.metres**3 for it in (Codes.EN_MINVOLUME, Codes.EN_MAXVOLUME))
        self.capacity_m3 = top - self._floor_m3
        self.area_m2 = np.maximum(self.capacity_m3, _LEAST_M3) / ((self._highest - self._lowest) * engine.metres)
        self._overflows = self._values(Codes.EN_CANOVERFLOW) > 0
        self._set_levels(every, levels)
        self._owed_m3, self.imbalance_m3 = np.zeros(len(self.rows)), 0.0

    def _values(self, code: int) -> Floats:
        return self._engine.node_values(code, self._indices)

    def _set(self, code: int, tanks: Ints, values: Floats) -> None:
        for index, value in zip(self._indices[tanks].tolist(), values[tanks].tolist(), strict=True):
            self._engine.api.setnodevalue(index, code, value)

    def _set_levels(self, tanks: Ints, levels: Floats) -> None:
        levels = np.where(levels < self._lowest + _AT_LIMIT, self._lowest, levels)
        self._set(Codes.EN_TANKLEVEL, tanks, np.where(levels > self._highest - _AT_LIMIT, self._highest, levels))

    def set_heads(self, heads_m: Floats) -> None:
        """Fill the tanks to these heads, of which there is one for each node, and open a new account."""
        self._set_levels(np.arange(len(self.rows)), heads_m[self.rows] / self._engine.metres - self._elevations)
        self._owed_m3, self.imbalance_m3 = np.zeros(len(self.rows)), 0.0

    def held_m3(self) -> Floats:
        """What each tank holds now, above its lowest level."""
        return self._values(Codes.EN_TANKVOLUME) * self._engine.metres**3 - self._floor_m3

    def advance(self, most_seconds: int, limit: StepLimit | None = None) -> int:
        """Take one step with the flows of the last solve, of `most_seconds` at most. Returns its length in seconds."""
        engine = self._engine
        if not len(self.rows):
            return engine.advance(most_seconds)
        held, inflow = self.held_m3(), self._values(Codes.EN_DEMAND) * engine.m3_per_day / SECONDS_PER_DAY
        speed, room = np.maximum(np.abs(inflow), _LEAST_M3_PER_S), self._room(held, inflow)
        moves = (speed > _LEAST_M3_PER_S) & (room > 1e-9)
        longest = np.maximum(room / speed, 1)
        if limit:
            most_m3 = np.maximum(limit.change_m * self.area_m2, limit.share * held) * (held > _LEAST_M3)
            is_full = held > self.capacity_m3 - _LEAST_M3
            most_m3 = np.where(is_full, np.minimum(most_m3, limit.share_if_full * held), most_m3)
            longest = np.minimum(longest, np.maximum(most_m3 / speed, limit.seconds))
        seconds = engine.advance(int(longest.min(initial=most_seconds, where=moves)))
        due = held + inflow * seconds
        self._settle(np.where(self._overflows, np.minimum(due, self.capacity_m3), due), inflow)
        return seconds

    def _room(self, held: Floats, inflow: Floats) -> Floats:
        """The m³ between each tank's contents and the limit that it is moving towards."""
        return np.where(inflow < 0, held, self.capacity_m3 - held)

    def _settle(self, due: Floats, inflow: Floats) -> None:
        """Put tanks that are all but empty or full on their limits, and give the others what they are owed."""
        at_limit = self._room(due, inflow) < np.abs(inflow)
        self._set_levels(np.flatnonzero(at_limit), np.where(inflow < 0, self._lowest, self._highest))
        held = self.held_m3()
        self._owed_m3 += due - held
        self.imbalance_m3 = max(self.imbalance_m3, float(np.abs(self._owed_m3).sum()))
        right = held + self._owed_m3
        is_free = (np.minimum(held, right) > _LEAST_M3) & (np.maximum(held, right) < self.capacity_m3 - _LEAST_M3)
        if len(repaid := np.flatnonzero(is_free & (np.abs(self._owed_m3) > _LEAST_M3))):
            levels = self._values(Codes.EN_HEAD) - self._elevations
            self._set_levels(repaid, levels + self._owed_m3 / self.area_m2 / self._engine.metres)
            self._owed_m3 = right - self.held_m3()
