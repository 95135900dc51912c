"""Makes an open model agree with a network that has been changed since it was read."""

from collections.abc import Mapping
from dataclasses import dataclass

from epanet_plus import EpanetConstants as Codes

from network.inp.toolkit import Toolkit

Figures = tuple[tuple[str, float], ...]


@dataclass(frozen=True, kw_only=True)
class Changes:
    """How a network differs from its file, by ID.

    Attributes
    ----------
    lengths_m
        New lengths of pipes.
    shut_links, opened_links
        Links that are now closed or gone, and links that are no longer closed.
    demand_factors, new_demands_m3_per_day
        What a junction's demands are multiplied by; and the steady demand of one that had none.
    volume_factors
        What a tank's volume is multiplied by. It keeps its levels, and is made wider or narrower.
    """

    lengths_m: Figures = ()
    shut_links: tuple[str, ...] = ()
    opened_links: tuple[str, ...] = ()
    demand_factors: Figures = ()
    new_demands_m3_per_day: Figures = ()
    volume_factors: Figures = ()


def apply_changes(api: Toolkit, changes: Changes, nodes: Mapping[str, str], links: Mapping[str, str]) -> None:
    """Make the changes in an open project. `nodes` and `links` give EPANET's IDs."""
    m3_per_day, metres, _ = api.unit_factors()
    for name, length in changes.lengths_m:
        api.setlinkvalue(api.getlinkindex(links[name]), Codes.EN_LENGTH, length / metres)
    for name in (*changes.shut_links, *changes.opened_links):
        index = api.getlinkindex(links[name])
        if api.getlinktype(index) == Codes.EN_CVPIPE:
            api.setlinktype(index, Codes.EN_PIPE, 0)
        api.setlinkvalue(index, Codes.EN_INITSTATUS, int(name in changes.opened_links))
    for name, factor in changes.demand_factors:
        node = api.getnodeindex(nodes[name])
        for category, base in api.base_demands(node):
            api.setbasedemand(node, category, base * factor)
    if changes.new_demands_m3_per_day:
        api.addpattern("~steady~")
    for name, demand in changes.new_demands_m3_per_day:
        base = demand / m3_per_day / api.getoption(Codes.EN_DEMANDMULT)
        api.adddemand(api.getnodeindex(nodes[name]), base, "~steady~", "")
    for name, factor in changes.volume_factors:
        _scale_tank(api, api.getnodeindex(nodes[name]), factor)


def _scale_tank(api: Toolkit, tank: int, factor: float) -> None:
    """Multiply what a tank holds at every level. One with a volume curve gets a new curve, as others may share it."""
    curve = int(api.getnodevalue(tank, Codes.EN_VOLCURVE))
    if not curve:
        api.setnodevalue(tank, Codes.EN_TANKDIAM, api.getnodevalue(tank, Codes.EN_TANKDIAM) * factor**0.5)
        return
    points = [api.getcurvevalue(curve, point + 1) for point in range(api.getcurvelen(curve))]
    api.addcurve(f"~volume~{tank}")
    scaled = api.getcurveindex(f"~volume~{tank}")
    for point, (level, volume) in enumerate(points, 1):
        # EPANET checks the tank's levels against the curve's ends, and its change of units may have moved them.
        margin = {1: -1e-9, len(points): 1e-9}.get(point, 0)
        api.setcurvevalue(scaled, point, level + margin, volume * factor)
    api.setnodevalue(tank, Codes.EN_VOLCURVE, scaled)
