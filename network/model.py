"""A water network as plain tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Flags, Ints
from network.errors import NetworkError
from riskbase.wording import listed

MOST_LINKS = 1_000_000
NODE_KINDS = ("junction", "source", "tank")
VALVE_KINDS = ("prv", "psv", "pbv", "fcv", "tcv", "gpv", "pcv", "valve")
LINK_KINDS = ("pipe", "pump", *VALVE_KINDS)
ONE_WAY_KINDS = ("pump", "prv", "psv")

_NODE_DEFAULTS: dict[str, Any] = {
    "kind": "junction",
    "demand_m3_per_day": 0.0,
    "volume_m3": np.nan,
    "detention_hours": np.nan,
    "x": np.nan,
    "y": np.nan,
}
_LINK_DEFAULTS: dict[str, Any] = {
    "kind": "pipe",
    "length_m": np.nan,
    "diameter_mm": np.nan,
    "one_way": False,
    "closed": False,
    "isolates": False,
    "switching_hours": np.nan,
}


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes, links and isolation valves. Columns that are left out get their defaults.

    `nodes`, indexed by ID: `kind` (junction, source or tank), `demand_m3_per_day` (the mean),
    a tank's usable `volume_m3` or stated `detention_hours`, and `x`, `y`.

    `links`, indexed by ID: `start`, `end`, `kind` (pipe, pump, valve, or an EPANET valve type in lower
    case), `length_m`, `diameter_mm`, `one_way` (start to end; pumps, PRVs and PSVs always are), `closed`,
    `isolates` for a link that is itself an isolation valve, and `switching_hours` for a closed link that is
    opened once an outage has lasted that long.

    `valves` has columns `link` and `node`: a valve on that link, next to that node. It may have a `reliability`,
    the chance that the valve closes. `bends` gives the points between a link's ends, for the map.

    Raises `NetworkError` for a repeated ID, an unknown kind or node, or a valve that fits no link.

    >>> nodes = pd.DataFrame({"kind": ["source", "junction"]}, index=["R", "J"])
    >>> Network(nodes, pd.DataFrame({"start": ["R"], "end": ["J"]}, index=["P"])).links.kind.tolist()
    ['pipe']
    """

    nodes: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    _: KW_ONLY
    valves: pd.DataFrame | None = field(default=None, repr=False)
    bends: Mapping[str, list[tuple[float, float]]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        check_size(max(len(self.nodes), len(self.links)))
        nodes = _completed(self.nodes, _NODE_DEFAULTS, NODE_KINDS, "node")
        links = _completed(self.links, _LINK_DEFAULTS, LINK_KINDS, "link")
        links["one_way"] = links["one_way"] | links["kind"].isin(ONE_WAY_KINDS)
        object.__setattr__(self, "nodes", nodes)
        object.__setattr__(self, "links", links)
        loose = (self.start < 0) | (self.end < 0)
        if loose.any():
            raise NetworkError(f"links that end at no known node: {listed(links.index[loose])}. Add the nodes.")
        negative = ~(nodes["demand_m3_per_day"] >= 0)
        if negative.any():
            raise NetworkError(
                f"nodes with a negative or blank demand: {listed(nodes.index[negative])}. "
                "Give zero or more, and make an inflow a source."
            )
        if self.valves is not None:
            misplaced = self.valves[~np.logical_or(*self.valve_ends(self.valves))]
            if len(misplaced):
                places = listed(f"{link} at {node}" for link, node in misplaced[["link", "node"]].to_numpy())
                raise NetworkError(f"valves at no end of a known link: {places}. Name a link and one of its ends.")
            stated = self.valves.reindex(columns=["reliability"])["reliability"].dropna()
            if len(odd := stated[~stated.between(0, 1)]):
                raise NetworkError(f"valve reliabilities of {listed(odd)}. Give each as a chance from 0 to 1.")

    @cached_property
    def start(self) -> Ints:
        """The row in `nodes` of each link's start."""
        return self.nodes.index.get_indexer(pd.Index(self.links["start"]))

    @cached_property
    def end(self) -> Ints:
        """The row in `nodes` of each link's end."""
        return self.nodes.index.get_indexer(pd.Index(self.links["end"]))

    @property
    def has_valves(self) -> bool:
        """Whether any isolation valves are known."""
        return self.valves is not None or bool(self.links["isolates"].any())

    def valve_ends(self, valves: pd.DataFrame) -> tuple[Flags, Flags]:
        """For each row of a valve table, whether it is at its link's start, and whether at its end."""
        ends = self.links[["start", "end"]].reindex(valves["link"]).to_numpy()
        at = valves["node"].to_numpy()
        return ends[:, 0] == at, ends[:, 1] == at


def check_size(count: int, source: str = "the network") -> None:
    if count > MOST_LINKS:
        raise NetworkError(f"{source} passes the limit of {MOST_LINKS:,} nodes or links. Assess it by districts.")


def _completed(table: pd.DataFrame, defaults: dict[str, Any], kinds: tuple[str, ...], noun: str) -> pd.DataFrame:
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    if not table.index.is_unique:
        raise NetworkError(f"repeated {noun} IDs: {listed(table.index[table.index.duplicated()])}. Rename them.")
    unknown = table["kind"][~table["kind"].isin(kinds)].unique()
    if len(unknown):
        raise NetworkError(f"unknown {noun} kinds: {listed(unknown)}. Use one of: {', '.join(kinds)}.")
    return table.astype({name: type(value) for name, value in defaults.items() if name != "kind"})
