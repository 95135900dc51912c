"""What is doubtful in a study's demand, customers and zones."""

from collections.abc import Iterator

from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.study.customers import NO_ZONE, counted_customers, customer_kind, node_zones
from waterrisk.study.model import Study


def demand_assumed(study: Study) -> Iterator[Notice]:
    """The layers give no demand, so a rule of thumb stands in for it."""
    if study.layers and study.layers.demand_is_assumed:
        yield warning("demand_assumed", "{assumption}", assumption=study.layers.assumptions["demand"])


def nodes_with_no_zone(study: Study) -> Iterator[Notice]:
    """Nodes with demand that the stated zones leave out, for a result that is given by zone."""
    if study.zones is not None and len(strays := study.network.nodes.index[node_zones(study) == NO_ZONE]):
        yield warning(
            "nodes_with_no_zone",
            "The zone '{zone}' holds {count} with demand and no zone of their own: {nodes}.",
            zone=NO_ZONE,
            count=counted(len(strays), "node"),
            nodes=listed(strays),
        )


def customer_notices(study: Study) -> Iterator[Notice]:
    """Counts of customers that do not fit the demand, and a use for each customer that does not fit their kind."""
    demand, counts = study.network.nodes["demand_m3_per_day"], counted_customers(study)
    uncounted, idle = demand.index[counts.isna() & (demand > 0)], demand.index[(counts > 0) & (demand == 0)]
    if study.customers is not None and len(uncounted):
        yield warning(
            "demand_with_no_count",
            "Customers were estimated from demand at {count} with no count: {nodes}. Give 0 for a node that has none.",
            count=counted(len(uncounted), "node"),
            nodes=listed(uncounted),
        )
    if study.customers is not None and len(idle):
        yield warning(
            "customers_with_no_demand",
            "There are customers but no demand at {count}, so their outages count in customers out but not in the "
            "risk: {nodes}.",
            count=counted(len(idle), "node"),
            nodes=listed(idle),
        )
    is_estimated = len(uncounted) or (study.layers and study.layers.demand_is_assumed)
    if is_estimated and customer_kind(study) == "connections" and not study.use_per_connection_litres_per_day:
        yield warning(
            "connections_take_use_per_head",
            "Customers are connections here, but each is taken to use what one person does, {litres_per_day:,.0f} "
            "litres a day. Give a connection's use with {option}, or if they are people, {other_option}.",
            litres_per_day=study.use_per_head_litres_per_day,
            option=option("use_per_connection_litres_per_day"),
            other_option=option("customers_are", "people"),
        )
