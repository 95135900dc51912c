"""The time without water in long outages alone, which is what regulators count.

Notes
-----
The whole of an outage that lasts over L hours is its part beyond L, and L itself. Both follow from the same cut sets
with L more hours of storage: the time dry is then the part beyond L, and the outages are those that get that far. So
this holds under either detention rule, and for pairs, plant in parallel and attached trees, as far as lambda-tau does.

Two rare cases are off by up to L hours an outage. One is a spell that a pair begins and one of its members continues.
The other is a spell that goes on past the opening of an emergency link, because the tank behind that is already dry.
"""

from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.measures import SERVICE
from waterrisk.risk.model import RiskModel

LONG_HOURS = 3.0
_MINUTES, _OUTAGES = SERVICE[:2]


def minutes_lost(cut_sets: CutSets) -> float:
    """The average customer's minutes a year without water, in outages of any length."""
    return RiskModel(cut_sets.delayed(0)).total(_MINUTES)


def minutes_in_long_outages(cut_sets: CutSets) -> float:
    """The average customer's minutes a year in outages of over `LONG_HOURS`, each counted from its start."""
    model = RiskModel(cut_sets.delayed(LONG_HOURS))
    return model.total(_MINUTES) + 60 * LONG_HOURS * model.total(_OUTAGES)
