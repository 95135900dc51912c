"""Finds what is allowed in a network built in code, but may well be a slip."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from network.checks import valve_places
from network.columns import LINK_COLUMNS, NODE_COLUMNS, PIPE_COLUMNS, VALVE_COLUMNS, WNTR_TYPES, is_points
from network.model import Network
from riskbase.notices import Notice, warning
from riskbase.phrases import Phrase, phrase, written_as
from riskbase.wording import counted, listed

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


def network_notices(network: Network) -> list[Notice]:
    """List what is allowed in a network, but may well be a slip.

    There are none for a network that was read from an EPANET model or from tables, whose readers give their own.

    Examples
    --------
    >>> nodes = pd.DataFrame({"demand": [0, 5]}, index=["a", "b"])
    >>> print(*network_notices(Network(nodes, pd.DataFrame({"start": ["a"], "end": ["b"]}))))
    Nothing reads the column 'demand' of the network's nodes. Did you mean 'demand_m3_per_day'?
    """
    return [*_table_notices(network), *_link_notices(network), *_map_notices(network)]


def _table_notices(network: Network) -> Iterator[Notice]:
    nodes, links = network.nodes, network.links
    yield from _unread_columns(nodes, phrase("nodes"), NODE_COLUMNS)
    yield from _unread_columns(
        links, phrase("links"), (*LINK_COLUMNS, "fixed_open", "nearby_damage_cost", *PIPE_COLUMNS)
    )
    if network.valves is not None:
        yield from _unread_columns(network.valves, phrase("valves"), VALVE_COLUMNS)
        link, node = network.valve_rows
        if len(repeats := network.valves[pd.Index(link * len(nodes) + node).duplicated()]):
            yield warning(
                "valves_repeated",
                "The network lists {count} again, and counts each once: {valves}.",
                count=counted(len(repeats), "valve"),
                valves=listed(valve_places(repeats)),
            )
    if _has_wntr_types(nodes) and _has_wntr_types(links):
        yield warning(
            "network_from_wntr_graph",
            "The network seems to come from wntr's to_graph(), which leaves out demands, lengths, diameters, tank "
            "volumes, closed links, check valves and the types of valves. Unless you have added all of those, give "
            "the wntr model itself.",
        )


def _link_notices(network: Network) -> Iterator[Notice]:
    links = network.links
    if len(loops := links.index[network.start == network.end]):
        yield warning(
            "links_to_same_node",
            "The network has {count} from a node to itself, which can break but can supply nobody: {links}. "
            "Check 'start' and 'end'.",
            count=counted(len(loops), "link"),
            links=listed(loops),
        )
    if "repair_hours" in links and len(instant := links.index[links["repair_hours"] == 0]):
        yield warning(
            "repair_hours_zero",
            "'repair_hours' is zero for {count} with a rate of zero: {links}. "
            "If a pipe table gives them a rate, they will still show no risk. Give the hours, or leave it blank.",
            count=counted(len(instant), "link"),
            links=listed(instant),
        )


def _map_notices(network: Network) -> Iterator[Notice]:
    nodes, links = network.nodes, network.links
    if len(far := nodes.index[np.isinf(nodes["x"]) | np.isinf(nodes["y"])]):
        yield warning(
            "coordinates_infinite",
            "'x' or 'y' is infinite, and so is taken as unknown, for {count}: {nodes}.",
            count=counted(len(far), "node"),
            nodes=listed(far),
        )
    if strays := [name for name in network.bends if name not in links.index]:
        yield warning(
            "bends_of_unknown_links",
            "Bends are given for {count} that the network lacks: {links}.",
            count=counted(len(strays), "link"),
            links=listed(strays),
        )
    if misshapen := [name for name, points in network.bends.items() if not is_points(points)]:
        yield warning(
            "bends_not_points",
            "The bends of {count} are no list of (x, y) points, so no map can be drawn: {links}. "
            "Correct them, or leave them out.",
            count=counted(len(misshapen), "link"),
            links=listed(misshapen),
        )


def _unread_columns(table: pd.DataFrame, rows: Phrase, known: tuple[str, ...]) -> Iterator[Notice]:
    """Warn of each column that looks like a misspelling by itself, and of all other unread columns together."""
    unread = [str(name) for name in table.columns if name not in known and not _is_put_to_use(table, name)]
    if not unread:
        return
    unfilled = [name for name in known if name not in table or _holds_only_its_default(table[name])]
    others = []
    for name in unread:
        if meant := _column_meant(name, unfilled):
            yield warning(
                "network_column_misspelt",
                "Nothing reads the column '{column}' of the network's {table}. Did you mean '{meant}'?",
                column=name,
                table=rows,
                meant=meant,
            )
        else:
            others.append(written_as(name, f"'{name}'"))
    if others:
        yield warning(
            "network_columns_unused",
            "Nothing reads {count} of the network's {table}: {columns}.",
            count=counted(len(others), "extra column"),
            table=rows,
            columns=listed(others, 10),
        )


def _column_meant(name: str, unfilled: list[str]) -> str | None:
    """The column that an unknown name may stand for. Most slips leave the unit off, so first words are compared too."""
    word = re.split(r"[\W_]+", name.strip().lower())[0]
    by_first_word = {column.split("_")[0]: column for column in reversed(unfilled)}
    alike = [column for first, column in by_first_word.items() if get_close_matches(word, [first], cutoff=0.8)]
    guesses = [*get_close_matches(name.casefold(), unfilled, cutoff=0.75), _OTHER_WORDS.get(word), *alike]
    return next((it for it in guesses if it in unfilled), None)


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
