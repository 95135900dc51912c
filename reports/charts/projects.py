"""The map of a plan's projects."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from network import Network
from network.arrays import Floats
from reports.charts.style import INK, panels
from reports.gis.layout import map_layout
from reports.gis.shapes import Line

_MOST_NUMBERED, _YEARS_IN_A_COLUMN = 60, 25
_SIZE_IN_POINTS = (620, 420)
# The eight places round a project where its number may stand, in points.
_SIDES = 18 * np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(8) * np.pi / 4])


def projects_map(network: Network, placed: pd.DataFrame, crs: str | None) -> Figure:
    """Draw the network, with each project numbered and coloured by its year. `placed` has a row for each `pipe`."""
    layout = map_layout(network, crs)
    points, lines = layout.points, layout.lines().as_lists()
    placed = placed.assign(row=network.links.index.get_indexer(pd.Index(placed["pipe"])))
    years = sorted(set(placed["year"]))
    colours = dict(zip(years, colormaps["plasma"](np.linspace(0.05, 0.8, len(years))), strict=True))
    points_per_unit = 1 / max((np.ptp(points, axis=0) / _SIZE_IN_POINTS).max(), 1e-12)
    taken = [points.mean(axis=0) * points_per_unit]
    with panels(1, height=6.5) as (figure, (axes,)):
        axes.plot(*_joined(lines).T, color="#c5ced4", linewidth=0.6)
        for year in reversed(years):
            drawn = _joined([lines[row] for row in placed["row"][placed["year"] == year]])
            axes.plot(*drawn.T, color=colours[year], linewidth=3, solid_capstyle="round", label=str(year))
        for number, rows in placed[placed["project"] <= _MOST_NUMBERED].groupby("project"):
            if line := lines[rows["row"].iloc[len(rows) // 2]]:
                middle = np.mean(line[(len(line) - 1) // 2 : len(line) // 2 + 1], axis=0)
                box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": colours[rows["year"].iloc[0]], "lw": 0.8}
                # Each number goes to the side that is farthest from those before it.
                spots = middle * points_per_unit + _SIDES
                side = int(np.linalg.norm(spots[:, None] - np.array(taken), axis=2).min(axis=1).argmax())
                taken.append(spots[side])
                axes.annotate(
                    str(number),
                    tuple(middle),
                    tuple(_SIDES[side]),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=8,
                    color=INK,
                    bbox=box,
                    arrowprops={"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 0},
                )
        axes.set_aspect(1 / layout.x_scale)
        axes.set_title("A schematic: the network has no coordinates" if layout.is_schematic else "")
        axes.set_axis_off()
        figure.legend(
            loc="outside right center", title="Year", reverse=True, ncols=1 + len(years) // _YEARS_IN_A_COLUMN
        )
    return figure


def _joined(lines: list[Line]) -> Floats:
    """Many lines as one with gaps, which keeps the picture small."""
    return np.array([point for line in lines for point in (*line, (np.nan, np.nan))], dtype=np.float64)
