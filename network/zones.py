"""Pressure zones, which stand in where a utility gives no zones of its own."""

import numpy as np

from network.arrays import Ints, components, totals_by
from network.model import Network

_BOUNDARY_KINDS = ("pump", "prv", "psv", "pbv")


def pressure_zones(network: Network) -> Ints:
    """Give each node's pressure zone, numbered from 0 for the zone with most demand.

    A zone is a part of the network that stays connected without its pumps, pressure valves and closed links.

    Examples
    --------
    >>> import pandas as pd
    >>> nodes = pd.DataFrame({"demand_m3_per_day": [0, 10, 50]}, index=["a", "b", "c"])
    >>> links = pd.DataFrame({"start": ["a", "b"], "end": ["b", "c"], "kind": ["pipe", "pump"]})
    >>> pressure_zones(Network(nodes, links)).tolist()
    [1, 1, 0]
    """
    inside = ~(network.links["kind"].isin(_BOUNDARY_KINDS) | network.links["closed"]).to_numpy()
    labels = components(len(network.nodes), network.start[inside], network.end[inside])
    demand = totals_by(labels, network.nodes["demand_m3_per_day"].to_numpy(), labels.max() + 1)
    return np.argsort(np.argsort(-demand, kind="stable"))[labels]
