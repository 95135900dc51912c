"""Checks of the zones and customers. Each takes the study."""

from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.study.customers import NO_ZONE, counted_customers, customer_kind, node_zones
from waterrisk.study.model import Study


def demand_assumed(study: Study) -> str | None:
    """This one is not in `CHECKS`, since it goes before all other warnings."""
    return study.layers.assumptions["demand"] if study.layers and study.layers.demand_is_assumed else None


def nodes_with_no_zone(study: Study) -> str | None:
    """This one is not in `CHECKS`, since only a result that is given by zone needs it."""
    strays = [] if study.zones is None else study.network.nodes.index[node_zones(study) == NO_ZONE].tolist()
    if not strays:
        return None
    return (
        f"The zone '{NO_ZONE}' holds {counted(len(strays), 'node')} with demand and no zone of their own: "
        f"{listed(strays)}."
    )


def demand_with_no_count(study: Study) -> str | None:
    if study.customers is None:
        return None
    demand = study.network.nodes["demand_m3_per_day"]
    uncounted = demand.index[counted_customers(study).isna() & (demand > 0)]
    if uncounted.empty:
        return None
    return (
        f"Customers were estimated from demand at {counted(len(uncounted), 'node')} with no count: "
        f"{listed(uncounted)}. Give 0 for a node that has none."
    )


def customers_with_no_demand(study: Study) -> str | None:
    if study.customers is None:
        return None
    demand = study.network.nodes["demand_m3_per_day"]
    idle = demand.index[(counted_customers(study) > 0) & (demand == 0)]
    if idle.empty:
        return None
    return (
        f"There are customers but no demand at {counted(len(idle), 'node')}, so their outages count in "
        f"customers out but not in the risk: {listed(idle)}."
    )


def connections_take_the_use_per_head(study: Study) -> str | None:
    if customer_kind(study) != "connections" or study.use_per_connection_litres_per_day:
        return None
    is_estimated = (counted_customers(study).isna() & (study.network.nodes["demand_m3_per_day"] > 0)).any()
    if not (is_estimated or demand_assumed(study)):
        return None
    return (
        f"Customers are connections here, but each is taken to use what one person does, "
        f"{study.use_per_head_litres_per_day:,.0f} litres a day. Give a connection's use with "
        f"{option('use_per_connection_litres_per_day')}, or if they are people, {option('customers_are', 'people')}."
    )


CHECKS = (demand_with_no_count, customers_with_no_demand, connections_take_the_use_per_head)
