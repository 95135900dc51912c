"""Breaks find their mains by place."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import Delaunay

from network.geometry.matching import match_breaks
from tests.paths import ROOT


def random_streets(rng):
    """Blocks of about 150 m, whose streets meet at any angle."""
    corners = np.mgrid[:12, :12].reshape(2, -1).T * 150 + rng.uniform(-50, 50, (144, 2))
    sides = np.unique(np.sort(Delaunay(corners).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    lines = shapely.linestrings(corners[sides])
    return lines[(shapely.length(lines) < 250) & (rng.random(len(lines)) < 0.6)]


def ky4():
    import geopandas as gpd

    mains = gpd.read_file(Path(ROOT, "waterrisk/examples/town/town.gpkg"), layer="mains")
    return mains.geometry[mains["status"] == "In service"].to_numpy()


def share_found(lines, rng, facts=()):
    """Log 3,000 breaks with an error of 3 m in each direction, and give the share that find their own mains."""
    mains = pd.DataFrame({"geometry": lines, "diameter_mm": rng.choice([100, 150, 200, 300], len(lines))})
    own = rng.choice(len(lines), 3000, p=shapely.length(lines) / shapely.length(lines).sum())
    places = shapely.get_coordinates(shapely.line_interpolate_point(lines[own], rng.random(3000), normalized=True))
    breaks = mains.iloc[own][list(facts)].assign(geometry=shapely.points(places + rng.normal(0, 3, places.shape)))
    return (match_breaks(breaks, mains).breaks["main"] == own).mean()


@pytest.mark.parametrize("seed", range(4))
def test_breaks_find_their_mains_in_random_networks(seed):
    rng = np.random.default_rng(seed)
    assert share_found(random_streets(rng), rng) >= 0.94


def test_breaks_find_their_mains_in_ky4_and_more_do_with_diameters():
    by_place, with_sizes = (share_found(ky4(), np.random.default_rng(0), facts) for facts in [(), ["diameter_mm"]])
    assert by_place >= 0.94
    assert with_sizes > by_place + 0.01


def parallel(*offsets_m, **facts):
    return pd.DataFrame({"geometry": shapely.linestrings([[(0, y), (200, y)] for y in offsets_m]), **facts})


@pytest.mark.parametrize(
    ("y", "facts", "main", "outcome"),
    [
        (0, {"time": 2020}, 0, "matched"),
        (1, {"time": 2010}, 1, "matched"),  # the new main was not there yet, but an old one was close by
        (1, {"time": 2020, "material": "CI"}, 1, "matched"),
        (1, {"time": 2020, "diameter_mm": 304.8}, 1, "matched"),
        (2.1, {"time": 2020}, 1, "doubtful"),
        (100, {"time": 2010}, 2, "older"),  # the old main 25 m off does not get it
        (100, {"time": 2010, "material": "CI"}, 2, "older"),
        (100, {"time": 2015}, 2, "matched"),
        (99, {"time": 2020, "diameter_mm": 100}, 2, "differs"),
        (90, {"time": 2020, "diameter_mm": 100, "material": "AC"}, -1, "unlike"),
        (300, {"time": 2010, "material": "CI"}, -1, "unlike"),  # PVC of no known age
        (200, {}, -1, "far"),
    ],
)
def test_year_laid_diameter_and_material_count(y, facts, main, outcome):
    mains = parallel(
        *(0, 4, 100, 125, 300),
        time=[2015, 1950, 2015, 1950, np.nan],
        material=["PVC", "CI", "PVC", "CI", "PVC"],
        diameter_mm=[150, 300, 150, 150, 150],
    )
    found = match_breaks(pd.DataFrame([{"geometry": shapely.Point(100, y), **facts}]), mains).breaks
    assert found[["main", "outcome"]].to_numpy().tolist() == [[main, outcome]]


def test_breaks_with_no_place_or_no_main_near_keep_their_rows():
    found = match_breaks(pd.DataFrame({"geometry": [None, shapely.Point(50, 70), shapely.Point()]}), parallel(0)).breaks
    assert found["outcome"].tolist() == ["no place", "far", "no place"]
    assert found["distance_m"][1] == 70


def test_the_reach_follows_the_scatter_unless_it_is_given():
    breaks = pd.DataFrame({"geometry": shapely.points(np.arange(41), np.arange(41))})
    assert (match_breaks(breaks, parallel(0)).breaks["main"] == 0).all()
    assert (match_breaks(breaks, parallel(0), reach_m=10.5).breaks["main"] == 0).sum() == 11


def test_codes_that_the_mains_do_not_share_are_ignored():
    breaks = pd.DataFrame({"geometry": shapely.points(np.arange(30) + 50, 1), "material": "3"})
    matches = match_breaks(breaks, parallel(0, material=["CI"]))
    assert (matches.ignored, set(matches.breaks["outcome"])) == (("material",), {"matched"})
