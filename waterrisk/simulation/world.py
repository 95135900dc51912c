"""All that a simulation needs of a study, in a form that can be sent to another process."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from faulttree.engine.preprocessing import preprocess
from faulttree.model import Node
from network import Network, Segments
from network.arrays import Floats, Ints
from network.outages.graph import Storage
from network.supply_tree import Names
from network.valves.layout import valve_layout
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.assets import flow_limits, repair_spreads
from waterrisk.risk.plant import joined_trees
from waterrisk.study.customers import node_customers, node_zones
from waterrisk.study.demand import hourly_factors
from waterrisk.study.model import Equipment, Study


@dataclass(frozen=True, eq=False)
class World:
    """A network, its demand through the year, and all that can fail in it.

    Attributes
    ----------
    failing_links, failing_sources
        The rows of the equipment that can fail. Its units follow those of the segments, as in `supply_graph`.
    factors
        The demand in each hour of the year, as a multiple of the mean.
    customers, zones
        For each node, its customers, and the place of its zone in `zone_names`.
    parts
        A row for each main and then each piece of equipment: its `kind`, `name` and `unit`, its `rate` for an hour of
        running, and the mean `hours` and `sd_hours` of its repair.
    tops
        By its row in `parts`, the tree of any equipment that has one. The tree then says when it is out.
    valves
        For each way from one segment into another: those two, the valve that bars it, and the chance that this closes.
        Empty if every valve does.
    crews
        How many mains can be mended at once, or None for any number.
    """

    network: Network
    segments: Segments
    storage: Storage
    failing_links: Ints
    failing_sources: Ints
    factors: Floats
    customers: Floats
    zones: Ints
    zone_names: list[str]
    parts: pd.DataFrame
    tops: dict[int, Node]
    valves: list[tuple[int, int, int, float]]
    crews: int | None
    seed: int


def world_of(study: Study, assets: pd.DataFrame, segments: Segments, crews: int | None = None) -> World:
    """The world of a study, whose `assets` are as `rated_assets` gives them."""
    network, equipment = study.network, sorted(study.failing_equipment, key=lambda item: item.kind == "source")
    zones, zone_names = pd.factorize(node_zones(study))
    links = network.links[["start", "end", "kind", "one_way", "closed", "isolates", "switching_hours"]].assign(
        fixed_open=~network.links["one_way"], capacity_m3_per_day=flow_limits(study, assets)
    )
    return World(
        network=replace(network, links=links, bends={}),
        segments=segments,
        storage=study.storage,
        failing_links=links.index.get_indexer(pd.Index([it.name for it in equipment if it.kind != "source"])),
        failing_sources=network.nodes.index.get_indexer(pd.Index([it.name for it in equipment if it.kind == "source"])),
        factors=hourly_factors(study),
        customers=node_customers(study),
        zones=zones,
        zone_names=zone_names.tolist(),
        parts=_parts(study, assets, segments, equipment),
        tops={len(assets) + place: top for place, top in _tops(study, equipment).items()},
        valves=_valves(study, segments) if study.valves_may_stick else [],
        crews=crews,
        seed=study.seed,
    )


def _parts(study: Study, assets: pd.DataFrame, segments: Segments, equipment: list[Equipment]) -> pd.DataFrame:
    of_assets = segments.of_link[study.network.links.index.get_indexer(pd.Index(assets["pipe"]))]
    per_year = [0.0 if it.tree else it.failures_per_year for it in equipment]
    # A simulation draws every spread that is known, even where the register is told to go by the mean.
    spreads = repair_spreads(study, assets, equipment, everywhere=study.detention_rule == "distribution")
    return pd.DataFrame(
        {
            "kind": ["main"] * len(assets) + [it.kind for it in equipment],
            "name": [*assets["asset"], *(it.name for it in equipment)],
            "unit": np.append(of_assets, segments.with_pipes + np.arange(len(equipment))),
            "rate": np.append(assets["breaks_per_year"], per_year) / HOURS_PER_YEAR,
            "hours": np.append(assets["repair_hours"], [it.repair_hours for it in equipment]),
            "sd_hours": spreads,
        }
    )


def _tops(study: Study, equipment: list[Equipment]) -> dict[int, Node]:
    joined = joined_trees(study, equipment, Names().claim)
    roots = preprocess(joined.tops.values(), joined.common_causes, keep_standby=True)
    return {place: roots[joined.tops[it.kind, it.name]] for place, it in enumerate(equipment) if it.tree}


def _valves(study: Study, segments: Segments) -> list[tuple[int, int, int, float]]:
    layout = valve_layout(study.network, segments, study.usual_reliability)
    rows = zip(layout.sides.tolist(), layout.edge_valve.tolist(), layout.reliabilities[layout.edge_valve], strict=True)
    return [(a, b, valve, float(closes)) for sides, valve, closes in rows for a, b in (sides, sides[::-1])]
