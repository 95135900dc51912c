"""What the report's script needs, as compact JSON."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.valves.layout import valve_names
from reports.columns import COST_PARTS, MONEY_RISK, heading, leading_column, risk_columns
from reports.register.colours import Colouring
from reports.register.content import Causes, ShutOffs, Steps, Supply
from reports.register.risk_map import RiskMap
from reports.texts import to_digits

_FACTS = ("length_m", "diameter_mm", "material", "installed")
_FIGURES = ("breaks_per_year", "customers_out", "undelivered_m3_per_break")


def shown_columns(pipes: pd.DataFrame) -> list[str]:
    """Choose the columns of the page's table of pipes. A fact that no pipe has, such as its material, is left out."""
    facts = [name for name in _FACTS if pipes[name].dropna().astype(bool).any()]
    figures = [*_FIGURES, *risk_columns(pipes), MONEY_RISK]
    if leading_column(pipes) == MONEY_RISK:
        figures = ["breaks_per_year", "customers_out", *COST_PARTS, MONEY_RISK]
    return ["pipe", "segment", *facts, *(name for name in figures if name in pipes), "risk_band"]


def page_data(
    network: Network, tables: Mapping[str, pd.DataFrame], drawn: RiskMap, shut: ShutOffs, supply: Supply
) -> dict[str, Any]:
    """Gather what `register.js` needs to sort the register, colour the map, and describe a pipe or a node.

    Tables are given as a list for each column, which is far smaller than an object for each row. Nodes are
    numbered as in the network. `cuts` and `causes` are ranges of `order`.
    """
    pipes, nodes, critical = tables["pipes"], tables["nodes"], tables["critical_customers"]
    columns, hours = shown_columns(pipes), shut.longest_repair_hours[pipes["pipe"]]
    nodes, cuts = nodes.set_index("node").loc[network.nodes.index], shut.cuts
    at_node = critical.drop_duplicates(["customer", "node"]).groupby("node")["customer"].agg(", ".join).to_dict()
    valves = shut.valves if network.has_valves else shut.valves[:0]
    return {
        "columns": [{"name": name, "isWhole": heading(name).excel_format == "#,##0"} for name in columns],
        "pipes": {name: _values(pipes[name]) for name in [*columns, *risk_columns(pipes), "likelihood", "consequence"]},
        "repairHours": hours.tolist(),
        "drawnOrder": drawn.order,
        "colourings": {name: _colouring(it) for name, it in drawn.colourings.items()},
        "hasValves": network.has_valves,
        "valves": {
            "name": valve_names(network, valves).tolist(),
            "at": _places(drawn.valve_points),
            "segment": (shut.segment + 1).tolist() if network.has_valves else [],
            "valve": shut.valve.tolist() if network.has_valves else [],
        },
        "nodes": {
            "name": nodes.index.tolist(),
            "zone": nodes["zone"].tolist(),
            "customers": _values(nodes["customers"]),
            "demand": _values(nodes["demand_m3_per_day"]),
            "kind": "".join(kind[0] for kind in nodes["kind"]),
            "served": _digits(supply.losses.has_customers),
            "outages": _values(nodes["outages_per_year"]),
            "hours": _values(nodes["outage_hours"]),
            "minutes": _figures(supply.losses.minutes),
            "at": _places(drawn.node_points),
            "critical": [[row, at_node[name]] for row, name in enumerate(nodes.index.tolist()) if name in at_node],
        },
        "order": network.nodes.index.get_indexer(shut.nodes).tolist(),
        **_routes(network, pipes, drawn, supply),
        "causes": _causes(supply.causes),
        "cuts": {
            "segment": (cuts.unit + 1).tolist(),
            "start": cuts.start.tolist(),
            "stop": cuts.stop.tolist(),
            "hours": to_digits(cuts.hours, 10).tolist(),
        },
    }


def _colouring(it: Colouring) -> dict[str, Any]:
    """The classes of nodes are one higher in the page, so that each is one digit."""
    of_nodes = None if it.node_classes is None else _digits(it.node_classes + 1)
    return {"title": it.title, "shades": it.shades, "classes": _digits(it.classes), "nodeClasses": of_nodes}


def _routes(network: Network, pipes: pd.DataFrame, drawn: RiskMap, supply: Supply) -> dict[str, Any]:
    """The routes, with the links numbered as the register's pipes and then the `others`."""
    routes, others = supply.routes, drawn.other_links
    number = np.append(pd.Index(pipes["pipe"]).append(others.index).get_indexer(network.links.index), -1)
    rows = network.links.index.get_indexer(others.index)

    def steps(it: Steps) -> dict[str, list[int]]:
        return (
            {"node": it.node.tolist(), "link": number[it.link].tolist()}
            if (it.link >= 0).any()
            else {"node": [], "link": []}
        )

    return {
        "others": {
            "name": others.index.tolist(),
            "kind": network.links["kind"].iloc[rows].tolist(),
            "segment": (routes.segment_of_link[rows] + 1).tolist(),
            "line": others.tolist(),
        },
        "routes": {
            "source": steps(routes.from_source),
            "tank": steps(routes.from_tank),
            "place": routes.place.tolist(),
            "soleCount": routes.sole_count.tolist(),
        },
    }


def _causes(causes: Causes) -> dict[str, Any]:
    return {
        "units": causes.units,
        "inSeries": causes.in_series,
        "segmentCount": causes.segment_count,
        "equipment": causes.equipment,
        "cause": causes.cause.tolist(),
        "start": causes.start.tolist(),
        "stop": causes.stop.tolist(),
        "minutes": _figures(causes.minutes),
    }


def _digits(values: Any) -> str:
    return (np.asarray(values).astype(np.uint8) + ord("0")).tobytes().decode()


def _figures(values: Any) -> list[float]:
    """Floats to six digits."""
    return list(to_digits(values, 6).tolist())


def _values(column: "pd.Series[Any]") -> list[Any]:
    """A column for JSON, with None for a blank and floats to six digits."""
    if column.dtype != np.float64:
        return list(column.astype(object).where(column.notna(), None).tolist())
    values = column.to_numpy()
    figures, is_large = to_digits(values, 6).astype(object), values >= 1e5
    figures[is_large] = list(map(round, values[is_large].tolist()))
    figures[np.isnan(values)] = None
    return list(figures.tolist())


def _places(points: Any) -> list[list[float] | None]:
    """Points on the map for JSON, with None for what has no place."""
    return [None if isnan(point[0]) else point for point in np.round(points, 1).tolist()]
