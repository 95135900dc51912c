"""Pressure zones, which stand in where a utility gives no zones of its own."""

import numpy as np

from network.arrays import Ints, components, totals_by
from network.model import Network

_BOUNDARY_KINDS = ("pump", "prv", "psv", "pbv")


def pressure_zones(network: Network) -> Ints:
    """Each node's zone, numbered from 0 by falling demand.

    Pumps, pressure valves and closed links bound the zones.
    """
    inside = ~(network.links["kind"].isin(_BOUNDARY_KINDS) | network.links["closed"]).to_numpy()
    labels = components(len(network.nodes), network.start[inside], network.end[inside])
    demand = totals_by(labels, network.nodes["demand_m3_per_day"].to_numpy(), labels.max() + 1)
    return np.argsort(np.argsort(-demand, kind="stable"))[labels]
