"""Puts isolation valves on a network, from a table or from links of the model."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from faulttree.errors import did_you_mean
from network import Network
from network.errors import counted, listed
from network.model import VALVE_KINDS
from waterrisk.errors import InputError
from waterrisk.tables.table import Table


def with_valve_table(network: Network, table: Table) -> Network:
    """Each row is a valve on a link, next to a node."""
    links = table.lookup("link", network.links.index, "link")
    nodes = table.lookup("node", network.nodes.index, "node")
    astray = (network.start[links] != nodes) & (network.end[links] != nodes)
    if astray.any():
        link = network.links.iloc[links[astray][0]]
        table.refuse(astray, "node", f"'{{}}' is no end of link {link.name}. Give {link['start']} or {link['end']}.")
    valves = pd.DataFrame({"link": network.links.index[links], "node": network.nodes.index[nodes]})
    repeated = valves.duplicated().to_numpy()
    if repeated.any():
        rows = table.cells.index[repeated]
        table.warn(f"{counted(len(rows), 'valve')} listed again and counted once: row {listed(rows)}.")
    return replace(network, valves=valves[~repeated].reset_index(drop=True))


def with_valve_links(network: Network, names: Sequence[str], warnings: list[str]) -> Network:
    """Each name is a type of valve, such as TCV, or the ID of a link that is an isolation valve."""
    links = network.links
    present = sorted(set(links["kind"]) & set(VALVE_KINDS))
    types = [name.lower() for name in names if name.lower() in VALVE_KINDS]
    ids = [name for name in names if name.lower() not in VALVE_KINDS]
    for name in ids:
        if name not in links.index:
            hint = did_you_mean(name, [*(kind.upper() for kind in VALVE_KINDS), *links.index])
            raise InputError(f"the valve links name '{name}', which is no valve type and no link.{hint}")
    isolates = links["kind"].isin(types) | links.index.isin(ids)
    absent = ", ".join(kind.upper() for kind in types if kind not in present)
    has = f"Its valve types are: {', '.join(present).upper()}." if present else "It has no valve links at all."
    if not isolates.any():
        raise InputError(f"the network has no {absent} links. {has} Name others, or give a table with --valves.")
    if absent:
        warnings.append(f"The valve links name {absent}, but the network has none. {has}")
    return replace(network, links=links.assign(isolates=isolates))
