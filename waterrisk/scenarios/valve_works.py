"""Works on isolation valves: new ones, and maintenance."""

from dataclasses import KW_ONLY, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic.dataclasses import dataclass

from network import Network
from network.arrays import Flags
from network.segments import unvalved_ends
from network.valves.layout import valve_table
from waterrisk.errors import InputError
from waterrisk.risk.valves import may_stick, usual_reliability
from waterrisk.scenarios.scenario import CHECKED, Name, Names, Share
from waterrisk.study.economics import known
from waterrisk.study.model import Study
from waterrisk.tables.ids import places_of


@dataclass(frozen=True, config=CHECKED)
class AddValve:
    """Fit an isolation valve on `link`, next to `node`."""

    link: Name
    node: Name

    def apply(self, study: Study) -> Study:
        network = study.network
        if not network.has_valves:
            raise InputError(
                "with no valve data every pipe already counts as valved at both ends, so a new valve cannot be "
                "judged. Give the present valves with --valves or --valve-links."
            )
        link = network.links.iloc[places_of([self.link], network.links.index, "link")[0]]
        node = network.nodes.index[places_of([self.node], network.nodes.index, "node")[0]]
        if node not in (link["start"], link["end"]):
            raise InputError(f"'{node}' is no end of link {link.name}. Give {link['start']} or {link['end']}.")
        return replace(study, network=with_valves(network, [(link.name, node)]))

    def cost(self, study: Study) -> float:
        links = study.network.links
        diameters = links["diameter_mm"].to_numpy()[places_of([self.link], links.index, "link")]
        return float(study.economics.price("valve", diameters)[0])


@dataclass(frozen=True, config=CHECKED)
class MaintainValves:
    """Raise the valves on the `links`, or all valves, to at least this `reliability`."""

    links: Names | None = None
    _: KW_ONLY
    reliability: Share = 1.0

    def apply(self, study: Study) -> Study:
        if not (may_stick(study) or study.valve_reliability):
            raise InputError(
                "every valve is taken as closing, so maintenance cannot be judged. Give the valves' present "
                "reliability with --reliability, or as valve_reliability under [network]."
            )
        valves, chosen = self._chosen(study)
        usual = usual_reliability(study)
        valves.loc[chosen, "reliability"] = np.maximum(valves["reliability"][chosen].fillna(usual), self.reliability)
        return replace(study, network=replace(study.network, valves=valves), valve_reliability=usual)

    def cost(self, study: Study) -> float:
        return int(self._chosen(study)[1].sum()) * known(study.economics.valve_maintenance)

    def _chosen(self, study: Study) -> tuple[pd.DataFrame, Flags]:
        valves, links = valve_table(study.network), study.network.links.index
        named = links if self.links is None else links[places_of(self.links, links, "link")]
        if self.links is not None and len(bare := named.difference(pd.Index(valves["link"]))):
            raise InputError(f"link {bare[0]} has no valve to maintain. Name a link of the valve table.")
        return valves, valves["link"].isin(named).to_numpy()


def with_valves(network: Network, places: list[tuple[Any, Any]]) -> Network:
    """Adds those that are not there already."""
    wanted = pd.DataFrame(places, columns=["link", "node"])
    rows = network.links.index.get_indexer(pd.Index(wanted["link"]))
    (open_start, open_end), (at_start, at_end) = unvalved_ends(network), network.valve_ends(wanted)
    needed = wanted[(at_start & open_start[rows]) | (at_end & open_end[rows])]
    return replace(network, valves=pd.concat([network.valves, needed], ignore_index=True)) if len(needed) else network
