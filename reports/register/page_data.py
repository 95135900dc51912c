"""The data behind the report's map and sortable register, in the compact form that `register.js` reads."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats, Ints
from network.valves.layout import valve_names
from reports.columns import COST_PARTS, MONEY_RISK, heading, leading_column, risk_columns
from reports.gis.shapes import valve_points
from reports.register.colours import Colouring
from reports.register.content import Causes, ShutOffs, Steps, Supply
from reports.register.excerpt import Excerpt
from reports.register.risk_map import RiskMap

_FACTS = ("length_m", "diameter_mm", "material", "installed")
_OF_NODES = ["zone", "customers", "demand_m3_per_day", "kind", "outages_per_year", "outage_hours"]
_FIGURES = ("breaks_per_year", "customers_out", "customers_at_stake", "undelivered_m3_per_break")
_UNSHOWN = ("likelihood", "consequence", "cut_chance")


def shown_columns(pipes: pd.DataFrame) -> list[str]:
    """Choose the columns of the page's table of pipes. A fact that no pipe has, such as its material, is left out."""
    facts = [name for name in _FACTS if pipes[name].dropna().astype(bool).any()]
    figures = [*_FIGURES, *risk_columns(pipes), MONEY_RISK]
    if leading_column(pipes) == MONEY_RISK:
        figures = ["breaks_per_year", "customers_out", *COST_PARTS, MONEY_RISK]
    return ["pipe", "segment", *facts, *(name for name in figures if name in pipes), "risk_band"]


def page_data(
    network: Network, tables: Mapping[str, pd.DataFrame], drawn: RiskMap, shut: ShutOffs, supply: Supply, part: Excerpt
) -> dict[str, Any]:
    """Gather what `register.js` needs to sort the register, colour the map, and describe a pipe or a node.

    Tables are given as a list for each column, which is far smaller than an object for each row. Pipes and nodes are
    numbered by their place in the excerpt, `part`. `cuts` and `causes` are ranges of `order`.
    """
    every_pipe, critical = tables["pipes"], tables["critical_customers"]
    every_node = tables["nodes"].set_index("node")[_OF_NODES].reindex(network.nodes.index)
    pipes, nodes = every_pipe.iloc[part.pipes], every_node.iloc[part.nodes]
    columns, hours = shown_columns(every_pipe), shut.longest_repair_hours[part.links]
    at_node = critical.drop_duplicates(["customer", "node"]).groupby("node")["customer"].agg(", ".join).to_dict()
    segments = pipes["segment"].to_numpy(dtype=np.intp) - 1
    cuts = shut.cuts.where(np.isin(shut.cuts.unit, segments))
    bounds = np.isin(shut.segment, segments) & network.has_valves
    valves, valve_of_bound = np.unique(shut.valve[bounds], return_inverse=True)
    every_place, number = shut.nodes, _renumbered(part.nodes, len(every_node))
    order = number[every_place]
    place = np.append(0, np.cumsum(order >= 0))
    served = supply.losses.has_customers

    def in_cuts(values: Any) -> list[float]:
        """The sum of a value over the served nodes of each cut."""
        before = np.append(0, np.cumsum(np.where(served, values, 0)[every_place], dtype=np.float64))
        return _rounded(before[cuts.stop] - before[cuts.start], 9)

    return {
        "columns": [{"name": name, "isWhole": heading(name).excel_format == "#,##0"} for name in columns],
        "pipes": {name: _values(pipes[name]) for name in [*columns, *risk_columns(pipes), *_UNSHOWN]},
        "repairHours": hours.tolist(),
        "drawnOrder": drawn.order,
        "colourings": {name: _colouring(it) for name, it in drawn.colourings.items()},
        "hasValves": network.has_valves,
        "valves": {
            "name": valve_names(network, shut.valves, valves).tolist(),
            "at": _places(valve_points(network, drawn.lines, shut.valves.iloc[valves])),
            "segment": (shut.segment[bounds] + 1).tolist(),
            "valve": valve_of_bound.tolist(),
        },
        "nodes": {
            "name": nodes.index.tolist(),
            "zone": nodes["zone"].tolist(),
            "customers": _values(nodes["customers"]),
            "demand": _values(nodes["demand_m3_per_day"]),
            "kind": "".join(kind[0] for kind in nodes["kind"].tolist()),
            "served": _one_digit_each(served[part.nodes]),
            "outages": _values(nodes["outages_per_year"]),
            "hours": _values(nodes["outage_hours"]),
            "minutes": _rounded(supply.losses.minutes[part.nodes]),
            "at": _places(drawn.node_points[part.nodes]),
            "critical": [[row, at_node[name]] for row, name in enumerate(nodes.index.tolist()) if name in at_node],
        },
        "order": order[order >= 0].tolist(),
        **_routes(network, drawn, supply, part),
        "causes": _causes(supply.causes, place, segments),
        "cuts": {
            "segment": (cuts.unit + 1).tolist(),
            "start": place[cuts.start].tolist(),
            "stop": place[cuts.stop].tolist(),
            "hours": _rounded(cuts.hours, 10),
        },
        # The totals that the script cannot add up for itself from an excerpt.
        "totals": None
        if part.is_whole
        else {
            "segmentPipes": np.bincount(every_pipe["segment"].to_numpy(dtype=np.intp) - 1)[segments].tolist(),
            "nodes": in_cuts(1),
            "customers": in_cuts(every_node["customers"].fillna(0)),
            "demand": in_cuts(every_node["demand_m3_per_day"].fillna(0)),
        },
    }


def _renumbered(rows: Ints, count: int) -> Ints:
    """For each of `count` rows, its place among the chosen `rows`, or -1. Row -1 gets -1 too."""
    numbers = np.full(count + 1, -1)
    numbers[rows] = np.arange(len(rows))
    return numbers


def _colouring(it: Colouring) -> dict[str, Any]:
    """A colouring as the script reads it. The classes of nodes are one higher there, so that each is one digit."""
    of_nodes = None if it.node_classes is None else _one_digit_each(it.node_classes + 1)
    return {"title": it.title, "shades": it.shades, "classes": _one_digit_each(it.classes), "nodeClasses": of_nodes}


def _routes(network: Network, drawn: RiskMap, supply: Supply, part: Excerpt) -> dict[str, Any]:
    """Each node's supply paths. Links are numbered as the page's pipes, and then its `others`: pumps and valves."""
    routes, others = supply.routes, drawn.other_links
    rows, nodes = part.others, _renumbered(part.nodes, len(network.nodes))
    links = _renumbered(np.append(part.links, rows), len(network.links))

    def steps(it: Steps) -> dict[str, list[int]]:
        if not (it.link >= 0).any():
            return {"node": [], "link": []}
        return {"node": nodes[it.node[part.nodes]].tolist(), "link": links[it.link[part.nodes]].tolist()}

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
            "place": routes.place[part.nodes].tolist(),
            "soleCount": routes.sole_count[part.nodes].tolist(),
            "traced": _one_digit_each(part.traced[part.nodes]),
        },
    }


def _causes(causes: Causes, place: Ints, segments: Ints) -> dict[str, Any]:
    """The causes that bear on a node of the page, and whose `segments` are all in it. `place` renumbers the ranges."""
    start, stop = place[causes.start], place[causes.stop]
    present = {*segments.tolist(), *range(causes.segment_count, causes.segment_count + len(causes.equipment))}
    bearing = np.unique(causes.cause[stop > start]).tolist()
    kept = [cause for cause in bearing if present.issuperset(causes.units[cause])]
    number = _renumbered(np.array(kept, dtype=np.intp), len(causes.units))
    rows = (stop > start) & (number[causes.cause] >= 0)
    return {
        "units": [causes.units[cause] for cause in kept],
        "inSeries": [int(number[cause]) for cause in causes.in_series if number[cause] >= 0],
        "segmentCount": causes.segment_count,
        "equipment": causes.equipment,
        "cause": number[causes.cause[rows]].tolist(),
        "start": start[rows].tolist(),
        "stop": stop[rows].tolist(),
        "minutes": _rounded(causes.minutes[rows]),
    }


def _one_digit_each(values: Any) -> str:
    """Flags, or numbers from 0 to 9, as one text."""
    return (np.asarray(values).astype(np.uint8) + ord("0")).tobytes().decode()


def _rounded(values: Floats, digits: int = 6) -> list[float]:
    """Floats to a number of significant digits. Many repeat, so each is rounded only once."""
    distinct, places = np.unique(values, return_inverse=True)
    form = f"z.{digits}g"
    return list(np.array([float(format(it, form)) for it in distinct.tolist()])[places].tolist())


def _values(column: "pd.Series[Any]") -> list[Any]:
    """A column for JSON, with None for a blank. Floats have six digits, but large ones keep all before the point."""
    if column.dtype != np.float64:
        return list(column.astype(object).where(column.notna(), None).tolist())
    values = column.to_numpy()
    figures, is_large = np.array(_rounded(values), dtype=object), (values >= 1e5) & (values < 1e15)
    figures[is_large] = list(map(round, values[is_large].tolist()))
    figures[np.isnan(values)] = None
    return list(figures.tolist())


def _places(points: Any) -> list[list[float] | None]:
    """Points on the map for JSON, with None for what has no place."""
    return [None if isnan(point[0]) else point for point in np.round(points, 1).tolist()]
