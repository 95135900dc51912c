"""Layers as other programs write them, and results as other programs read them. All are made up."""

import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pytest import approx

import waterrisk
from reports.folder import write_files
from tests.paths import CASES
from tests.waterrisk.test_layer_formats import MAINS, POINTS, saved, server, written  # noqa: F401
from waterrisk import InputError
from waterrisk.inputs.layouts import PIPES, VALVES
from waterrisk.tables.layers.curves import straightened
from waterrisk.tables.layers.opening import is_layer
from waterrisk.tables.reader import Reader

GIS = CASES / "gis"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning:pyogrio")


def beside(case):
    return {name: GIS / case / f"{name}.geojson" for name in ("sources", "valves", "customers")}


@pytest.mark.parametrize(("case", "mains"), [("mapinfo", "mains.tab"), ("csv-with-geojson-cells", "mains.csv")])
def test_mapinfo_and_cells_of_geojson(case, mains):
    study = waterrisk.load_study(GIS / case / mains, **beside(case))
    assert study.assets.length_m.sum() == approx(2700, rel=0.002) and sum(study.customers.values()) >= 210


def test_web_mercator():
    path = GIS / "web-mercator" / "t.gpkg"
    study = waterrisk.load_study(f"{path}#mains", sources=f"{path}#sources")
    assert study.assets.length_m.sum() == approx(2700, rel=0.002)


def test_new_year_in_utc():
    table = Reader().table(GIS / "new-year-in-utc" / "mains.geojson", PIPES)
    assert table.years("installed").tolist() == [1960, 1975, 1980, 1990, 2000, 2010]


@pytest.mark.parametrize("zone", ["Asia/Seoul", "Europe/Berlin", "Asia/Kolkata", "UTC", "America/Toronto"])
@pytest.mark.parametrize("hour", [0, 12])
def test_days_saved_in_utc_are_the_local_days(zone, hour):
    days = pd.to_datetime(["1990-01-01", "1995-07-01", "2000-01-01", "2003-12-31", "2010-01-01"])
    moments = (days + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")
    for cells in (moments.astype("int64") // 10**6, moments.strftime("%Y/%m/%d %H:%M:%S+00")):
        read = Reader().table(pd.DataFrame({"id": list("abcde"), "installed": cells}), PIPES).days("installed")
        assert pd.to_datetime(read).tolist() == days.tolist()


def test_a_kml_folder_holds_those_within_it():
    reader, path = Reader(), GIS / "formats" / "nested.kml"
    table = reader.table(path, PIPES)
    assert table.other_columns.folder.tolist() == ["Mains", "North", "North", "South"]
    assert "Mains (1), Mains/North (2), Mains/South (1)" in str(reader.warnings[0])
    assert [len(Reader().table(f"{path}#{it}", PIPES)) for it in ("North", "Mains/South")] == [2, 1]


def test_kml_folders_of_one_name_are_kept_apart():
    path = GIS / "formats" / "samename.kml"
    with pytest.raises(InputError, match="Existing/Mains, Proposed/Mains"):
        Reader().table(path, PIPES)
    assert [len(Reader().table(f"{path}#{it}", PIPES)) for it in ("Existing/Mains", "proposed/mains", "Existing")] == [
        2,
        1,
        2,
    ]


def test_curves_in_cells(tmp_path):
    lines = Reader().table(GIS / "formats" / "postgis_curve.csv", PIPES).geometry
    assert shapely.length(lines).tolist() == approx([100, 100 * np.pi], rel=1e-3)
    text = 'id,wkt\n1,"SRID=27700;CIRCULARSTRING(0 0,100 100,200 0)"\n2,CIRCULARSTRING(0)\n3,"LINESTRING(0 0,3 4)"\n'
    table = Reader().table(written(tmp_path / "a.csv", text), PIPES)
    assert shapely.length(table.geometry).tolist() == approx([100 * np.pi, np.nan, 5], rel=1e-3, nan_ok=True)
    binary = shapely.to_wkb(shapely.set_srid(MAINS.geometry[0], 4326), hex=True, include_srid=True)
    assert Reader().table(written(tmp_path / "a.csv", f"id,geom\n1,{binary}\n"), PIPES).crs.to_epsg() == 4326


def test_curves_of_arcgis():
    arc = Reader().table(GIS / "formats" / "curve.json", PIPES).geometry[2]
    assert arc.length == approx(2 * 0.013 * np.arcsin(5 / 13), rel=1e-3) and arc.bounds[3] == approx(50.001, abs=1e-5)
    for step, length in [
        ({"a": [[0, 1], [0, 0], 1, 0]}, np.pi / 2),
        ({"a": [[0, 1], [0, 0], 0, 1]}, 3 * np.pi / 2),
        ({"c": [[0, 1], [-1, 0]]}, 3 * np.pi / 2),
        ({"c": [[-1, 0], [0, 1]]}, np.pi),
        ({"c": [[3, 0], [2, 0]]}, 2),
        ({"b": [[0, 1], [1, 0.5523], [0.5523, 1]]}, np.pi / 2),
    ]:
        assert shapely.LineString(straightened([[1, 0], step])).length == approx(length, rel=1e-3)


def drawing(path, *entities):
    block = "0 BLOCK 2 GATE 10 0 20 0 0 LINE 8 0 10 -1 20 0 11 1 21 0 0 ENDBLK"
    sections = ["HEADER", f"BLOCKS {block}", f"ENTITIES {' '.join(entities)}"]
    words = " ".join(f"0 SECTION 2 {it} 0 ENDSEC" for it in sections) + " 0 EOF"
    return written(path, "\n".join(words.split()) + "\n")


def test_a_drawing_has_its_own_layers(tmp_path):
    path = drawing(
        tmp_path / "a.dxf",
        "0 LINE 5 A1 8 MAINS 10 0 20 0 11 30 21 40",
        "0 LINE 5 A2 8 ROADS 10 0 20 5 11 30 21 45",
        "0 INSERT 5 A3 8 VALVES 2 GATE 10 3 20 4",
        "0 TEXT 5 A4 8 VALVES 10 5 20 5 40 1 1 V1",
    )
    mains, valves = Reader().table(path, PIPES), Reader().table(path, VALVES)
    assert (mains.feature_ids.tolist(), shapely.length(mains.geometry).tolist()) == (["A1"], [50])
    assert (valves.geometry.tolist(), valves.other_columns.block.tolist()) == ([shapely.Point(3, 4)], ["GATE"])
    with pytest.raises(InputError, match="more than 2,000,000 features"):
        Reader().table(drawing(path, "0 INSERT 8 VALVES 2 GATE 10 3 20 4 70 30000 71 30000"), VALVES)


@pytest.mark.parametrize(
    ("name", "start", "said"),
    [("a.dwg", b"AC1032\0\0", "AutoCAD drawing"), ("a.mdb", b"\0\1\0\0Standard Jet DB", "Access")],
)
def test_a_format_that_is_not_read_is_named(name, start, said, tmp_path):
    (tmp_path / name).write_bytes(start + bytes(100))
    with pytest.raises(InputError, match=said):
        waterrisk.load_study(tmp_path / name)


def test_a_tab_may_be_plain_text_and_mapinfo_must_be_whole(tmp_path):
    assert not is_layer(written(tmp_path / "b.tab", "id\tlength\n1\t2\n"))
    saved(tmp_path / "a.tab").with_suffix(".id").unlink()
    with pytest.raises(InputError, match=r"its \.id file is missing"):
        Reader().table(tmp_path / "a.tab", PIPES)
    with pytest.raises(InputError, match="draws on other tables"):
        Reader().table(written(tmp_path / "c.tab", '!table\n!version 100\nOpen Table "a" Hide\n'), PIPES)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.gml", '<!-- {0} --><a xmlns:gml="http://www.opengis.net/gml">{0}</a>'),
        ("b.gml", "{0}<!-- http://www.opengis.net/gml -->"),
        ("b.dxf", "999\n{0}\n0\nSECTION\n"),
        ("b.tab", "!table\n{0}"),
        ("b.mif", 'Version 300\nCharset "Neutral"\n{0}'),
        ("b.fgb", "fgb\3fgb\1{0}"),
    ],
)
def test_a_pointer_inside_another_format_is_not_followed(name, text, tmp_path):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{saved(tmp_path / "a.geojson")}</SrcDataSource></OGRVRTLayer>'
    written(tmp_path / "b.dat", ""), written(tmp_path / "b.mid", "")
    with pytest.raises(InputError):
        Reader().table(written(tmp_path / name, text.format(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")), PIPES)


def test_no_address_in_gml_is_fetched(tmp_path, server, monkeypatch):  # noqa: F811
    address, asked = server
    monkeypatch.setenv("GML_SKIP_RESOLVE_ELEMS", "NONE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    text = f"""<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:gml="http://www.opengis.net/gml"
        xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:a="a"
xsi:schemaLocation='a {address}/?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:b'>
        <gml:featureMember><a:b gml:id="b.7"><a:owner xlink:href="{address}/c.gml#c"/><a:g>
        <gml:Point srsName="{address}/crs"><gml:pos>1 2</gml:pos></gml:Point></a:g></a:b></gml:featureMember>
        </wfs:FeatureCollection>"""
    table = Reader().table(written(tmp_path / "a.gml", text), VALVES)
    assert (table.geometry.tolist(), table.feature_ids.tolist(), asked) == ([shapely.Point(1, 2)], ["b.7"], [])
    pyogrio.read_info(tmp_path / "a.gml")
    assert asked


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.fgb", "a.geojson", "a.gml", "a.csv"])
@pytest.mark.parametrize("long", [2**53 + 1, 2**62 + 1])
def test_long_ids_stay_whole_beside_a_blank(name, long, tmp_path):
    frame = MAINS.iloc[[0, 1, 1]].assign(id=pd.array([long, None, long + 2], dtype="Int64"))
    path = (
        written(tmp_path / name, frame.to_csv(index=False))
        if name == "a.csv"
        else saved(tmp_path / name, frame, index=False)
    )
    assert sorted(Reader().table(path, PIPES, lenient=True).texts("id")) == ["", str(long), str(long + 2)]


@pytest.mark.parametrize(
    ("text", "place", "is_said"),
    [
        ('x,y\n"500,123","4,800,456"\n', (500123, 4800456), False),
        ("x;y\n500.123;4.800.456\n", (500123, 4800456), False),
        ("x;y\n500.123,5;4.800.456\n", (500123.5, 4800456), False),
        ("x;y\n500 123;4'800'456\n", (500123, 4800456), False),
        ('x,y\n"412,345","287,654"\n', (412345, 287654), True),
        ("x;y\n412,345;287,654\n", (412.345, 287.654), True),
    ],
)
def test_coordinates_with_thousands_marks(text, place, is_said, tmp_path):
    table = Reader().table(written(tmp_path / "a.csv", text), VALVES)
    assert (table.geometry.tolist(), bool(table.warnings)) == ([shapely.Point(place)], is_said)


def test_a_line_that_cannot_be_read_is_the_first_cause(tmp_path):
    source = written(tmp_path / "source.csv", "x,y\n500000,5000000\n")
    rows = ['M1,"LINESTRING (500000 5000000, 505000)"', 'M2,"LINESTRING (505000 5000000, 505100 5000000)"']
    for count in (1, 2):
        mains = written(tmp_path / "mains.csv", "\n".join(["id,wkt", *rows[:count]]))
        with pytest.raises(InputError, match=r"^mains\.csv: in column 'wkt', 'LINESTRING \(500000 .* row 2\."):
            waterrisk.load_study(mains, sources=source, crs="EPSG:32617")


@pytest.mark.parametrize(
    ("system", "code"),
    [("EPSG:25832", 25832), ("EPSG:3035", 3035), ("EPSG:4326", 4326), ("+proj=tmerc +lon_0=10.1 +units=ft", None)],
)
def test_results_lie_where_the_mains_do(system, code, tmp_path):
    mains = saved(tmp_path / "a.shp", MAINS.to_crs(system))
    result = waterrisk.assess(mains, sources=POINTS[1:], valves=POINTS[:1])
    result.write(tmp_path / "out", files=["geojson", "gpkg"])
    assert gpd.read_file(tmp_path / "out/pipes.geojson").to_crs(4326).total_bounds == approx(
        MAINS.total_bounds, abs=1e-6
    )
    valves = gpd.read_file(tmp_path / "out/valves.geojson")
    assert valves.crs.to_epsg() == (code or 4326) and valves.to_crs(4326).total_bounds[:2] == approx(
        [10.01, 55], abs=0.002
    )
    with closing(sqlite3.connect(tmp_path / "out" / "results.gpkg")) as database:
        stored = {it for (it,) in database.execute("SELECT srs_id FROM gpkg_geometry_columns")}
    assert not code or stored == {code}


def test_a_geopackage_that_is_open_is_not_written_over(tmp_path):
    files = {"a.csv": Path.touch, "results.gpkg": saved}
    write_files(tmp_path, files)
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE edits AS SELECT 'mine' AS note")
        with pytest.raises(OSError, match=r"open in a GIS.*results\.gpkg-wal"):
            write_files(tmp_path, files)
    assert [it.code for it in write_files(tmp_path, files)] == ["changed_file_kept"]
    with closing(sqlite3.connect(next(tmp_path.glob("results-kept-*.gpkg")))) as database:
        assert database.execute("SELECT note FROM edits").fetchall() == [("mine",)]
