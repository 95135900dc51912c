"""Turns a network into a networkx graph and back, for `Network.to_networkx` and `Network.from_networkx`.

A graph holds values, but not the order of a table's rows and columns, their types, or a table with no rows. Those
are noted in the graph attribute `TABLES`. The notes never override the nodes and edges, so a graph may be edited, or
a part taken from it, before it is turned back.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import inf, isnan
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from network.checks import node_rows
from network.columns import (
    LINK_COLUMNS,
    LINK_KINDS,
    NODE_COLUMNS,
    NODE_KINDS,
    ONE_WAY_KINDS,
    PIPE_COLUMNS,
    WNTR_TYPES,
    ColumnReader,
    id_index,
    is_blank,
    is_points,
    made_unique,
    object_array,
)
from network.errors import NetworkError
from riskbase.wording import listed

TABLES = "waterrisk_tables"

# The attributes of one node, edge or valve.
Record = dict[Any, Any]


class _Edge(NamedTuple):
    """An edge with a copy of its attributes. `key` is None unless the graph is a multigraph."""

    start: Any
    end: Any
    key: Any
    attributes: Record


def graph_of(
    nodes: pd.DataFrame,
    links: pd.DataFrame,
    valves: pd.DataFrame | None,
    bends: Mapping[Any, Any],
    graph_attributes: Mapping[Any, Any],
) -> nx.MultiDiGraph:
    """Build the graph that `Network.to_networkx` describes, from the parts of a `Network`."""
    link_ids = links.index.tolist()
    edges = dict(zip(link_ids, _records(links, (*LINK_COLUMNS, *PIPE_COLUMNS)), strict=True))
    valves_name, bends_name = _free_name("valves", links), _free_name("bends", links)
    notes: Record = {
        "nodes": _layout(nodes),
        "links": {**_layout(links), "order": [str(name) for name in link_ids]},
        "valves": None,
        "valves_attribute": valves_name,
        "bends_attribute": bends_name,
    }
    if valves is not None:
        rows_by_link = defaultdict(list)
        for row, valve in enumerate(_records(valves, ("link", "node"))):
            link = valve.pop("link")
            edges[link].setdefault(valves_name, []).append(valve)
            rows_by_link[link].append(row)
        rows = {str(name): rows_by_link[name] for name in link_ids if name in rows_by_link}
        notes["valves"] = {**_layout(valves), "rows": rows, "index": valves.index.tolist()}
    for link, points in bends.items():
        if link in edges:
            edges[link][bends_name] = list(points)

    graph = nx.MultiDiGraph()
    graph.graph.update({**graph_attributes, TABLES: notes})
    graph.add_nodes_from(zip(nodes.index.tolist(), _records(nodes, NODE_COLUMNS), strict=True))
    starts, ends = (nodes.index[node_rows(nodes, links, side)].tolist() for side in ("start", "end"))
    graph.add_edges_from(zip(starts, ends, link_ids, edges.values(), strict=True))
    return graph


def _records(table: pd.DataFrame, always: tuple[str, ...]) -> list[Record]:
    """Each row as a dict. NaN stands for a missing attribute and is left out, except in the columns `always`.

    Those keep it because networkx would take a missing `length_m`, if used as a weight, to be 1.
    """
    records: list[Record] = [{} for _ in range(len(table))]
    for name, column in table.items():
        for record, value in zip(records, column.tolist(), strict=True):
            if name in always or not (isinstance(value, float) and isnan(value)):
                record[name] = value
    return records


def _layout(table: pd.DataFrame) -> Record:
    """The names and types of a table's columns and index, as plain data."""
    return {
        "columns": [[name, _described(dtype)] for name, dtype in table.dtypes.items()],
        "index_names": list(table.index.names),
        "index_type": _described(table.index.dtype),
    }


def _described(dtype: Any) -> str | Record:
    if isinstance(dtype, pd.CategoricalDtype):
        return {"categories": dtype.categories.tolist(), "type": str(dtype.categories.dtype), "ordered": dtype.ordered}
    return str(dtype)


def _free_name(name: str, table: pd.DataFrame) -> str:
    """A name for an attribute that is no column of the table."""
    while name in table:
        name += "_"
    return name


def network_parts(graph: nx.Graph) -> dict[str, Any]:
    """The arguments of `Network` for a graph, as `Network.from_networkx` describes."""
    if not isinstance(graph, nx.Graph):
        raise NetworkError(f"a {type(graph).__name__} is no networkx graph. Give a Graph, DiGraph or multigraph.")
    notes = graph.graph.get(TABLES, {})
    node_records = [_with_wntr_attributes(attributes, NODE_KINDS) for _, attributes in graph.nodes(data=True)]
    nodes = _table(node_records, list(graph), notes.get("nodes"))

    edges = _edges_by_id(graph, is_ours=bool(notes))
    if notes:
        # Edges that were added since come last.
        place = {name: row for row, name in enumerate(notes["links"]["order"])}
        edges = dict(sorted(edges.items(), key=lambda item: place.get(str(item[0]), inf)))
    valves = _take_valves(edges, notes)
    bends = _take_bends(edges, notes)
    records = [_link_record(name, edge, graph.is_directed(), is_ours=bool(notes)) for name, edge in edges.items()]
    links = _table(records, list(edges), notes.get("links"), first=("start", "end"))
    if not graph.is_directed():
        _refuse_unsettled_directions(links, edges)
    attributes = {name: value for name, value in graph.graph.items() if name != TABLES}
    return {"nodes": nodes, "links": links, "valves": valves, "bends": bends, "graph_attributes": attributes}


def _with_wntr_attributes(attributes: Mapping[Any, Any], kinds: tuple[str, ...]) -> Record:
    """A copy of the attributes, with `kind` from wntr's `type` and a node's `x` and `y` from `pos`, if not given."""
    record = dict(attributes)
    kind = WNTR_TYPES.get(str(record.get("type")))
    if kind in kinds:
        record.setdefault("kind", kind)
    if kinds is NODE_KINDS and "pos" in record and not record.keys() & {"x", "y"} and is_points([record["pos"]]):
        record["x"], record["y"] = record["pos"]
    return record


def _edges_by_id(graph: nx.Graph, *, is_ours: bool) -> dict[Any, _Edge]:
    """The graph's edges under their link IDs. `is_ours` says that it came from `graph_of`."""
    if graph.is_multigraph():
        found = graph.edges(keys=True, data=True)
    else:
        found = ((start, end, None, attributes) for start, end, attributes in graph.edges(data=True))
    edges = [_Edge(start, end, key, _with_wntr_attributes(given, LINK_KINDS)) for start, end, key, given in found]
    keys = [edge.key for edge in edges]
    if is_ours and graph.is_multigraph():
        if repeated := [key for key, count in Counter(keys).items() if count > 1]:
            raise NetworkError(
                f"edges with the same key: {listed(repeated)}. In a graph from to_networkx the keys are the link IDs, "
                "so give each new edge a key of its own."
            )
        return dict(zip(keys, edges, strict=True))
    choices = [[edge.attributes.get(name) for edge in edges] for name in ("id", "name")]
    ids = next((choice for choice in [*choices, keys] if _can_be_ids(choice)), None)
    ids = ids or made_unique(f"{edge.start}-{edge.end}" for edge in edges).tolist()
    # networkx numbers parallel edges by itself. Any other key was chosen, and so is kept.
    if ids != keys and not all(key is None or isinstance(key, int) for key in keys):
        for edge in edges:
            edge.attributes.setdefault("key", edge.key)
    return dict(zip(ids, edges, strict=True))


def _can_be_ids(values: list[Any]) -> bool:
    """Whether all the values are filled in, and differ from each other both as they are and as text."""
    if any(is_blank(value) or not pd.api.types.is_hashable(value) for value in values):
        return False
    return len(set(values)) == len(set(map(str, values))) == len(values)


def _link_record(name: object, edge: _Edge, is_directed: bool, *, is_ours: bool) -> Record:
    """An edge's attributes with its `start` and `end`. Attributes of those names settle an undirected edge's."""
    start, end = edge.start, edge.end
    stated = {side: edge.attributes[side] for side in ("start", "end") if side in edge.attributes}

    def agrees(first: object, second: object) -> bool:
        ends = {"start": first, "end": second}
        return all(str(value) == str(ends[side]) or value == ends[side] for side, value in stated.items())

    # In one of our own graphs, the attributes are merely out of date once nodes are renamed or edges reversed.
    if not agrees(start, end) and not (is_directed and is_ours):
        if is_directed or not agrees(end, start):
            raise NetworkError(
                f"edge {name} joins {start} to {end}, but its attributes say {stated}. 'start' and 'end' are for a "
                "link's own nodes: correct, rename or remove them."
            )
        start, end = end, start
    return {**edge.attributes, "start": start, "end": end}


def _refuse_unsettled_directions(links: pd.DataFrame, edges: dict[Any, _Edge]) -> None:
    """Refuse a one-way link that does not state its start, since networkx gives an undirected edge either way round."""
    read = ColumnReader(links, "link")
    is_one_way = read.flags("one_way") | np.isin(read.kinds(LINK_KINDS), ONE_WAY_KINDS)
    is_stated = np.array([bool(edge.attributes.keys() & {"start", "end"}) for edge in edges.values()], dtype=bool)
    if len(unsettled := links.index[is_one_way & ~is_stated]):
        raise NetworkError(
            f"one-way links whose direction an undirected graph does not hold: {listed(unsettled)}. Use a DiGraph, "
            "or give each an attribute 'start' with the node at which water enters it."
        )


def _take_valves(edges: dict[Any, _Edge], notes: Record) -> pd.DataFrame | None:
    """Move the valves from the edges' attributes to a table. None if the graph has no valve data."""
    name, layout = notes.get("valves_attribute", "valves"), notes.get("valves")
    given = {link: edge.attributes[name] for link, edge in edges.items() if name in edge.attributes}
    if misshapen := [link for link, value in given.items() if not _is_valve_list(value)]:
        if not notes and len(misshapen) == len(given):
            return None  # The attribute means something else, such as a count, and stays as a column.
        raise NetworkError(
            f"edges whose '{name}' is not understood: {listed(misshapen)}. Give a list with a dict for each valve, "
            "such as [{'node': 'J1', 'reliability': 0.9}]."
        )
    if not given and layout is None:
        return None
    records = [{**valve, "link": link} for link in given for valve in edges[link].attributes.pop(name)]
    labels = list(range(len(records)))
    rows_by_link = layout["rows"] if layout else {}
    counts = {str(link): len(valves) for link, valves in given.items() if valves}
    if layout and counts == {link: len(rows) for link, rows in rows_by_link.items()}:
        rows = [row for link in counts for row in rows_by_link[link]]
        records, labels = [records[place] for place in np.argsort(rows)], layout["index"]
    elif layout:
        layout = {**layout, "index_names": [None], "index_type": "int64"}
    return _table(records, labels, layout, first=("link", "node"))


def _is_valve_list(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(it, Mapping) and "node" in it for it in value)


def _take_bends(edges: dict[Any, _Edge], notes: Record) -> Record:
    """Move the bends from the edges' attributes to a dict, unless that attribute means something else."""
    name = notes.get("bends_attribute", "bends")
    given = {link: edge.attributes[name] for link, edge in edges.items() if name in edge.attributes}
    if not notes and not all(map(is_points, given.values())):
        return {}
    return {link: list(edges[link].attributes.pop(name)) for link in given}


def _table(
    records: Sequence[Record], ids: list[Any], layout: Record | None, first: tuple[str, ...] = ()
) -> pd.DataFrame:
    """A table with a row for each record, laid out as noted if it was. It has the columns `first` in any case."""
    dtypes = dict(layout["columns"]) if layout else {}
    names = dict.fromkeys([*dtypes, *first, *(name for record in records for name in record)])
    columns = {name: _column([record.get(name, np.nan) for record in records], dtypes.get(name)) for name in names}
    table = pd.DataFrame(columns, index=pd.RangeIndex(len(records)))
    if layout is None:
        return table.set_axis(id_index(ids))
    if len(layout["index_names"]) > 1:
        return table.set_axis(pd.MultiIndex.from_tuples(ids, names=layout["index_names"]))
    index = _column(ids, layout["index_type"])
    return table.set_axis(pd.Index(index, dtype=index.dtype, name=layout["index_names"][0]))


def _column(values: list[Any], noted: str | Record | None) -> pd.Series[Any]:
    """The values as a column: of the noted type if that changes none of them, and else of the type that they share."""
    column = pd.Series(object_array(values), dtype=object)
    if noted == "object":
        return column
    if noted is not None:
        dtype: Any = noted
        if isinstance(noted, dict):
            dtype = pd.CategoricalDtype(pd.Index(noted["categories"], dtype=noted["type"]), noted["ordered"])
        # Once a graph has been edited, the type may not fit what it holds.
        with suppress(OverflowError, TypeError, ValueError):
            typed: pd.Series[Any] = column.astype(dtype)
            if all(map(_is_same, typed.tolist(), values)):
                return typed
    # Whole numbers with gaps stay objects, since a float column would turn 3 into 3.0.
    types = set(map(type, values))
    if len(types) == 1 and issubclass(types.pop(), int | float | np.number | np.bool_):
        return column.infer_objects()
    return column


def _is_same(first: Any, second: Any) -> bool:
    if is_blank(first) or is_blank(second):
        return is_blank(first) and is_blank(second)
    return bool(first == second)
