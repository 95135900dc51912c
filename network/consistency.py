"""Finds what is allowed in a network built in code, but may well be a slip."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from network.columns import LINK_COLUMNS, NODE_COLUMNS, PIPE_COLUMNS, VALVE_COLUMNS, WNTR_TYPES, is_points
from network.model import Network
from riskbase.wording import counted, did_you_mean, listed

# By the first word of a column's name: what it is likely to stand for, where the spelling alone would not tell.
_OTHER_WORDS = {
    "type": "kind",
    "base": "demand_m3_per_day",
    "storage": "volume_m3",
    "easting": "x",
    "northing": "y",
    "status": "closed",
    "check": "one_way",
    "cv": "one_way",
    "size": "diameter_mm",
    "dia": "diameter_mm",
    "len": "length_m",
    "year": "installed",
    "age": "installed",
    "rate": "breaks_per_year",
    "mttr": "repair_hours",
}


def network_warnings(network: Network) -> list[str]:
    """List what is allowed in a network, but may well be a slip. Each warning is a sentence or two for its user.

    There are none for a network that was read from an EPANET model or from tables, whose readers give their own.

    Examples
    --------
    >>> nodes = pd.DataFrame({"demand": [0, 5]}, index=["a", "b"])
    >>> network_warnings(Network(nodes, pd.DataFrame({"start": ["a"], "end": ["b"]})))
    ["Nothing reads the column 'demand' of the network's nodes. Did you mean 'demand_m3_per_day'?"]
    """
    return [*_table_warnings(network), *_link_warnings(network), *_map_warnings(network)]


def _table_warnings(network: Network) -> Iterator[str]:
    nodes, links = network.nodes, network.links
    yield from _unread_columns(nodes, "node", NODE_COLUMNS)
    yield from _unread_columns(links, "link", (*LINK_COLUMNS, "fixed_open", "nearby_damage_cost", *PIPE_COLUMNS))
    if network.valves is not None:
        yield from _unread_columns(network.valves, "valve", VALVE_COLUMNS)
        yield from _repeated_valves(network, network.valves)
    if _has_wntr_types(nodes) and _has_wntr_types(links):
        yield (
            "The network seems to come from wntr's to_graph(), which leaves out demands, lengths, diameters, tank "
            "volumes, closed links, check valves and the types of valves. Unless you have added all of those, give "
            "the wntr model itself."
        )


def _link_warnings(network: Network) -> Iterator[str]:
    links = network.links
    if len(loops := links.index[network.start == network.end]):
        yield (
            f"The network has {counted(len(loops), 'link')} from a node to itself, which can break but can supply "
            f"nobody: {listed(loops)}. Check 'start' and 'end'."
        )
    if "repair_hours" in links and len(instant := links.index[links["repair_hours"] == 0]):
        yield (
            f"'repair_hours' is zero for {counted(len(instant), 'link')} with a rate of zero: {listed(instant)}. "
            "If a pipe table gives them a rate, they will still show no risk. Give the hours, or leave it blank."
        )


def _map_warnings(network: Network) -> Iterator[str]:
    nodes, links = network.nodes, network.links
    if len(far := nodes.index[np.isinf(nodes["x"]) | np.isinf(nodes["y"])]):
        yield f"'x' or 'y' is infinite, and so is taken as unknown, for {counted(len(far), 'node')}: {listed(far)}."
    if strays := [name for name in network.bends if name not in links.index]:
        yield f"Bends are given for {counted(len(strays), 'link')} that the network lacks: {listed(strays)}."
    if misshapen := [name for name, points in network.bends.items() if not is_points(points)]:
        yield (
            f"The bends of {counted(len(misshapen), 'link')} are no list of (x, y) points, so no map can be drawn: "
            f"{listed(misshapen)}. Correct them, or leave them out."
        )


def _repeated_valves(network: Network, valves: pd.DataFrame) -> Iterator[str]:
    link, node = network.valve_rows
    repeated = valves[pd.Index(link * len(network.nodes) + node).duplicated()]
    if len(repeated):
        names = listed(f"{link} at {node}" for link, node in zip(repeated["link"], repeated["node"], strict=True))
        yield f"The network lists {counted(len(repeated), 'valve')} again, and counts each once: {names}."


def _unread_columns(table: pd.DataFrame, noun: str, known: tuple[str, ...]) -> Iterator[str]:
    """Warn of each column that looks like a misspelling by itself, and of all other unread columns together."""
    unread = [name for name in table.columns if name not in known and not _is_put_to_use(table, name)]
    if not unread:
        return
    unfilled = [name for name in known if name not in table or _holds_only_its_default(table[name])]
    others = []
    for name in unread:
        if hint := _suggestion(str(name), unfilled):
            yield f"Nothing reads the column '{name}' of the network's {noun}s.{hint}"
        else:
            others.append(f"'{name}'")
    if others:
        yield f"Nothing reads {counted(len(others), 'extra column')} of the network's {noun}s: {listed(others, 10)}."


def _suggestion(name: str, unfilled: list[str]) -> str:
    """A did-you-mean for a column's name. Most slips leave the unit off, so first words are compared as well."""
    word = re.split(r"[\W_]+", name.strip().lower())[0]
    by_first_word = {column.split("_")[0]: column for column in reversed(unfilled)}
    if hint := did_you_mean(name, unfilled, likeness=0.75):
        return hint
    if _OTHER_WORDS.get(word) in unfilled:
        return f" Did you mean '{_OTHER_WORDS[word]}'?"
    for first_word, column in by_first_word.items():
        if did_you_mean(word, [first_word], likeness=0.8):
            return f" Did you mean '{column}'?"
    return ""


def _holds_only_its_default(column: pd.Series[Any]) -> bool:
    return bool((column.isna() | column.isin([0, False, "junction", "pipe"])).all())


def _is_put_to_use(table: pd.DataFrame, name: object) -> bool:
    """Whether an extra column only repeats what was taken from it: a graph's IDs, positions or wntr types."""
    if name in ("id", "name", table.index.name):
        return any(str(cell) == str(label) for label, cell in table[name].items())
    if name == "pos":
        return "x" in table and bool(table["x"].notna().any())
    return name == "type" and _has_wntr_types(table)


def _has_wntr_types(table: pd.DataFrame) -> bool:
    """Whether the table has a column `type` with wntr's words in it, which its column `kind` follows."""
    if "type" not in table or "kind" not in table:
        return False
    typed = table[table["type"].notna().to_numpy()]
    kinds = typed["type"].astype(str).map(WNTR_TYPES)
    return len(typed) > 0 and bool(((kinds == typed["kind"]) | (kinds == "valve") & (typed["kind"] != "pipe")).all())
