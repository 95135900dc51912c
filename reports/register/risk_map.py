"""The shapes of the network map, which the page's template turns into SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats, Ints
from reports.gis.coarse import outline, thinned
from reports.gis.frame import WIDTH, Marker, rank_marker
from reports.gis.layout import map_layout
from reports.gis.shapes import Lines
from reports.register.colours import Colouring, colourings
from reports.register.content import Extras
from reports.register.excerpt import Excerpt

_MOST_NAMED_NODES = 40
_NUMBERED_PIPES = 5
_MOST_BENDS, _MOST_STROKES, _MOST_MARKERS = 300_000, 50_000, 2000


@dataclass(frozen=True)
class RiskMap:
    """All that the template draws, in the SVG's own coordinates.

    `layers` has one SVG path for each class of risk, since an element for each pipe would make a large map slow.
    `order` lists the pipes in those paths, as places in the excerpt. `worst` has the ID of each main that is
    numbered, and that of its riskiest pipe. `backdrop` is one rough path of the links that are not in the excerpt.
    """

    height: int
    is_schematic: bool
    unplaced: int  # how many nodes have no coordinates
    colourings: dict[str, Colouring]
    layers: list[str]
    order: list[int]
    other_links: "pd.Series[str]"  # the path of each pump and valve, by its ID
    unsupplied: str  # one path of all that no water reaches
    backdrop: str
    is_thinned: bool  # whether some bends are left out
    unmarked: int  # how many sources, tanks and critical customers have no marker
    markers: list[Marker]
    worst: list[tuple[str, str]]
    names_shown: bool
    node_points: Floats
    lines: Lines  # of every link
    width: int = WIDTH


def risk_map(
    network: Network,
    pipes: pd.DataFrame,
    rows: Ints,
    summary: Mapping[str, Any],
    critical: Sequence[str],
    extras: Extras,
    worst: "pd.Series[str]",
    part: Excerpt,
) -> RiskMap:
    """Fit the network to the page, and build the map's lines and markers.

    `pipes` is the register's table, with the highest risk first, and `rows` has their rows in the network. `critical`
    has the IDs of the nodes with critical customers, and `worst` the riskiest pipe of the mains with most risk, under
    the main's ID and highest first.
    """
    layout = map_layout(network, summary["assumptions"]["crs"]["value"])
    frame, losses = layout.frame(), extras.supply.losses
    points, lines = frame.on_page(layout.points), layout.lines(frame.on_page)
    links = np.append(part.links, part.others)
    exact = lines.take(links)
    drawn = thinned(exact, _MOST_BENDS)
    paths = pd.Series(_paths(drawn), index=network.links.index[links], dtype=object)

    kinds = network.nodes["kind"].mask(network.nodes.index.isin(critical), "critical")
    names_shown = len(kinds) <= _MOST_NAMED_NODES
    shown = np.flatnonzero(((kinds != "junction") | names_shown) & np.isfinite(points[:, 0]))
    unmarked = max(len(shown) - _MOST_MARKERS, 0)
    shown = np.sort(shown[np.argsort(kinds.to_numpy()[shown] == "critical", kind="stable")][:_MOST_MARKERS])
    markers = [
        Marker(kinds.iloc[row], int(points[row, 0]), int(points[row, 1]), kinds.index[row]) for row in shown.tolist()
    ]
    worst = worst.head(_NUMBERED_PIPES)
    for rank, row in enumerate(network.links.index.get_indexer(pd.Index(worst)), 1):
        if line := lines.take(np.array([row])).points.tolist():
            x, y = np.mean([line[(len(line) - 1) // 2], line[len(line) // 2]], axis=0)
            markers.append(rank_marker(rank, x, y, markers)._replace(x=int(x), y=int(y)))
    supplied = extras.supply.routes.place >= 0
    is_dry, is_left_out = ~supplied[network.start] & ~supplied[network.end], np.ones(len(network.links), dtype=bool)
    is_left_out[links] = False
    of_pipes, others = paths.to_numpy()[: len(part.pipes)], paths.iloc[len(part.pipes) :]
    choices = {name: _within(it, part) for name, it in colourings(network, pipes, rows, summary, losses).items()}
    layers = [np.flatnonzero((choices["risk"].classes == number) & (of_pipes != "")) for number in range(5)]
    return RiskMap(
        height=frame.height,
        is_schematic=layout.is_schematic,
        unplaced=int(network.nodes[["x", "y"]].isna().any(axis=1).sum()),
        colourings=choices,
        layers=["".join(of_pipes[layer]) for layer in layers],
        order=np.concatenate(layers).tolist(),
        other_links=others,
        unsupplied="".join(paths[is_dry[links]])
        + outline(lines.take(np.flatnonzero(is_dry & is_left_out)), _MOST_STROKES),
        backdrop=outline(lines.take(np.flatnonzero(is_left_out & ~is_dry)), _MOST_STROKES),
        is_thinned=len(drawn.points) < len(exact.points),
        unmarked=unmarked,
        markers=markers,
        worst=list(zip(worst.index, worst, strict=True)),
        names_shown=names_shown,
        node_points=points,
        lines=lines,
    )


def _within(colouring: Colouring, part: Excerpt) -> Colouring:
    """A colouring of only those pipes and nodes that are in the excerpt."""
    of_nodes = None if colouring.node_classes is None else colouring.node_classes[part.nodes]
    return colouring._replace(classes=colouring.classes[part.pipes], node_classes=of_nodes)


def _paths(lines: Lines) -> list[str]:
    """The SVG path of each line, which is empty if it has no points."""
    points = [f"{x} {y}" for x, y in zip(*np.round(lines.points, 1).T.tolist(), strict=True)]
    return [
        "M" + " ".join(points[start:stop]) if stop > start else "" for start, stop in pairwise(lines.edges.tolist())
    ]
