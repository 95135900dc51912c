"""The files of `waterrisk check`: the problems as a table, as a layer and on a map."""

from collections.abc import Mapping
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats
from reports.folder import Writer
from reports.gis.frame import WIDTH, Marker, rank_marker
from reports.gis.geometries import link_shapes, point_shapes
from reports.gis.geopackage import Layer, write_geopackage
from reports.gis.layout import is_known_system, map_layout
from reports.gis.styles import Symbol, by_value
from reports.numbers import percent, reach_text, rounded
from reports.page import report_files
from riskbase.wording import counted

_KIND_COLOURS = ("#5a1060", "#d6189a", "#00795c", "#e6ab02", "#8c6d31", "#56b4e9", "#1c2a33", "#66a61e", "#8073ac")
_REACHED, _UNREACHED = "#9fb0ba", "#e4572e"
_MOST_OF_A_KIND = 1_000
_NUMBERED = 9
# A problem is shown in a view as wide as this many links.
_LINKS_IN_VIEW = 15


def check_files(
    problems: pd.DataFrame, summary: Mapping[str, Any], network: Network, links: pd.DataFrame, crs: str | None
) -> dict[str, Writer]:
    """List the files of `waterrisk check`, each with the function that writes it.

    `links` has the columns `supplied` and `in_largest_part`, by each link's ID.
    """
    colours = dict(zip(summary["problems"], cycle(_KIND_COLOURS), strict=False))
    context = {"reach": opening_text(summary), "colours": colours, **_list_and_map(problems, network, links, crs)}
    return {
        **report_files("check.html", {"problems": problems}, summary, **context),
        "problems.gpkg": partial(_write_layers, problems, network, links, crs, colours),
    }


def opening_text(summary: Mapping[str, Any]) -> str:
    """Say how much a source reaches or, if none reaches anything, how much of the network hangs together."""
    if summary["supplied_length_share"]:
        return reach_text(summary)
    share = percent(summary["largest_part_length_share"])
    return f"No source is on the mains. The largest connected part has {share} of their length."


def problem_titles(problems: pd.DataFrame) -> list[str]:
    """Say what each problem is, of which feature, and how wide any gap is.

    >>> row = {"problem": "near_miss", "layer": "mains", "id": "A", "other_id": "B", "gap_m": 2.04}
    >>> problem_titles(pd.DataFrame([row]))[0].split()
    ['Near', 'miss:', 'main', 'A,', '2.0', 'm', 'from', 'B']
    """
    titles = []
    for kind, layer, name, other, gap in problems[["problem", "layer", "id", "other_id", "gap_m"]].to_numpy():
        title = f"{kind.replace('_', ' ').capitalize()}: {layer.removesuffix('s')} {name}"
        if gap > 0:
            title += f", {rounded(gap, 2)}\N{NO-BREAK SPACE}m " + (f"from {other}" if other else "away")
        elif other:
            title += f", with {other}"
        titles.append(title)
    return titles


def _stakes(problems: pd.DataFrame) -> list[str]:
    """The length and the customers that each problem puts at stake, in words."""
    stakes = []
    for metres, customers in problems[["length_m", "customers"]].fillna(0).to_numpy():
        parts = [f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:,.0f} m"] if metres >= 1 else []
        if customers >= 1:
            parts.append(str(counted(round(customers), "customer")))
        stakes.append(f"At stake: {' and '.join(parts)}." if parts else "")
    return stakes


def _within_sight(points: Floats, places: Floats) -> Floats:
    """The points that a map of the places can take in and still show those."""
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    margin = (high - low).max() / 2
    return np.asarray(points[((points >= low - margin) & (points <= high + margin)).all(axis=1)])


def _write_layers(
    problems: pd.DataFrame, network: Network, links: pd.DataFrame, crs: str | None, colours: dict[str, str], path: Path
) -> None:
    """Write a GeoPackage with a point for each problem, and a line for each pipe that no source reaches."""
    points = problems.drop(columns=["x", "y"]).assign(geometry=point_shapes(problems[["x", "y"]].to_numpy()))
    symbols = {
        kind: Symbol(kind.replace("_", " "), colour, 2.2, "circle") for kind, colour in reversed(colours.items())
    }
    lines = link_shapes(network)
    dry = (
        links.assign(geometry=lines)[~links["supplied"]]
        .drop(columns=["supplied", "in_largest_part"])
        .rename_axis("pipe")
        .reset_index()
    )
    words = "no source reaches it"
    layers = {
        "problems": Layer(points, "Point", by_value("problem", symbols)),
        "unsupplied": Layer(
            dry.assign(problem=words), "LineString", by_value("problem", {words: Symbol(words, _UNREACHED, 0.6)})
        ),
    }
    write_geopackage(layers, crs if crs and is_known_system(crs) else None, path)


def _list_and_map(problems: pd.DataFrame, network: Network, links: pd.DataFrame, crs: str | None) -> dict[str, Any]:
    """What the page needs to list the problems beside a map of them."""
    layout = map_layout(network, crs)
    is_schematic = layout.is_schematic
    first_problems = problems[["x", "y"]].head(0 if is_schematic else _NUMBERED).to_numpy()
    frame = layout.frame(_within_sight(first_problems, layout.points))
    places, lines = frame.on_page(layout.points), layout.lines(frame.on_page).as_lists()
    paths = np.array(["M" + " ".join(f"{x:.2f} {y:.2f}" for x, y in it) if it else "" for it in lines], dtype=object)

    shown = problems.groupby("problem").head(_MOST_OF_A_KIND)
    at = np.full((len(shown), 2), np.nan) if is_schematic else frame.on_page(shown[["x", "y"]].to_numpy())
    shown = shown.assign(
        title=problem_titles(shown),
        stake=np.array(_stakes(shown), dtype=object),
        x=at[:, 0].round(2),
        y=at[:, 1].round(2),
    )
    is_off = (shown["x"] < 0) | (shown["x"] > WIDTH) | (shown["y"] < 0) | (shown["y"] > frame.height)
    shown.loc[is_off, "stake"] += " It lies beyond this map."
    shown.loc[is_off, ["x", "y"]] = np.nan
    placed, kinds = shown.dropna(subset=["x", "y"]), network.nodes["kind"]
    feeds = np.flatnonzero((kinds != "junction") & np.isfinite(places[:, 0])).tolist()
    markers = [
        Marker(kinds.iloc[row], round(places[row, 0], 2), round(places[row, 1], 2), str(kinds.index[row]))
        for row in feeds
    ]
    for rank, x, y in placed.loc[placed["rank"] <= _NUMBERED, ["rank", "x", "y"]].itertuples(index=False):
        markers.append(rank_marker(rank, x, y, markers))
    dots = "M" + placed["x"].astype(str) + " " + placed["y"].astype(str) + "h.001"
    # With no source all would be one colour, and say nothing of how the mains are joined.
    has_source = links["supplied"].any()
    is_reached = links["supplied" if has_source else "in_largest_part"].to_numpy()
    joined, apart = (
        ("a source or tank reaches it", "no water reaches it")
        if has_source
        else ("the largest part", "not joined to it")
    )
    data = shown[["rank", "problem", "title", "stake", "message", "x", "y"]]
    spans = np.hypot(*(places[network.start] - places[network.end]).T)
    return {
        "problems": shown,
        "dots": dots.groupby(placed["problem"]).agg("".join).to_dict(),
        "size": (WIDTH, frame.height),
        "close_zoom": round(WIDTH / _LINKS_IN_VIEW / np.median(spans[spans > 0]), 1) if (spans > 0).any() else 1,
        "is_schematic": is_schematic,
        "mains": [
            (joined, _REACHED, "".join(paths[is_reached]), links["length_m"][is_reached].sum()),
            (apart, _UNREACHED, "".join(paths[~is_reached]), links["length_m"][~is_reached].sum()),
        ],
        "markers": markers,
        "data": data.astype(object).where(data.notna(), None).to_dict("records"),
    }
