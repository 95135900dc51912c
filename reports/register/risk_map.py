"""The shapes of the network map, which the page's template turns into SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats
from reports.register.colours import Colouring, colourings
from reports.register.content import Losses, whole_risk
from reports.register.layout import node_positions
from reports.register.shapes import link_lines, valve_points

WIDTH = 10_000
_TALLEST = 7_600
_MARGIN = 520
_MOST_NAMED_NODES = 40
_NUMBERED_PIPES = 5


class Marker(NamedTuple):
    """A labelled point on the map. `kind` is a node's kind, "critical", or "rank" for the number of a worst pipe."""

    kind: str
    x: int
    y: int
    text: str
    shift: tuple[int, int] = (0, 0)  # from the point to its label


@dataclass(frozen=True)
class RiskMap:
    """All that the template draws, in the SVG's own coordinates.

    `layers` has one SVG path for each class of risk, since an element for each pipe would make a large map slow.
    `order` lists the pipes in those paths, as rows of the register. `worst` has the IDs of the pipes that are
    numbered.
    """

    height: int
    is_schematic: bool
    unplaced: int  # how many nodes have no coordinates
    colourings: dict[str, Colouring]
    layers: list[str]
    order: list[int]
    other_links: "pd.Series[str]"  # the path of each pump and valve, by its ID
    markers: list[Marker]
    worst: list[str]
    names_shown: bool
    node_points: Floats
    valve_points: Floats
    width: int = WIDTH


def risk_map(
    network: Network,
    pipes: pd.DataFrame,
    summary: Mapping[str, Any],
    critical: Sequence[str],
    valves: pd.DataFrame,
    losses: Losses,
) -> RiskMap:
    """Fit the network to the page, and build the map's lines and markers.

    `pipes` is the register's table, with the highest risk first. `critical` has the IDs of the nodes with critical
    customers, and `valves` the `link` and `node` of each valve.
    """
    points, is_schematic = node_positions(network)
    bends = {} if is_schematic else network.bends
    everything = np.vstack([points, *bends.values()])
    low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    extent = np.maximum(high - low, 1e-12)
    scale = min((WIDTH - 2 * _MARGIN) / extent[0], (_TALLEST - 2 * _MARGIN) / extent[1])
    height = round(extent[1] * scale) + 2 * _MARGIN

    def on_page(places: Floats) -> Floats:
        return np.asarray((places - (low + high) / 2) * [scale, -scale] + [WIDTH / 2, height / 2])

    points = on_page(points)
    lines = link_lines(network, points, {name: on_page(np.array(it)).tolist() for name, it in bends.items()}, bow=True)
    paths = pd.Series(
        ["M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in line) if line else "" for line in lines],
        index=network.links.index,
    )

    kinds = network.nodes["kind"].mask(network.nodes.index.isin(critical), "critical")
    names_shown = len(kinds) <= _MOST_NAMED_NODES
    shown = np.flatnonzero(((kinds != "junction") | names_shown) & np.isfinite(points[:, 0])).tolist()
    markers = [Marker(kinds.iloc[row], int(points[row, 0]), int(points[row, 1]), kinds.index[row]) for row in shown]
    worst = pipes["pipe"][whole_risk(pipes) > 0].head(_NUMBERED_PIPES)
    for rank, row in enumerate(network.links.index.get_indexer(pd.Index(worst)), 1):
        if line := lines[row]:
            x, y = np.mean([line[(len(line) - 1) // 2], line[len(line) // 2]], axis=0)
            markers.append(Marker("rank", int(x), int(y), str(rank), _clear_shift(x, y, markers)))
    others = paths[~paths.index.isin(pipes["pipe"])]
    choices, of_pipes = colourings(network, pipes, summary, losses), paths[pipes["pipe"]].to_numpy()
    layers = [np.flatnonzero((choices["risk"].classes == number) & (of_pipes != "")) for number in range(5)]
    return RiskMap(
        height=height,
        is_schematic=is_schematic,
        unplaced=int(network.nodes[["x", "y"]].isna().any(axis=1).sum()),
        colourings=choices,
        layers=["".join(of_pipes[rows]) for rows in layers],
        order=np.concatenate(layers).tolist(),
        other_links=others,
        markers=markers,
        worst=worst.tolist(),
        names_shown=names_shown,
        node_points=points,
        valve_points=valve_points(network, lines, valves if network.has_valves else valves[:0]),
    )


def _clear_shift(x: float, y: float, markers: list[Marker]) -> tuple[int, int]:
    """The first place round a point where a label is clear of the markers, or else the clearest."""
    taken = np.array([(it.x + it.shift[0], it.y + it.shift[1]) for it in markers]).reshape(-1, 2)
    shifts = [(0, -330), (235, -235), (-235, -235), (330, 0), (-330, 0), (235, 235), (-235, 235), (0, 330)]
    return max(shifts, key=lambda to: np.hypot(*(taken - (x + to[0], y + to[1])).T).min(initial=270))
