"""Gives the numbered nodes and links of a built network the user's own IDs and figures."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from network import Network
from network.arrays import Floats, Ints
from network.columns import PIPE_COLUMNS, made_unique
from network.geometry.building import BuiltNetwork
from waterrisk.inputs.gis.features import Objects
from waterrisk.inputs.gis.mains import Mains
from waterrisk.inputs.gis.plant import Plant
from waterrisk.inputs.gis.valves import ValvePoints

# What holds for every stretch of a main. Its length and its breaks a year are shared out among them.
_FACTS = ["diameter_mm", *(name for name in PIPE_COLUMNS if name != "breaks_per_year")]


def named_network(
    built: BuiltNetwork, mains: Mains, plant: Plant, valves: ValvePoints | None, demand: Floats
) -> Network:
    """The network, in the mains' own coordinates. `demand` is that of each node."""
    nodes = _nodes(built, mains, plant).assign(demand_m3_per_day=demand)
    links = _links(built, mains, plant, nodes.index)
    placed = None if not valves else _valves(built, valves, links.index, nodes.index)
    return Network(nodes, links, valves=placed, bends=_bends(built, mains, links.index))


def assets_of(built: BuiltNetwork, mains: Mains, network: Network) -> pd.DataFrame:
    """A row for each pipe, with the main that it is a stretch of."""
    main = built.links["main"].to_numpy()
    pipes, ids = network.links[main >= 0], mains.facts["asset"].to_numpy()[main[main >= 0]]
    facts = pipes[["length_m", "breaks_per_year", *_FACTS]].reset_index(drop=True)
    return facts.assign(asset=ids, history_id=ids, pipe=pipes.index)


def picked(values: Objects | pd.Index[str] | pd.Series[str], rows: Ints | pd.Series[int]) -> Objects:
    """The values at some rows, with None for a row of -1."""
    return np.take(np.append(np.asarray(values, dtype=object), np.array([None])), np.asarray(rows))


def _apart_from(taken: pd.Series[str], ids: pd.Series[str], noun: str) -> Objects:
    """The IDs, with the noun before any that is taken."""
    return made_unique(ids.mask(ids.isin(taken), f"{noun} " + ids), taken)


def _nodes(built: BuiltNetwork, mains: Mains, plant: Plant) -> pd.DataFrame:
    """The node table. Sources and tanks keep their IDs, and junctions are N1, N2 and so on."""
    source, tank = (built.nodes[kind].to_numpy() for kind in ("source", "tank"))
    tank = np.where(source >= 0, -1, tank)
    source_ids = plant.sources["id"]
    tank_ids = _apart_from(source_ids, plant.tanks["id"], "tank")
    ids = np.where(source >= 0, picked(source_ids, source), picked(tank_ids, tank))
    is_junction = (source < 0) & (tank < 0)
    ids[is_junction] = made_unique((f"N{number + 1}" for number in range(is_junction.sum())), ids[~is_junction])
    places = mains.projection.from_metres(shapely.points(built.nodes[["x", "y"]].to_numpy()))
    return pd.DataFrame(
        {
            "kind": np.select([source >= 0, tank >= 0], ["source", "tank"], "junction").astype(object),
            "x": shapely.get_x(places),
            "y": shapely.get_y(places),
            "capacity_m3_per_day": picked(plant.sources["capacity_m3_per_day"], source).astype(np.float64),
            **{name: picked(plant.tanks[name], tank).astype(np.float64) for name in ("volume_m3", "detention_hours")},
        },
        index=pd.Index(made_unique(ids), dtype=object),
    )


def _links(built: BuiltNetwork, mains: Mains, plant: Plant, nodes: pd.Index[str]) -> pd.DataFrame:
    """The link table. A stretch of a main has that main's facts, and its share of the length and the breaks."""
    links = built.links
    facts = mains.facts.reindex(links["main"]).reset_index(drop=True)
    share, of_pumps = links["share"].to_numpy(), picked(plant.pumps["capacity_m3_per_day"], links["pump"])
    return (
        facts[_FACTS]
        .assign(
            start=nodes[links["start"]],
            end=nodes[links["end"]],
            kind=links["kind"].to_numpy(),
            length_m=facts["length_m"] * share,
            breaks_per_year=facts["breaks_per_year"] * share,
            one_way=links["one_way"].to_numpy() | facts["one_way"].eq(True).to_numpy(),
            closed=links["closed"].to_numpy(),
            capacity_m3_per_day=np.fmin(facts["capacity_m3_per_day"], of_pumps.astype(np.float64)),
        )
        .set_axis(pd.Index(_link_ids(links, mains, plant), dtype=object))
    )


def _link_ids(links: pd.DataFrame, mains: Mains, plant: Plant) -> Objects:
    """Name the links. A whole main keeps its ID, and the stretches of one that is split are ID/1, ID/2 and so on."""
    main, pump = links["main"].to_numpy(), links["pump"].to_numpy()
    main_ids = mains.facts["asset"]
    pump_ids = _apart_from(main_ids, plant.pumps["id"], "pump")
    ids = np.where(main >= 0, picked(main_ids, main), picked(pump_ids, pump))
    by_main = links.groupby("main")["main"]
    numbers = (by_main.cumcount() + 1).astype(str).to_numpy()
    is_split, is_connector = (main >= 0) & (by_main.transform("size") > 1).to_numpy(), (main < 0) & (pump < 0)
    ids[is_split] += "/" + numbers[is_split]
    ids[is_connector] = [f"connector {number + 1}" for number in range(is_connector.sum())]
    ids[is_split | is_connector] = made_unique(ids[is_split | is_connector], [*main_ids, *pump_ids])
    return made_unique(ids)


def placed_valves(
    built: BuiltNetwork, valves: ValvePoints | None, links: pd.Index[str], nodes: pd.Index[str]
) -> pd.DataFrame:
    """Each valve's ID, with the link and the node at which it stands. Both are None for one that is on no main."""
    link, node = picked(links, built.valves["link"]), picked(nodes, built.valves["node"])
    return pd.DataFrame({"valve": valves.ids if valves else np.empty(0, dtype=object), "link": link, "node": node})


def _valves(built: BuiltNetwork, valves: ValvePoints, links: pd.Index[str], nodes: pd.Index[str]) -> pd.DataFrame:
    """One row for each valve that is on a main. Of a valve that is recorded again, the first record counts."""
    counts = ((built.valves["link"] >= 0) & (built.valves["same_as"] < 0)).to_numpy()
    return valves.rows(picked(links, built.valves["link"][counts]), picked(nodes, built.valves["node"][counts]), counts)


def _bends(built: BuiltNetwork, mains: Mains, links: pd.Index[str]) -> dict[str, list[tuple[float, float]]]:
    """The points between the ends of each link that is not straight, by its ID."""
    lines = built.links["geometry"].to_numpy()
    sizes = shapely.get_num_coordinates(lines)
    bent = np.flatnonzero(sizes > 2)
    x, y = shapely.get_coordinates(mains.projection.from_metres(lines[bent])).T.tolist()
    points, stops = list(zip(x, y, strict=True)), np.cumsum(sizes[bent])
    spans = zip(links[bent], (stops - sizes[bent]).tolist(), stops.tolist(), strict=True)
    return {name: points[start + 1 : stop - 1] for name, start, stop in spans}
