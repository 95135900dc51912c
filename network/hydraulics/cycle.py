"""The time after which a model's demands and schedules begin again."""

from math import ceil, lcm
from typing import NamedTuple

from epanet_plus import EpanetConstants as Codes

from network.hydraulics.model import Engine
from riskbase.units import SECONDS_PER_DAY

LONGEST_CYCLE_DAYS = 14


class Cycle(NamedTuple):
    """A cycle of at least a day. It `is_cut_short` if the model's own run has more to it than that.

    Its patterns and its clock alone repeat after `pattern_seconds`, which is at least a day too.
    """

    seconds: int
    pattern_seconds: int
    is_cut_short: bool


def own_cycle(engine: Engine) -> Cycle:
    """The cycle of an open model: that of its patterns and its clock, or else the length of its own run.

    Controls that go by the time from the start say nothing of what comes after the run, so it is taken to repeat.
    """
    api, controls, longest = engine.api, engine.controls, LONGEST_CYCLE_DAYS * SECONDS_PER_DAY
    used = {*engine.demand_by_pattern(), *api.link_values(Codes.EN_LINKPATTERN), *api.node_values(Codes.EN_PATTERN)}
    patterns = [api.pattern(int(it)) for it in used]
    spans = [len(it) * api.gettimeparam(Codes.EN_PATTERNSTEP) for it in patterns if it.min() < it.max()]
    unit = lcm(*spans, SECONDS_PER_DAY if controls.go_by_clock or not spans else 1)
    least = max(api.gettimeparam(Codes.EN_DURATION) if controls.go_by_timer or unit > longest else 0, SECONDS_PER_DAY)
    unit = unit * ceil(SECONDS_PER_DAY / unit) if unit <= longest else SECONDS_PER_DAY
    return Cycle(min(ceil(least / unit), longest // unit) * unit, unit, least > longest)
