"""Chooses the pipes and nodes that the report of a large network describes, so that it stays small and quick."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from network import Network
from network.arrays import Flags, Ints
from reports.register.content import Steps, Supply

# Shares of the most pipes that a page may hold: those of highest risk, the nodes, and the links on their supply paths.
_RISKIEST, _NODES, _ON_PATHS = 0.6, 0.2, 0.4


class Excerpt(NamedTuple):
    """The rows of the register's `pipes`, and of the network's `nodes` and `others` links, that the page describes.

    `links` has the network's row for each of the `pipes`. `traced` flags the nodes of the network whose supply path is
    all there. The first `riskiest` pipes of the register are among the `pipes`.
    """

    pipes: Ints
    links: Ints
    nodes: Ints
    others: Ints
    traced: Flags
    riskiest: int
    is_whole: bool


def excerpt(network: Network, links: Ints, critical: Sequence[str], supply: Supply, most: int) -> Excerpt:
    """Choose what the page describes: all of a network of up to `most` links, and otherwise what matters most.

    That is the riskiest pipes; the nodes with `critical` customers, the sources and tanks; and then the nodes that lose
    most water. The links and nodes on their supply paths are added for as long as there is room. `links` has the row in
    the network of each pipe of the register.
    """
    is_other = np.ones(len(network.links), dtype=bool)
    is_other[links] = False
    count = len(network.nodes)
    if len(network.links) <= most and count <= 2 * most:
        every = np.ones(count, dtype=bool)
        return Excerpt(
            np.arange(len(links)), links, np.arange(count), np.flatnonzero(is_other), every, len(links), True
        )
    losses, routes = supply.losses, supply.routes
    lost = losses.minutes * network.nodes["demand_m3_per_day"].to_numpy()
    is_junction = network.nodes["kind"].to_numpy() == "junction"
    keys = (-losses.minutes, -lost, ~losses.has_customers, is_junction, ~network.nodes.index.isin(critical))
    wanted = np.lexsort(keys)[: int(_NODES * most)]  # the last key counts most
    has_node, has_link = np.zeros(count, dtype=bool), np.zeros(len(is_other), dtype=bool)
    traced = _trace([routes.from_source, routes.from_tank], wanted, int(_ON_PATHS * most), has_node, has_link)
    riskiest = min(int(_RISKIEST * most), len(links))
    has_node[wanted] = has_link[links[:riskiest]] = True
    others = np.flatnonzero(is_other)
    pumps_first = np.argsort(network.links["kind"].to_numpy()[others] != "pump", kind="stable")
    has_link[others[pumps_first[: int(_NODES * most)]]] = True
    pipes = np.flatnonzero(has_link[links])
    return Excerpt(
        pipes, links[pipes], np.flatnonzero(has_node), np.flatnonzero(has_link & is_other), traced, riskiest, False
    )


def _trace(trees: list[Steps], wanted: Ints, room: int, has_node: Flags, has_link: Flags) -> Flags:
    """Flag the nodes and links on the paths of each `wanted` node in turn, until `room` links are used.

    Returns, for each node, whether its path in every tree is there.
    """
    done = [tree.link < 0 for tree in trees]
    for first in wanted.tolist():
        for tree, is_done in zip(trees, done, strict=True):
            path: list[int] = []
            node = first
            while not is_done[node] and len(path) <= room:
                path.append(node)
                node = tree.node[node]
            room -= len(path)
            if room < 0:
                return np.asarray(np.all(done, axis=0))
            if path:
                is_done[path] = has_node[path] = has_node[node] = has_link[tree.link[path]] = True
    return np.asarray(np.all(done, axis=0))
