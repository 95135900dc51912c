"""Break logs that give places, in `fit` and `assess`; and the example `town`, which has one."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import waterrisk
from network import Network

EAST, NORTH, CRS = 500_000, 200_000, "EPSG:27700"
LAID = ["1950-01-01", "1960-01-01", "1970-01-01", "2015-08-01"]
# Four mains of 500 m in a row, running east.
MAINS = gpd.GeoDataFrame(
    {"asset_id": list("ABCD"), "diameter_mm": 150, "material": ["CI", "CI", "DI", "PVC"], "installed": LAID},
    geometry=shapely.linestrings([[(EAST + x, NORTH), (EAST + x + 500, NORTH)] for x in range(0, 2000, 500)]),
    crs=CRS,
)
ALONG = [40 + 10 * n if n % 4 else 540 + 22 * n for n in range(40)]
NAMED = pd.DataFrame(
    {
        "pipe": ["ABCD"[x // 500] for x in ALONG],
        "date": [f"{2010 + n % 10}-{1 + n * 5 % 12:02}-{2 + n % 25:02}" for n in range(40)],
    }
)


def points(*places, **columns):
    geometry = [shapely.Point(EAST + it[0], NORTH + it[1]) if it else None for it in places]
    return gpd.GeoDataFrame(columns, geometry=geometry, crs=CRS)


LOG = points(*((x, 2) for x in ALONG), date=NAMED["date"])


def fit(mains, log, **options):
    return waterrisk.fit(mains, log, method="gamma-poisson", start=2010, until=2019, **options)


@pytest.fixture(scope="module")
def by_ids():
    return fit(pd.DataFrame(MAINS.drop(columns="geometry")).assign(length_m=500), NAMED)


def rates(result):
    return result.forecast.set_index("pipe")["expected_breaks"].to_dict()


def test_places_in_another_system_give_the_fit_that_ids_give(by_ids, tmp_path):
    MAINS.to_file(tmp_path / "mains.gpkg")
    degrees = LOG.to_crs(4326).geometry
    NAMED[["date"]].assign(lon=degrees.x, lat=degrees.y).to_csv(tmp_path / "log.csv", index=False)
    result = fit(tmp_path / "mains.gpkg", tmp_path / "log.csv")
    assert rates(result) == approx(rates(by_ids), rel=2e-3)
    assert result.break_matches["pipe"].tolist() == NAMED["pipe"].tolist()


def test_a_layer_gives_the_lengths_for_a_log_of_ids(by_ids):
    assert rates(fit(MAINS, NAMED)) == approx(rates(by_ids), rel=2e-3)


def test_several_layers_are_one_inventory(by_ids, tmp_path):
    MAINS[:2].to_file(tmp_path / "west.gpkg")
    MAINS[2:].assign(diameter_mm=[150, None]).to_file(tmp_path / "east.gpkg")
    result = fit([tmp_path / "west.gpkg", tmp_path / "east.gpkg"], LOG)
    assert rates(result) == approx(rates(by_ids), rel=2e-3)
    (entry,) = result.data_quality.itertuples()
    assert (entry.pipe, entry.file[:4], entry.row < 5) == ("D", "east", True)


def test_each_break_that_is_not_plain_is_accounted_for_once():
    dates = ["2012-05-05", "2015-03-03", "2015-10-10", "2016-06-06", "2017-07-07"]
    odd = points((200, 90), (1700, 1), (1700, 1), None, (500, 1), date=dates)
    result = fit(MAINS, pd.concat([LOG, odd], ignore_index=True))
    assert result.break_matches["outcome"][40:].tolist() == ["far", "older", "matched", "no place", "doubtful"]
    entries = result.data_quality
    assert entries["row"].tolist() == result.break_matches["row"][[40, 41, 43, 44]].tolist()
    assert entries["action"].tolist() == ["left out"] * 3 + ["kept"]
    assert (entries["value"][0][:2], {entries["pipe"][3], entries["value"][3]}) == ("90", {"A", "B"})
    assert result.summary["lost_breaks"] == {"unplaced": 2, "gone": 0, "unmeasured": 0, "older": 1}
    assert any("42 of 45 breaks found a main by place" in it for it in result.summary["warnings"])
    wider = fit(MAINS, pd.concat([LOG, odd], ignore_index=True), break_distance_m=100)
    assert wider.break_matches["pipe"][40] == "A"


def test_ids_go_before_places():
    log = LOG.assign(pipe=["C", "", "gone", *NAMED["pipe"][3:]])
    result = fit(MAINS, log)
    found = result.break_matches[["pipe", "matched_by"]][:4].to_numpy().tolist()
    assert found == [["C", "ID"], ["A", "place"], ["A", "place"], ["A", "ID"]]
    assert result.data_quality["action"].tolist() == ["kept", "changed"]


def test_a_log_s_own_numbers_are_not_taken_for_mains():
    result = fit(MAINS.assign(asset_id=[1, 2, 3, 4]), LOG.assign(id=[4, 3] * 20))
    assert result.break_matches["pipe"].tolist() == [str(x // 500 + 1) for x in ALONG]


def test_errors_name_the_cause_and_the_fix():
    with pytest.raises(waterrisk.InputError, match=r"no break is within 30 m.*nearest is 30\d m.*break_distance_m"):
        fit(MAINS, LOG.set_geometry(LOG.translate(0, 300)))
    with pytest.raises(waterrisk.InputError, match="give the mains as a layer of lines"):
        fit(pd.DataFrame({"pipe": ["A"], "length_m": [500]}), LOG)
    with pytest.raises(waterrisk.InputError, match="above zero"):
        fit(MAINS, LOG, break_distance_m=-1)


def test_a_split_main_shares_its_own_rate_by_length(by_ids):
    study = waterrisk.load_study(MAINS, sources=points((0, 0)), valves=points((100, 0), (700, 0)), year=2020)
    result = waterrisk.assess(study, break_model=by_ids.model)
    pipes = result.pipes.set_index("pipe")
    rate = by_ids.model.breaks.predict(pd.DataFrame(index=["A"]), 2020).values["A"]
    assert sorted(pipes["breaks_per_year"][["A/1", "A/2"]]) == approx([0.1 * rate, 0.4 * rate], rel=2e-3)
    assert not any("length differs" in it for it in result.summary["warnings"])


def test_assess_fits_every_layer_of_mains_and_minds_a_pipe_table():
    bare, table = MAINS[["asset_id", "geometry"]], pd.DataFrame(MAINS.drop(columns="geometry"))
    study = waterrisk.load_study(bare[:1], mains=[bare[1:]], pipes=table, sources=points((0, 0)), breaks=LOG)
    known = study.break_model.inventory
    assert known["installed"].to_dict() == {"A": 1950, "B": 1960, "C": 1970, "D": 2015}


@pytest.mark.parametrize(("metres_per_unit", "crs"), [(1, CRS), (0.3048, None)])
def test_breaks_find_the_pipes_of_a_model(metres_per_unit, crs):
    nodes = pd.DataFrame({"x": EAST + np.arange(5) * 500, "y": NORTH}, index=list("RSTUV")) / metres_per_unit
    links = pd.DataFrame(
        {"start": list("RSTU"), "end": list("STUV"), "length_m": 500, "diameter_mm": 150}, list("ABCD")
    )
    network = Network(nodes.assign(kind=["source", *["junction"] * 4], demand_m3_per_day=[0, 9, 9, 9, 9]), links)
    log = NAMED[["date"]].assign(x=LOG.geometry.x / metres_per_unit, y=LOG.geometry.y / metres_per_unit)
    study = waterrisk.load_study(network, breaks=LOG if crs else log, crs=crs)
    named = waterrisk.load_study(network, breaks=NAMED, pipes=links.rename_axis("pipe").reset_index())
    found, expected = (waterrisk.assess(it).pipes.set_index("pipe")["breaks_per_year"] for it in (study, named))
    assert found.to_dict() == approx(expected.to_dict())


def test_the_town_s_layers_give_the_figures_of_a_real_one(run, folder):
    assert run("example", "town", folder).status == 0
    layers = {"valves": "valves", "sources": "sources", "customers": "meters", "breaks": "breaks"}
    flags = [part for flag, layer in layers.items() for part in (f"--{flag}", f"town.gpkg#{layer}")]
    assert run("assess", "town.gpkg#mains", *flags, "--out", "results").status == 0
    mains, summary = pd.read_csv("results/assets.csv"), json.loads((folder / "results/summary.json").read_bytes())
    km = mains["length_m"].sum() / 1000
    assert (len(mains), km) == (1156, approx(260, abs=1))
    assert 7 < 100 * mains["breaks_per_year"].sum() / km < 25
    assert 10 < summary["customer_minutes_lost"] < 100
    assert 0.98 < summary["supplied_length_share"] < 1
