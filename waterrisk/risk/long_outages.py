"""The time without water in long outages alone, which is what regulators count.

Notes
-----
The whole of an outage that lasts over L hours is its part beyond L, and L itself. Both follow from the same cut sets
with L more hours of storage: the time dry is then the part beyond L, and the outages are those that get that far. So
this holds under either detention rule, and for pairs, plant in parallel and attached trees, as far as lambda-tau does.

Two rare cases are off by up to L hours an outage. One is a spell that a pair begins and one of its members continues.
The other is a spell that goes on past the opening of an emergency link, because the tank behind that is already dry.
"""

from dataclasses import replace

from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.measures import SERVICE
from waterrisk.risk.model import RiskModel

LONG_HOURS = 3.0
_MINUTES, _OUTAGES = SERVICE[:2]


def minutes_lost(cut_sets: CutSets) -> float:
    """The average customer's minutes a year without water, in outages of any length."""
    return RiskModel(replace(cut_sets, pressure=None, shortfalls=None)).total(_MINUTES)


def minutes_in_long_outages(cut_sets: CutSets) -> float:
    """The average customer's minutes a year in outages of over `LONG_HOURS`, each counted from its start."""
    singles, pairs = cut_sets.singles, cut_sets.pairs
    delays = {name: getattr(pairs, name) + LONG_HOURS for name in ("hours", "unit_hours", "partner_hours")}
    later = replace(
        cut_sets,
        singles=replace(singles, hours=singles.hours + LONG_HOURS),
        pairs=replace(pairs, **delays),
        routes=[it._replace(hours=it.hours + LONG_HOURS) for it in cut_sets.routes],
        groups=[it._replace(hours=it.hours + LONG_HOURS) for it in cut_sets.groups],
        pressure=None,
        shortfalls=None,
    )
    model = RiskModel(later)
    return model.total(_MINUTES) + 60 * LONG_HOURS * model.total(_OUTAGES)
