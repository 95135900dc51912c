"""What would take all the memory, or have no end, is refused before the work."""

import json
import sqlite3
import struct
from contextlib import closing
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

import waterrisk
from tests.waterrisk.test_layer_formats import FORMATS, saved, written
from waterrisk import InputError
from waterrisk.inputs.layouts import PIPES
from waterrisk.tables.layers import limits
from waterrisk.tables.reader import Reader
from waterrisk.tables.text import check_nesting

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning:pyogrio")


def test_nested_collections(tmp_path):
    text = f"{'GEOMETRYCOLLECTION(' * 6000}POINT(1 2){')' * 6000}"
    with pytest.raises(InputError, match=r"a\.csv, row 2: its geometry has collections nested over 5 deep"):
        Reader().table(written(tmp_path / "a.csv", f"id,wkt\n1,{text}\n"), PIPES)
    shape = '{"geometries":[' * 100 + '{"type":"Point","coordinates":[1,2]}' + "]}" * 100
    with pytest.raises(InputError, match="row 1: its geometry has collections nested"):
        Reader().table(written(tmp_path / "a.json", f'{{"features":[{{"geometry":{shape}}}]}}'), PIPES)
    binary = (struct.pack("<BII", 1, 5, 1) * 100_000).hex()
    table = Reader().table(written(tmp_path / "a.csv", f"id,wkt\n1,{binary}\n"), PIPES)
    assert table.geometry.tolist() == [None] and table.warnings[0].code == "unreadable_coordinates"
    with pytest.raises(InputError, match="elements are nested over 50 deep"):
        Reader().table(written(tmp_path / "a.kml", f"<kml>{'<Folder>' * 2000}{'</Folder>' * 2000}</kml>"), PIPES)


@pytest.mark.parametrize("line", ["a{} = 1", "[a{}]", 'b = {{ c = """x"y""", a{} = "z" }}'])
@pytest.mark.parametrize("part", [".a", ' . "a"'])
def test_a_key_of_many_dots(line, part, tmp_path):
    path = written(tmp_path / "a.toml", f"version = 1\n{line.format(part * 3000)}\n")
    for read in (lambda: waterrisk.load_study(path), Reader(schema=path).schemas):
        with pytest.raises(InputError, match="line 2: a key has over 12 parts"):
            read()


def test_dots_in_text_and_in_numbers_are_no_key():
    dots = ".a" * 20
    check_nesting(f"a = '{dots}' # {dots}\nb = [{'1.5, ' * 20}]\nc = '''\n{dots}'''\nd = \"\"\"\n{dots}\"\"\"", "")


@pytest.mark.parametrize(("keys", "said"), [(6000, "2,000 different fields"), (2000, "nine in ten of them empty")])
def test_a_new_key_in_each_feature(keys, said, tmp_path):
    features = [{"properties": {f"k{row % keys}": 1}, "geometry": None} for row in range(6000)]
    with pytest.raises(InputError, match=said):
        Reader().table(written(tmp_path / "a.geojson", json.dumps({"features": features})), PIPES)


@pytest.mark.parametrize(
    ("name", "start", "each"),
    [("a.geojson", '{"features":[', '{"geometry":null},'), ("a.kml", "<kml>", "<Placemark/>")],
)
def test_a_zip_of_empty_features_is_refused_before_it_is_parsed(name, start, each, tmp_path):
    with ZipFile(tmp_path / "a.zip", "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, start + each * 2_000_001)  # with no end, of which a parser would complain
    with pytest.raises(InputError, match="more than 2,000,000 features"):
        Reader().table(tmp_path / "a.zip", PIPES)


@pytest.mark.parametrize("name", [it for it in FORMATS if not it.startswith(("CSV", "GeoDataFrame"))])
def test_every_format_counts_its_features(name, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_FEATURES", 1)
    with pytest.raises(InputError, match="more than 1 features"):
        Reader().table(FORMATS[name](tmp_path), PIPES)


def test_a_view_with_no_end(tmp_path):
    path = saved(tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("""
            CREATE VIEW endless AS WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n) SELECT id FROM n;
            INSERT INTO gpkg_contents (table_name, data_type) VALUES ('endless', 'attributes');
        """)
    with pytest.raises(InputError, match="more than 2,000,000 features"):
        Reader().table(f"{path}#endless", PIPES)
