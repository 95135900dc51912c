"""Puts isolation valves on a network, from a table or from links of the model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats
from network.model import VALVE_KINDS
from riskbase.wording import counted, did_you_mean, listed
from waterrisk.errors import InputError
from waterrisk.inputs.layouts import VALVES
from waterrisk.study.model import Study
from waterrisk.tables.reader import Reader, TableSource
from waterrisk.tables.table import Table

# A smaller number over 1 is more likely a slip than a percentage.
_LEAST_PERCENT = 10
_HOW_TO_WRITE = "Give a chance from 0 to 1, such as 0.9, or a percentage with its sign, such as 90%."


def as_reliability(stated: float | str, warnings: list[str]) -> float:
    """A figure as people type it.

    >>> [as_reliability(it, []) for it in (0.9, "0,9", "90 %", 90)]
    [0.9, 0.9, 0.9, 0.9]
    """
    text = str(stated).strip()
    try:
        value = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        value = np.nan
    if not text.endswith("%") and _LEAST_PERCENT <= value <= 100:
        warnings.append(f"The valve reliability of {value:g} was read as {value:g}%.")
    if text.endswith("%") and 0 < value <= 1:
        warnings.append(f"A valve reliability of {text} means that nearly all stick. Did you mean {value:.0%}?")
    if text.endswith("%") or value >= _LEAST_PERCENT:
        value /= 100
    if not 0 <= value <= 1:
        raise InputError(f"the valve reliability is '{text}'. {_HOW_TO_WRITE}")
    return value


def read_valves(network: Network, table: Table) -> pd.DataFrame:
    """Each row is a valve on a link, next to a node. A link that is itself a valve needs no node."""
    links = table.lookup("link", network.links.index, "link")
    is_valve, is_named = network.links["isolates"].to_numpy()[links], (table.texts("node") != "").to_numpy()
    table.refuse(~is_named & ~is_valve, "node", "the cell is blank. Name the end of the link that the valve is at.")
    nodes = network.start[links]
    nodes[is_named] = table.where(is_named).lookup("node", network.nodes.index, "node")
    astray = (network.start[links] != nodes) & (network.end[links] != nodes)
    if astray.any():
        link = network.links.iloc[links[astray][0]]
        table.refuse(astray, "node", f"'{{}}' is no end of link {link.name}. Give {link['start']} or {link['end']}.")
    nodes[is_valve] = network.start[links[is_valve]]
    valves = pd.DataFrame({"link": network.links.index[links], "node": network.nodes.index[nodes]})
    repeated = valves.duplicated().to_numpy()
    if "reliability" in table:
        own = pd.Series(_reliabilities(table))
        valves["reliability"] = own.groupby([links, nodes]).transform("first")
        differs = own.notna() & (own != valves["reliability"])
        table.refuse(differs, "reliability", "this valve is already listed with another reliability. Keep one row.")
    if repeated.any():
        rows = table.cells.index[repeated]
        table.warn(f"{counted(len(rows), 'valve')} listed again and counted once: row {listed(rows)}.")
    return valves[~repeated].reset_index(drop=True)


def read_layouts(
    study: Study, tables: Sequence[TableSource] | Mapping[str, TableSource]
) -> tuple[Study, dict[str, Network]]:
    """The study's network and then one with each valve table, by name; none if there are no tables.

    A study with no valves takes the first table as its own.
    """
    if isinstance(tables, str | PathLike | pd.DataFrame):
        tables = [tables]
    if not isinstance(tables, Mapping):
        names = [f"layout {n + 1}" if isinstance(it, pd.DataFrame) else Path(it).name for n, it in enumerate(tables)]
        unique = [it if names.count(it) == 1 else f"{it} ({n + 1})" for n, it in enumerate(names)]
        tables = dict(zip(unique, tables, strict=True))
    if not tables:
        return study, {}
    reader, own = replace(study.reader or Reader(), files={}, warnings=[]), study.network
    found = {name: replace(own, valves=read_valves(own, reader.table(it, VALVES))) for name, it in tables.items()}
    layouts = {"as it is" if "present" in found else "present": own, **found} if own.has_valves else found
    if len(layouts) < 2:
        raise InputError(
            "there is only one layout to compare. Give the present valves with --valves, or a second table."
        )
    first, network = next(iter(layouts.items()))
    notes = [] if own.has_valves else [f"The study has no valves, so {first} is taken as the present layout."]
    warnings = (*study.warnings, *reader.warnings, *notes)
    return replace(study, network=network, files={**study.files, **reader.files}, warnings=warnings), layouts


def _reliabilities(table: Table) -> Floats:
    values, factors = table.figures("reliability")
    is_bare = np.isnan(factors)
    table.refuse(is_bare & (values > 1) & (values < _LEAST_PERCENT), "reliability", f"{{}} is unclear. {_HOW_TO_WRITE}")
    in_percent = is_bare & (values > 1)
    chances = values * np.where(is_bare, np.where(in_percent, 0.01, 1), factors)
    table.refuse((chances < 0) | (chances > 1), "reliability", f"{{}} is no chance. {_HOW_TO_WRITE}")
    if (is_bare & (values > 0) & (values <= 1)).any():
        table.refuse(in_percent, "reliability", f"{{}} is over 1, where other rows are not. {_HOW_TO_WRITE}")
    if in_percent.any():
        table.warn(f"column '{table.headers['reliability']}' holds numbers over 1, and was read as percentages.")
    return np.asarray(chances)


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
