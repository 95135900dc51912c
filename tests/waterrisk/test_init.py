"""`waterrisk init` writes a study that runs, and that asks about what it could not know. All data here are made up."""

import shutil
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from datetime import date
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import waterrisk
from tests.paths import CASES, ROOT, WNTR_NETWORKS
from tests.waterrisk.drawn_layers import layer
from waterrisk import InputError

TOWN = ROOT / "waterrisk" / "examples" / "town"
LINES = ["LINESTRING (0 0, 300 0)", "LINESTRING (300 0, 600 0)"]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gis").mkdir()
    return tmp_path


def save(**layers):
    for name, frame in layers.items():
        frame.to_file(f"gis/{name}.geojson")


def mains(**columns):
    return layer(LINES, **{"id": ["M1", "M2"], "diameter_mm": 150, **columns})


def point(x=0, y=0, **columns):
    return layer([f"POINT ({x} {y})"], **columns)


def keys(draft):
    return tomllib.loads(draft.path.read_text(encoding="utf-8"))


def answer(draft, line):
    """Remove the # before one line."""
    text = draft.path.read_text(encoding="utf-8")
    assert text.count(f"\n# {line}\n") == 1
    draft.path.write_text(text.replace(f"\n# {line}\n", f"\n{line}\n"), encoding="utf-8")


def first_of(result):
    return [it["code"] for it in result.notices if it["severity"] == "check_first"]


def asked(draft, *words):
    return [it for it in draft.questions if all(word in it for word in words)]


@pytest.fixture(scope="module")
def town():
    return {name: gpd.read_file(TOWN / "town.gpkg", layer=name) for name, _ in pyogrio.list_layers(TOWN / "town.gpkg")}


@pytest.fixture(scope="module")
def risk_of_town():
    """As of this year, which is what a new study states."""
    return waterrisk.assess(TOWN / "study.toml", year=date.today().year).summary["risk_m3_per_day"]


def like(frame, **columns):
    return gpd.GeoDataFrame(columns, geometry=frame.geometry)


def test_the_town_as_korean_shapefiles_has_its_own_risk(here, town, risk_of_town):
    pipes, valves, breaks, meters = (town[it] for it in ("mains", "valves", "breaks", "meters"))
    korean = {"Cast iron": "주철관", "Ductile iron": "덕타일주철관", "Asbestos cement": "석면관", "PVC": "PVC관"}
    layers = {
        "WTL_PIPE_LM": like(
            pipes,
            FTR_CDE="SA001",
            FTR_IDN=pipes.index + 1,
            SAA_CDE="SAA004",
            MOP_CDE=pipes["material"].map(korean),
            STD_DIP=pipes["diameter_mm"],
            IST_YMD=pipes["year_laid"].map("{:.0f}0101".format, na_action="ignore"),
            OLD_YMD=pipes["status"].map({"Abandoned": "20150301"}),
        ),
        "WTL_VALV_PS": like(
            valves,
            FTR_CDE=valves["type"].map(
                {"Gate": "SA200", "Butterfly": "SA200", "Washout": "SA202", "Air valve": "SA203"}
            ),
            FTR_IDN=valves.index + 1,
            OFF_CDE="개",
        ),
        "WTL_PURI_AS": like(town["sources"], FTR_CDE="SA113", FTR_IDN=[1]),
        "WTL_SERV_PS": like(
            town["tanks"],
            FTR_CDE="SA114",
            FTR_IDN=range(11, 15),
            SRV_NAM=list("서남중동"),
            SRV_VOL=town["tanks"]["volume_m3"],
        ),
        "WTL_PRES_PS": like(town["pumps"], FTR_CDE="SA206", FTR_IDN=[21, 22]),
        # The standard has no demand, and a Shapefile's header no room for its unit.
        "WTL_META_PS": like(
            meters, FTR_CDE="SA122", FTR_IDN=meters["meter_id"], demand_m3d=meters["demand_m3_per_day"]
        ),
        "WTL_LEAK_PS": like(
            breaks,
            FTR_IDN=breaks.index + 90_000,
            LEK_YMD=breaks["break_date"].astype(str).str.replace("-", ""),
            STD_DIP=breaks["diameter_mm"],
            MOP_CDE=breaks["material"].map(korean),
            repair_h=breaks["repair_hours"],
            누수위치=breaks["break_type"].map({"Main": "배수관", "Service": "급수관"}),
        ),
    }
    for name, frame in layers.items():
        frame.to_file(f"gis/{name}.shp", encoding="CP949")
        Path(f"gis/{name}.cpg").unlink(missing_ok=True)
    assert "주철관".encode("cp949") in Path("gis/WTL_PIPE_LM.dbf").read_bytes()
    draft = waterrisk.init("gis")
    assert (draft.unused, draft.layers["tanks"]) == ({}, ["gis/WTL_SERV_PS.shp"])
    assert keys(draft)["tables"]["values"]["valves.type"]["SA202"] == "branch: washout"
    result = waterrisk.assess(draft)
    assert result.summary["risk_m3_per_day"] == pytest.approx(risk_of_town, rel=0.01)
    assert first_of(result) == []


def write_geodatabase(path, layers, domains):
    """Store codes in place of words, with a domain for each field. Only GDAL's own tool writes those."""
    for name, frame in layers.items():
        coded = {it: frame[it].map({v: k for k, v in domains[it].items()}) for it in domains if it in frame}
        frame.assign(**{it: codes.astype("Int32") for it, codes in coded.items()}).to_file("coded.gpkg", layer=name)
    with closing(sqlite3.connect("coded.gpkg")) as database, database:
        database.executescript(
            """CREATE TABLE gpkg_data_columns
                (table_name, column_name, name, title, description, mime_type, constraint_name);
            CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value TEXT,
                min, min_is_inclusive, max, max_is_inclusive, description);"""
        )
        database.executemany(
            "INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name) VALUES (?, ?, ?)",
            [(name, it, it) for name, frame in layers.items() for it in domains if it in frame],
        )
        database.executemany(
            "INSERT INTO gpkg_data_column_constraints VALUES (?, 'enum', ?, NULL, NULL, NULL, NULL, ?)",
            [(field, code, word) for field, words in domains.items() for code, word in words.items()],
        )
    subprocess.run(["ogr2ogr", "-f", "OpenFileGDB", path, "coded.gpkg"], check=True, capture_output=True)


@pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="GDAL's ogr2ogr is not installed")
def test_the_town_as_an_esri_geodatabase_has_its_own_risk(here, town, risk_of_town):
    pipes, valves, breaks, meters = (town[it] for it in ("mains", "valves", "breaks", "meters"))
    domains = {
        "MATERIAL": dict(enumerate(["Cast iron", "Ductile iron", "Asbestos cement", "PVC"], 1)),
        "VALVETYPE": dict(enumerate(["Gate", "Butterfly", "Washout", "Air valve"], 1)),
        "LIFECYCLESTATUS": {8: "In service", 32: "Abandoned"},
        "LEAKTYPE": {1: "Main", 2: "Service"},
    }
    layers = {
        "wMain": like(
            pipes,
            FACILITYID=pipes["asset_id"],
            DIAMETER=pipes["diameter_mm"],
            MATERIAL=pipes["material"],
            INSTALLDATE=pipes["year_laid"].map("{:.0f}-01-01".format, na_action="ignore"),
            LIFECYCLESTATUS=pipes["status"],
        ),
        "wSystemValve": like(valves, FACILITYID=valves["valve_id"], VALVETYPE=valves["type"], NORMALLYOPEN=1),
        "wServiceConnection": like(
            meters, FACILITYID=meters["meter_id"], DEMAND_M3_PER_DAY=meters["demand_m3_per_day"]
        ),
        "wPump": town["pumps"],
        "wTreatmentPlant": town["sources"],
        "wStorageTank": town["tanks"],
        "wPressureZone": town["zones"],
        "wHydrant": valves[["geometry"]].head(5),
        "wMainBreak": breaks.rename(columns={"break_type": "LEAKTYPE", "material": "MATERIAL"}),
    }
    write_geodatabase(Path("gis/water.gdb"), layers, domains)
    assert set(pyogrio.read_dataframe("gis/water.gdb", layer="wSystemValve")["VALVETYPE"]) == {1, 2, 3, 4}
    draft = waterrisk.init("gis/water.gdb")
    assert list(draft.unused) == ["gis/water.gdb#wHydrant"]
    result = waterrisk.assess(draft)
    assert result.summary["risk_m3_per_day"] == pytest.approx(risk_of_town, rel=0.01)
    assert first_of(result) == []


def test_a_question_stays_open_until_one_line_is_uncommented(here):
    draft = waterrisk.init(CASES / "gis" / "status-as-numbers")
    assert asked(draft, "'32'", "1 row", "taken as live")
    assert "values_not_understood" in first_of(waterrisk.load_study(draft))
    answer(draft, '"32" = "out"')
    answer(draft, '"8" = "live"')
    assert first_of(waterrisk.load_study(draft)) == []
    assert waterrisk.shut_off(draft, "M2").nodes["customers"].sum() == 210


@pytest.mark.parametrize(
    "case", ["abandoned-by-date", "closed-under-another-header", "closed-valve-of-another-type", "valve-type-not-known"]
)
def test_the_meanings_that_are_written_are_those_that_hold(here, case):
    assert waterrisk.shut_off(waterrisk.init(CASES / "gis" / case), "M2").nodes["customers"].sum() == 210


def test_a_flag_overrides_a_meaning_that_was_written(here):
    save(mains=mains(STATUS=["Active", "Abandoned"]), sources=point())
    draft = waterrisk.init("gis")
    assert len(waterrisk.load_study(draft).assets) == 1
    assert len(waterrisk.load_study(draft, values={"pipes.status:Abandoned": "live"}).assets) == 2


def test_any_text_stays_valid_and_an_answer_touches_only_its_own_value(here):
    odd = ["Q|Z", "Q", "Z*", "Zed", "K: 1", 'say "x" \\', "two\nlines\x7f", "*", "'# [a", "Zed"]
    lines = [f"LINESTRING ({100 * at} 0, {100 * at + 100} 0)" for at in range(len(odd))]
    columns = {"id": list("abcdefghij"), "diameter_mm": 150, "Status": odd, 'odd\n"header': 1}
    (folder := Path("gis", "l'été #1")).mkdir()
    layer(lines, **columns).to_file(folder / "mains.geojson")
    point().to_file(folder / "sources.geojson")
    draft = waterrisk.init("gis", "studies/new.toml")
    assert keys(draft)["network"]["mains"] == "../gis/l'été #1/mains.geojson"
    for key in ('"Q Z"', "Z", '"K: 1"', '"say \\"x\\" \\\\"', '"two\\nlines\\U0000007f"'):
        answer(draft, f'{key} = "out"')
    assert set(waterrisk.load_study(draft).assets["asset"]) == set("bdhij")


def test_an_unused_column_that_looks_like_a_status_is_asked_about(here):
    save(mains=mains(REMARK=["Fine", "Abandoned"]), sources=point())
    draft = waterrisk.init("gis")
    assert asked(draft, "'REMARK'", "Abandoned (1)")
    assert "coded_column_not_used" in first_of(waterrisk.load_study(draft))
    answer(draft, 'Abandoned = "out"')
    assert list(waterrisk.load_study(draft).assets["asset"]) == ["M1"]


def test_layers_go_by_name_geometry_and_columns_and_the_rest_are_listed(here):
    save(
        Water_Mains_2026=mains(),
        abandoned_mains=mains(),
        roads=layer(LINES),
        air_valves=point(100),
        layer7=point(300, valve_no=["V1"]),
        trees=point(50, date=["2020-01-01"]),
        reservoirs=point(),
        tanks=point(600),
        critical_customers=point(400),
    )
    Path("gis/notes.txt").write_text("The length of each main is from the\nsurvey.\nIts id and material are not.\n")
    Path("gis/broken.gpkg").write_bytes(b"half a file")
    draft = waterrisk.init("gis")
    assert {key: Path(it).stem for key, (it,) in draft.layers.items()} == {
        "mains": "Water_Mains_2026",
        "sources": "reservoirs",
        "tanks": "tanks",
        "valves": "layer7",
        "critical_customers": "critical_customers",
    }
    assert {Path(it).stem for it in draft.unused} == {
        "abandoned_mains",
        "roads",
        "air_valves",
        "trees",
        "notes",
        "broken",
    }
    assert all(Path(it).name in draft.path.read_text(encoding="utf-8") for it in draft.unused)
    assert asked(draft, "layer7", "'valve_no'") and asked(draft, "reservoirs") and not asked(draft, "Water_Mains")


def test_tanks_stand_in_for_sources_with_a_question(here):
    draft = waterrisk.init(CASES / "gis" / "korean-standard")
    assert Path(draft.layers["sources"][0]).stem == "WTL_SERV_PS" and "tanks" not in draft.layers
    assert asked(draft, "WTL_SERV_PS", "understates") and asked(draft, "MOP003 (1)")
    assert [it["code"] for it in draft.notices] == ["layer_in_doubt"]
    assert keys(draft)["failures"] == {"model": "by-material"}
    assert waterrisk.assess(draft, break_model="st-louis").summary["risk_m3_per_day"] > 0


@pytest.mark.parametrize(("columns", "is_listed"), [({"type": ["Service"]}, True), ({"type": ["Distribution"]}, False)])
def test_service_pipes_are_never_taken_for_mains(here, columns, is_listed):
    save(mains=mains(), sources=point(), service_lines=layer(["LINESTRING (100 0, 100 30)"], **columns))
    draft = waterrisk.init("gis")
    assert ("gis/service_lines.geojson" in keys(draft)["network"]["mains"]) == is_listed
    assert ("gis/service_lines.geojson" in draft.unused) != is_listed
    assert set(waterrisk.load_study(draft).assets["asset"]) == {"M1", "M2"}


def test_layers_with_no_source_have_no_supply(here):
    save(mains=mains(), valves=point(300))
    draft = waterrisk.init("gis")
    assert keys(draft)["network"] == {"mains": "gis/mains.geojson", "supply": False}
    assert draft.runs and "sources" in draft.unused["gis/valves.geojson"]


def test_a_workbook_of_mains_and_breaks_has_no_supply_and_is_fitted(here):
    case = CASES / "fitting" / "leaks-not-on-mains"
    with pd.ExcelWriter("records.xlsx") as book:
        for sheet, name in [("Sheet1", "log.csv"), ("Sheet2", "mains.csv")]:
            pd.read_csv(case / name).to_excel(book, sheet_name=sheet, index=False)
    draft = waterrisk.init("records.xlsx")
    assert draft.runs and keys(draft)["network"] == {"mains": "records.xlsx#Sheet2", "supply": False}
    assert keys(draft)["failures"] == {"breaks": "records.xlsx#Sheet1"}


def test_a_model_is_the_network_and_earlier_results_are_passed_over(here):
    shutil.copy(WNTR_NETWORKS / "Net1.inp", "gis")
    Path("gis/shutoffs.csv").write_text("link,node\n10,11\n11,12\n")
    waterrisk.check("gis/Net1.inp").write("gis/problems")
    draft = waterrisk.init("gis")
    assert (draft.layers, draft.unused) == ({"model": ["gis/Net1.inp"], "valves": ["gis/shutoffs.csv"]}, {})
    assert len(waterrisk.load_study(draft).network.valves) == 2


def test_what_would_stop_the_study_is_set_aside_and_said_first(here):
    save(mains=mains(), sources=point(), breaks=point(90_000, date=["2020-01-01"]), meters=point(500, demand=[0.5]))
    draft = waterrisk.init("gis")
    assert draft.runs and first_of(draft) == ["layer_set_aside"] and list(draft.unused) == ["gis/breaks.geojson"]
    assert asked(draft, "unit", "'demand'") and draft.layers["customers"] == ["gis/meters.geojson"]
    assert waterrisk.assess(draft).summary["risk_m3_per_day"] > 0


def test_of_two_columns_that_fit_one_is_chosen_and_asked_about(here):
    save(mains=mains(diameter_in=6), sources=point())
    draft = waterrisk.init("gis")
    assert draft.runs and asked(draft, "diameter_mm and diameter_in")


def test_the_command_says_what_it_found_and_never_writes_over_a_study(run):
    done = run("init", CASES / "gis" / "french-standard", "--out", "mine.toml")
    assert done.status == 0 and "waterrisk assess mine.toml" in done.out and "valves.geojson" in done.out
    Path("mine.toml").write_text("mine")
    again = run("init", CASES / "gis" / "french-standard", "--out", "mine.toml")
    assert (again.status, Path("mine.toml").read_text()) == (2, "mine") and "already exists" in again.err


def test_a_study_that_cannot_run_is_written_with_what_it_needs(run):
    Path("mains.csv").write_text("id,LG,material,diameter_mm\nM1,100,CI,100\nM2,50,PVC,150\n")
    done = run("init", "mains.csv")
    assert done.status == 2 and "does not run yet" in done.err
    assert '"pipes.length" = "HEADER"' in " ".join(Path("study.toml").read_text().replace("\n#", "").split())


@pytest.mark.parametrize(("path", "message"), [("gis", "no mains.*valves"), ("absent", "no such file")])
def test_with_no_mains_nothing_is_written(here, path, message):
    save(valves=point())
    with pytest.raises(InputError, match=message):
        waterrisk.init(path)
    assert not Path("study.toml").exists()


def test_a_schema_of_ones_own_names_the_layers(here):
    save(L1=mains(), L2=point())
    Path("ours.toml").write_text('[network]\nmains = "L1"\nsources = "L2"\n[tables.columns]\n"pipes.id" = "id"\n')
    draft = waterrisk.init("gis", "studies/new.toml", schema="ours.toml")
    assert draft.runs and draft.layers["sources"] == ["../gis/L2.geojson"] and not asked(draft, "right for")
