"""Segments: what the nearest valves enclose."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from network.arrays import Flags, Ints, components
from network.model import Network


@dataclass(frozen=True, eq=False)
class Segments:
    """The segment of each node and link, in the order of the network's tables.

    Segments are numbered from 0. The first `with_pipes` hold pipes, in the order of their first pipe.
    """

    of_node: Ints
    of_link: Ints
    count: int
    with_pipes: int


def find_segments(network: Network) -> Segments:
    """Divide a network at its valves and closed links. With no valve data, each link is its own segment.

    >>> nodes = pd.DataFrame(index=["a", "b", "c", "d"])
    >>> links = pd.DataFrame({"start": ["a", "b", "c"], "end": ["b", "c", "d"]}, index=["1", "2", "3"])
    >>> valves = pd.DataFrame({"link": ["3"], "node": ["c"]})
    >>> find_segments(Network(nodes, links, valves=valves)).of_link.tolist()
    [0, 0, 1]
    """
    labels = join_at_ends(network, *unvalved_ends(network))
    nodes = len(network.nodes)
    of_pipes = labels[nodes:][network.links["kind"].to_numpy() == "pipe"]
    numbers, distinct = pd.factorize(np.concatenate([of_pipes, labels]))
    labels = numbers[len(of_pipes) :]
    return Segments(labels[:nodes], labels[nodes:], len(distinct), len(np.unique(of_pipes)))


def unvalved_ends(network: Network) -> tuple[Flags, Flags]:
    """For each link, whether nothing can shut it off from its start node, and from its end node."""
    links = network.links
    at_start = ~(links["closed"] | links["isolates"]).to_numpy() & network.has_valves
    at_end = at_start.copy()
    if network.valves is not None:
        rows = links.index.get_indexer(pd.Index(network.valves["link"]))
        on_start, on_end = network.valve_ends(network.valves)
        at_start[rows[on_start]] = False
        at_end[rows[on_end]] = False
    return at_start, at_end


def with_closed(network: Network, closed: Flags) -> Network:
    """The network with just these links closed. One that is opened still bounds its segments."""
    links = network.links
    isolates = links["isolates"] | (links["closed"] & network.has_valves)
    return replace(network, links=links.assign(closed=closed, isolates=isolates))


def join_at_ends(network: Network, at_start: Flags, at_end: Flags) -> Ints:
    """Labels the nodes and then the links by the groups that form when links join the flagged ends."""
    link = len(network.nodes) + np.arange(len(network.links))
    return components(
        len(network.nodes) + len(network.links),
        np.concatenate([link[at_start], link[at_end]]),
        np.concatenate([network.start[at_start], network.end[at_end]]),
    )
