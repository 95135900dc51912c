"""The zone and the number of customers of each node."""

import numpy as np
import pandas as pd

from network.arrays import Floats
from network.zones import pressure_zones
from riskbase.wording import counted, listed
from waterrisk.study.model import Study

NO_ZONE = "(no zone)"


def node_zones(study: Study) -> tuple["pd.Series[str]", list[str]]:
    """Each node's zone, and warnings. A node without demand may be in none, and then has ''."""
    nodes = study.network.nodes
    has_demand = (nodes["demand_m3_per_day"] > 0).to_numpy()
    if study.zones is None:
        numbers = pressure_zones(study.network)
        names = np.array([f"PZ{number + 1}" for number in range(numbers.max() + 1)], dtype=object)
        names[np.setdiff1d(numbers, numbers[has_demand])] = ""
        return pd.Series(names[numbers].tolist(), index=nodes.index), []
    zones = pd.Series([study.zones.get(node, "") for node in nodes.index], index=nodes.index)
    strays = has_demand & (zones == "")
    warning = f"The zone '{NO_ZONE}' holds {counted(int(strays.sum()), 'node')} with demand and no zone of their own"
    return zones.mask(strays, NO_ZONE), [f"{warning}: {listed(nodes.index[strays])}."] if strays.any() else []


def node_customers(study: Study) -> tuple[Floats, list[str]]:
    """Each node's customers, as counted or else from its demand, and warnings."""
    demand = study.network.nodes["demand_m3_per_day"]
    estimate = demand * 1000 / study.use_per_head_litres_per_day
    if study.customers is None:
        return estimate.to_numpy(dtype=np.float64), []
    counts = pd.Series(study.customers, dtype=np.float64).reindex(demand.index)
    warnings = []
    if len(uncounted := demand.index[counts.isna() & (demand > 0)]):
        warnings.append(
            f"Customers were estimated from demand at {counted(len(uncounted), 'node')} with no count: "
            f"{listed(uncounted)}. Give 0 for a node that has none."
        )
    if len(idle := demand.index[(counts > 0) & (demand == 0)]):
        warnings.append(
            f"There are customers but no demand at {counted(len(idle), 'node')}, so their outages count in "
            f"customers out but not in the risk: {listed(idle)}."
        )
    return np.asarray(counts.fillna(estimate), dtype=np.float64), warnings
