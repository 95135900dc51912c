"""The shapes of the network map, which the page's template turns into SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats
from reports.figures import rounded
from reports.layout import node_positions

WIDTH = 10_000
_TALLEST = 7_000
_MARGIN = 450
# Darker and thicker with risk, so that the order does not rest on hue.
_COLOURS = ("#f3c35b", "#ec8432", "#c23b3b", "#5a1060")
_NO_RISK = "#b4c0c8"
_BAND_QUANTILES = (0.5, 0.8, 0.95)
_MOST_WITH_TIPS = 4_000
_MOST_NAMED_NODES = 40
_NUMBERED_PIPES = 5


class Band(NamedTuple):
    label: str
    colour: str
    width: float
    pipe_count: int
    lines: list[tuple[str, str]]  # path data, and the text shown on hover


class Marker(NamedTuple):
    kind: str
    x: int
    y: int
    text: str
    shift: tuple[int, int] = (0, 0)  # from the point to its label


@dataclass(frozen=True)
class RiskMap:
    height: int
    is_schematic: bool
    bands: list[Band]
    other_links: str
    markers: list[Marker]
    names_shown: bool
    width: int = WIDTH


def risk_map(network: Network, pipes: pd.DataFrame, critical_nodes: Sequence[str]) -> RiskMap:
    """`pipes` is the register's table, with the highest risk first."""
    points, is_schematic = node_positions(network)
    bends = {} if is_schematic else network.bends
    everything = np.vstack([points, *bends.values()])
    low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    extent = np.maximum(high - low, 1e-12)
    scale = min((WIDTH - 2 * _MARGIN) / extent[0], (_TALLEST - 2 * _MARGIN) / extent[1])
    height = round(extent[1] * scale) + 2 * _MARGIN

    def on_page(places: Floats) -> Floats:
        return np.asarray(np.round((places - (low + high) / 2) * [scale, -scale] + [WIDTH / 2, height / 2]))

    points = on_page(points)
    lines = _lines(network, points, {name: on_page(np.array(route)).tolist() for name, route in bends.items()})
    paths = pd.Series(
        ["M" + " ".join(f"{x:.0f} {y:.0f}" for x, y in line) if line else "" for line in lines],
        index=network.links.index,
    )

    kinds = network.nodes["kind"].mask(network.nodes.index.isin(critical_nodes), "critical")
    names_shown = len(kinds) <= _MOST_NAMED_NODES
    shown = np.flatnonzero(((kinds != "junction") | names_shown) & np.isfinite(points[:, 0])).tolist()
    markers = [Marker(kinds.iloc[row], int(points[row, 0]), int(points[row, 1]), kinds.index[row]) for row in shown]
    worst = pipes["pipe"][pipes["risk_m3_per_day"] > 0].head(_NUMBERED_PIPES)
    for rank, row in enumerate(network.links.index.get_indexer(pd.Index(worst)), 1):
        if line := lines[row]:
            x, y = np.mean([line[(len(line) - 1) // 2], line[len(line) // 2]], axis=0)
            markers.append(Marker("rank", int(x), int(y), str(rank), _clear_shift(x, y, markers)))
    others = "".join(paths[network.links["kind"] != "pipe"])
    return RiskMap(height, is_schematic, _bands(pipes, paths), others, markers, names_shown)


def _clear_shift(x: float, y: float, markers: list[Marker]) -> tuple[int, int]:
    """The first place round a point where a label is clear of the markers, or else the clearest."""
    taken = np.array([(it.x + it.shift[0], it.y + it.shift[1]) for it in markers]).reshape(-1, 2)
    shifts = [(0, -270), (190, -190), (-190, -190), (270, 0), (-270, 0), (190, 190), (-190, 190), (0, 270)]
    return max(shifts, key=lambda to: np.hypot(*(taken - (x + to[0], y + to[1])).T).min(initial=220))


def _lines(network: Network, points: Floats, bends: dict[str, list[list[float]]]) -> list[list[list[float]]]:
    """The points of each link. Straight links between the same two nodes are bowed apart."""
    ends = pd.DataFrame(np.sort(np.column_stack([network.start, network.end]), axis=1), columns=["low", "high"])
    twins = ends.groupby(["low", "high"])["low"]
    offsets = (twins.cumcount() - (twins.transform("size") - 1) / 2).to_numpy()
    offsets = offsets * np.where(network.start < network.end, 1, -1)
    starts, stops = points[network.start], points[network.end]
    bows = (starts + stops) / 2 + (stops - starts)[:, ::-1] * [0.4, -0.4] * offsets[:, None]
    drawn = np.isfinite((starts + stops).sum(axis=1))
    return [
        [start, *bends.get(name, [bow] if offset else []), stop] if visible else []
        for name, start, stop, bow, offset, visible in zip(
            network.links.index, starts.tolist(), stops.tolist(), bows.tolist(), offsets, drawn, strict=True
        )
    ]


def _bands(pipes: pd.DataFrame, paths: "pd.Series[str]") -> list[Band]:
    """From no risk to the highest. Limits are round numbers near fixed shares of the pipes that have any risk."""
    risk = pipes["risk_m3_per_day"].to_numpy()
    at_risk = risk[risk > 0]
    limits = sorted({float(f"{q:.0e}") for q in np.quantile(at_risk, _BAND_QUANTILES)}) if len(at_risk) else []
    limits = [limit for limit in limits if at_risk.min() < limit <= at_risk.max()]
    edges = [f"{limit:g}" for limit in limits]
    labels = [f"{a} to {b}" for a, b in pairwise(edges)]
    labels = [f"under {edges[0]}", *labels, f"{edges[-1]} or more"] if edges else ["above 0"]
    band_of = np.where(risk > 0, np.searchsorted(limits, risk, side="right") + 1, 0)
    thinnest = float(np.clip(45 / len(risk) ** 0.5, 0.5, 2.5))
    data = paths[pipes["pipe"]].to_numpy()
    bands = []
    for number, (label, colour) in enumerate(
        zip(["none", *labels], [_NO_RISK, *_COLOURS[-len(labels) :]], strict=True)
    ):
        rows = np.flatnonzero(band_of == number)
        tipped = rows[rows < _MOST_WITH_TIPS]
        lines = [(data[row], f"{pipes['pipe'].iat[row]}: {rounded(risk[row])} m³/day") for row in tipped]
        lines.append(("".join(data[rows[len(tipped) :]]), ""))
        if len(rows):
            bands.append(Band(label, colour, round(thinnest * (1 + 0.2 * number) + 0.4 * number, 1), len(rows), lines))
    return bands
