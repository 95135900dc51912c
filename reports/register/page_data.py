"""What the report's script needs, as compact JSON."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.valves.layout import valve_names
from reports.columns import heading, risk_columns
from reports.register.content import ShutOffs
from reports.register.risk_map import RiskMap

_FACTS = ("length_m", "diameter_mm", "material", "installed")
_FIGURES = ("breaks_per_year", "customers_out", "undelivered_m3_per_break")


def shown_columns(pipes: pd.DataFrame) -> list[str]:
    """Choose the columns of the page's table of pipes. A fact that no pipe has, such as its material, is left out."""
    facts = [name for name in _FACTS if pipes[name].dropna().astype(bool).any()]
    return ["pipe", "segment", *facts, *_FIGURES, *risk_columns(pipes), "risk_band"]


def page_data(network: Network, tables: Mapping[str, pd.DataFrame], drawn: RiskMap, shut: ShutOffs) -> dict[str, Any]:
    """Gather what `register.js` needs to sort the register, colour the map and show a pipe's shut-off list.

    Tables are given as a list for each column, which is far smaller than an object for each row.
    """
    pipes, nodes, critical = tables["pipes"], tables["nodes"], tables["critical_customers"]
    columns, hours = shown_columns(pipes), shut.longest_repair_hours[pipes["pipe"]]
    # Only nodes where someone draws water are listed, so the ranges are counted again over those.
    nodes = nodes.set_index("node").loc[shut.nodes]
    served = (
        (nodes["demand_m3_per_day"] > 0) | (nodes["customers"] > 0) | nodes.index.isin(critical["node"])
    ).to_numpy()
    nodes, before = nodes[served], np.append(0, np.cumsum(served))
    cuts = shut.cuts.where(before[shut.cuts.stop] > before[shut.cuts.start])
    at_node = critical.drop_duplicates(["customer", "node"]).groupby("node")["customer"].agg(", ".join).to_dict()
    valves = shut.valves if network.has_valves else shut.valves[:0]
    return {
        "columns": [{"name": name, "isWhole": heading(name).excel_format == "#,##0"} for name in columns],
        "pipes": {name: _values(pipes[name]) for name in [*columns, "likelihood", "consequence"]},
        "repairHours": hours.tolist(),
        "drawnOrder": drawn.order,
        "colourings": {
            name: {"title": it.title, "shades": it.shades, "classes": "".join(map(str, it.classes.tolist()))}
            for name, it in drawn.colourings.items()
        },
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
            "at": _places(drawn.node_points[network.nodes.index.get_indexer(nodes.index)]),
            "critical": [[row, at_node[name]] for row, name in enumerate(nodes.index) if name in at_node],
        },
        "cuts": {
            "segment": (cuts.unit + 1).tolist(),
            "start": before[cuts.start].tolist(),
            "stop": before[cuts.stop].tolist(),
            "hours": [float(f"{it:.10g}") for it in cuts.hours.tolist()],
        },
    }


def _values(column: "pd.Series[Any]") -> list[Any]:
    """A column for JSON, with None for a blank and floats to six digits."""
    values = column.astype(object).where(column.notna(), None).tolist()
    if column.dtype != np.float64:
        return values
    return [it and (round(it) if it >= 1e5 else float(f"{it:.6g}")) for it in values]


def _places(points: Any) -> list[list[float] | None]:
    """Points on the map for JSON, with None for what has no place."""
    return [None if isnan(point[0]) else point for point in np.round(points, 1).tolist()]
