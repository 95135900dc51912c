"""The valves of a network, as the edges of a graph of its segments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from network.arrays import Floats, Ints, Keys, distinct
from network.model import Network
from network.outages.areas import Areas
from network.outages.loops import loop_labels
from network.segments import Segments, unvalved_ends


@dataclass(frozen=True, eq=False)
class ValveLayout:
    """A network's valves, as the edges of a graph whose vertices are its segments.

    Attributes
    ----------
    network
        What the valves are in.
    valves
        A row for each valve: its `link`, `node` and `reliability`.
    segments
        The network's segments when every valve closes.
    edge_valve, sides
        The two segments `sides[e]` join when valve `edge_valve[e]` sticks. A valve has no edge if it is on a closed
        link or has the same segment on both sides. A pipe that stands for a valve has two.
    valve_keys, segment_keys
        64-bit hashes of the IDs. A segment's is the sum over its nodes and links. So a valve keeps its key, and an area
        the sum of its keys, when other valves are added to the network or taken away.
    """

    network: Network
    valves: pd.DataFrame
    segments: Segments
    edge_valve: Ints
    sides: Ints

    @cached_property
    def valve_keys(self) -> Keys:
        return _keys(pd.Index(self.valves["link"].astype(str) + "\n" + self.valves["node"].astype(str)))

    @cached_property
    def segment_keys(self) -> Keys:
        keys = np.zeros(self.segments.count, dtype=np.uint64)
        np.add.at(keys, self.segments.of_node, _keys("node " + self.network.nodes.index.astype(str)))
        np.add.at(keys, self.segments.of_link, _keys("link " + self.network.links.index.astype(str)))
        return keys

    @property
    def reliabilities(self) -> Floats:
        """The chance that each valve closes."""
        return self.valves["reliability"].to_numpy(dtype=np.float64)


def valve_table(network: Network) -> pd.DataFrame:
    """List each valve once, with its `link`, its `node` and its own `reliability`, or NaN if it has none.

    A link that is itself a valve is listed at its start, and a row on it in `network.valves` describes that same valve.
    With no valve data, there is a valve at each end of each link. If the network's valves have IDs, those come first,
    as text in `valve`, with '' for a valve that has none.
    """
    return _located_valves(network)[0]


def _located_valves(network: Network) -> tuple[pd.DataFrame, Ints, Ints]:
    """The `valve_table`, with the row in the network of each valve's link and node."""
    isolates = network.links["isolates"].to_numpy()
    own = pd.DataFrame() if network.valves is None or network.valves.empty else network.valves
    own = own.reindex(columns=["valve", "reliability"] if "valve" in own else ["reliability"]).reset_index(drop=True)
    if network.has_valves:
        (link, node), valve_links = network.valve_rows, np.flatnonzero(isolates)
        link, node = np.append(link, valve_links), np.append(node, network.start[valve_links])
        node = np.where(isolates[link], network.start[link], node)
    else:
        link, node = np.arange(len(isolates)).repeat(2), np.column_stack([network.start, network.end]).ravel()
    own = own.astype({name: object if name == "valve" else float for name in own}).reindex(range(len(link)))
    place = pd.Index(link * len(network.nodes) + node)
    if network.has_valves and (is_repeat := place.duplicated()).any():
        own = own.groupby(place, sort=False).first().reset_index(drop=True)
        link, node = link[~is_repeat], node[~is_repeat]
    table = pd.DataFrame({"link": network.links.index[link], "node": network.nodes.index[node]}, dtype=object)
    table["reliability"] = own["reliability"]
    if "valve" in own:
        table.insert(0, "valve", own["valve"].astype(str).where(own["valve"].notna(), ""))
    return table, link, node


def valve_names(network: Network, valves: pd.DataFrame, rows: Ints) -> NDArray[np.object_]:
    """Name some rows of a `valve_table` for a reader.

    A valve goes by its own ID. With none it is "P1 at J2", or the link's ID if that is itself a valve. An ID that
    several valves share is followed by the place.
    """
    chosen = valves.iloc[rows]
    is_link = network.links["isolates"][chosen["link"]]
    places = np.where(is_link, chosen["link"], chosen["link"] + " at " + chosen["node"])
    if "valve" not in valves:
        return places
    ids, is_shared = chosen["valve"], valves["valve"].duplicated(keep=False).to_numpy()[rows]
    return np.where(ids == "", places, np.where(is_shared, ids + " (" + places + ")", ids))


def free_places(network: Network) -> pd.DataFrame:
    """The `link` and `node` of each link end that could take a new valve."""
    row, side = np.nonzero(np.column_stack(unvalved_ends(network)) & (network.start != network.end)[:, None])
    nodes = network.links[["start", "end"]].to_numpy()[row, side]
    return pd.DataFrame({"link": network.links.index[row], "node": nodes}, dtype=object)


def loop_keys(network: Network, places: pd.DataFrame) -> Keys:
    """Give each of the `free_places` a key, which tells whether a valve there would split its segment.

    One on a loop does not, since water goes round. One valve does so at a place with key 0, and two do at places with
    the same key.
    """
    link = len(network.nodes) + network.links.index.get_indexer(pd.Index(places["link"]))
    node = network.nodes.index.get_indexer(pd.Index(places["node"]))
    return loop_labels(len(network.nodes) + len(network.links), link, node)


def valve_layout(network: Network, segments: Segments, reliability: float) -> ValveLayout:
    """Find the segments that each valve parts. `reliability` is for the valves that have none of their own."""
    (valves, link, node), links = _located_valves(network), network.links
    near = segments.of_node[node]
    own, far = segments.of_link[link], segments.of_node[network.end[link]]
    is_link = links["isolates"].to_numpy()[link]
    # A pipe that stands for a valve can break too, so it keeps its place between its neighbours.
    between = np.flatnonzero(is_link & (own < segments.with_pipes))
    sides = np.column_stack([near, np.where(is_link & (own >= segments.with_pipes), far, own)])
    sides = np.vstack([sides, np.column_stack([own[between], far[between]])])
    valve = np.concatenate([np.arange(len(valves)), between])
    kept = np.flatnonzero((sides[:, 0] != sides[:, 1]) & ~links["closed"].to_numpy()[link[valve]])
    return ValveLayout(network, valves.fillna({"reliability": reliability}), segments, valve[kept], sides[kept])


def bounding_valves(layout: ValveLayout, areas: Areas) -> tuple[Ints, Ints]:
    """Find the valves that must be closed to shut each area off: those with just one side in it.

    Returns two arrays of the same length, of area numbers and of rows in `layout.valves`, sorted by area.
    """
    count, edges = layout.segments.count, np.arange(len(layout.sides))
    places = (layout.sides.T.ravel(), np.tile(edges, 2))
    inside = (areas.matrix(count) @ csr_array((np.ones(2 * len(edges)), places), shape=(count, len(edges)))).tocoo()
    pairs = (inside.row.astype(np.intp) * len(layout.valves) + layout.edge_valve[inside.col])[inside.data == 1]
    return np.divmod(distinct(pairs), max(len(layout.valves), 1))


def _keys(names: "pd.Index[str]") -> Keys:
    """A 64-bit hash of each name, which is the same in every run."""
    return np.asarray(pd.util.hash_array(names.to_numpy(dtype=object), categorize=False), dtype=np.uint64)
