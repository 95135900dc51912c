"""The zone and the number of customers of each node."""

import numpy as np
import pandas as pd

from network.arrays import Floats
from network.zones import pressure_zones
from waterrisk.study.model import Study

NO_ZONE = "(no zone)"


def node_zones(study: Study) -> "pd.Series[str]":
    """Each node's zone: as stated, or else its pressure zone.

    A node with demand and no stated zone is in `NO_ZONE`. A node without demand may be in none, and then has ''.
    """
    nodes = study.network.nodes
    has_demand = (nodes["demand_m3_per_day"] > 0).to_numpy()
    if study.zones is None:
        numbers = pressure_zones(study.network)
        names = np.array([f"PZ{number + 1}" for number in range(numbers.max() + 1)], dtype=object)
        names[np.setdiff1d(numbers, numbers[has_demand])] = ""
        return pd.Series(names[numbers].tolist(), index=nodes.index)
    zones = pd.Series([study.zones.get(node, "") for node in nodes.index], index=nodes.index)
    return zones.mask(has_demand & (zones == ""), NO_ZONE)


def counted_customers(study: Study) -> "pd.Series[float]":
    """The customers that the study's tables count at each node; NaN where they count none."""
    return pd.Series(study.customers or {}, dtype=np.float64).reindex(study.network.nodes.index)


def node_customers(study: Study) -> Floats:
    """Each node's customers: as counted, or else its demand divided by the use per head."""
    estimate = study.network.nodes["demand_m3_per_day"] * 1000 / study.use_per_head_litres_per_day
    customers = estimate if study.customers is None else counted_customers(study).fillna(estimate)
    return np.asarray(customers, dtype=np.float64)
