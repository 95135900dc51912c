"""The register as people work with it: their notes, the GIS files, and runs that fail."""

import hashlib
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from reports.columns import heading
from riskbase.notices import notices_in
from tests.paths import CASES, FORMATS
from tests.reports.test_keys import reword

ASSESS = ("assess", "network.inp", "--valves", "valves.csv", "--out", "out")
REGISTER = Path("out", "register.xlsx")


def enter(notes):
    book = openpyxl.load_workbook(REGISTER)
    sheet = book["Pipes"]
    for (pipe, title), value in notes.items():
        titles = [cell.value for cell in sheet[1]]
        column = titles.index(title) + 1 if title in titles else len(titles) + 1
        sheet.cell(1, column, title)
        cell = sheet.cell([it.value for it in sheet["A"]].index(pipe) + 1, column, value)
        if isinstance(value, str):
            cell.data_type = "s"
    book.save(REGISTER)


def entered(notes, path=REGISTER, sheet="Pipes"):
    titles, *rows = openpyxl.load_workbook(path)[sheet].values
    return {(pipe, title): next(row for row in rows if row[0] == pipe)[titles.index(title)] for pipe, title in notes}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


NOTES = {
    ("P3", "Owner"): "수성구 team",
    ("P3", "Action"): "=1+1",
    ("P3", "Review date"): datetime(2027, 3, 1),
    ("P7", "Review date"): "after the survey",
    ("P7", "Cost"): 12.5,
}


def test_notes_follow_their_pipes_when_the_order_changes(run, write):
    run(*ASSESS)
    enter(NOTES)
    rates = write("rates.csv", "pipe,breaks_per_year\nP7,50\n")
    for _ in range(2):
        assert "kept" not in run(*ASSESS, "--pipes", rates).err
    assert entered(NOTES) == NOTES
    sheet = openpyxl.load_workbook(REGISTER)["Pipes"]
    assert (sheet["A2"].value, sheet.freeze_panes, sheet.auto_filter.ref[:3]) == ("P7", "B2", "A1:")
    assert "f" not in {cell.data_type for row in sheet for cell in row}
    run(*ASSESS[:-1], "next year", "--previous", REGISTER)
    assert entered(NOTES, "next year/register.xlsx") == NOTES


def test_notes_on_a_pipe_that_is_gone_are_kept_until_it_returns(run, write):
    run(*ASSESS)
    enter(NOTES)
    renamed = write("renamed.inp", Path("network.inp").read_text().replace("P7", "Q7"))
    assert "1 pipe that the network no longer has: P7" in run("assess", renamed, "--out", "out").err
    assert entered([("P7", "Cost")], sheet="Former pipes") == {("P7", "Cost"): 12.5}
    run(*ASSESS)
    assert entered(NOTES) == NOTES


@pytest.mark.parametrize("change", ["sheet", "column", "damage"])
def test_a_register_with_more_than_can_be_carried_over_is_kept(run, change):
    run(*ASSESS)
    book = openpyxl.load_workbook(REGISTER)
    (book.create_sheet("Minutes") if change == "sheet" else book["Zones"])["Z1"] = "ours"
    book.save(REGISTER)
    if change == "damage":
        REGISTER.write_bytes(REGISTER.read_bytes()[:2000])
    before = REGISTER.read_bytes()
    assert "a copy of it is kept" in run(*ASSESS).err
    assert [path.read_bytes() for path in Path("out").glob("register-kept-*")] == [before]


def test_the_bands_are_the_studys_own():
    result = waterrisk.assess(FORMATS / "study-1" / "report.toml")
    pipes = result.pipes.query("breaks_per_year > 0")
    per_break = pipes.risk_m3_per_day * 365 / pipes.breaks_per_year
    assert pipes.undelivered_m3_per_break.tolist() == approx(per_break.tolist())
    assert pipes.consequence.tolist() == [1 + sum(it >= limit for limit in (5, 50, 500, 5000)) for it in per_break]
    assert pipes.likelihood.tolist() == [
        1 + sum(it >= limit for limit in (0.01, 0.05, 0.2, 1)) for it in pipes.breaks_per_year
    ]
    assert sum(cell["pipes"] for cell in result.summary["risk_matrix"]["cells"]) == len(result.pipes)
    assert result.summary["assumptions"]["crs"]["value"] == "EPSG:5186"


@pytest.fixture
def net3(run):
    run("example", "net3", "net3")
    run("assess", "net3/study.toml", "--crs", "epsg:27700", "--out", "out")


def test_geojson_has_the_models_own_coordinates(net3):
    import wntr

    model, table = wntr.network.WaterNetworkModel("net3/Net3.inp"), pd.read_csv("out/pipes.csv", dtype={"pipe": str})
    features = json.loads(Path("out/pipes.geojson").read_text())["features"]
    assert [it["properties"]["risk_m3_per_day"] for it in features] == approx(table.risk_m3_per_day.tolist())
    for feature in features:
        link = model.get_link(feature["properties"]["pipe"])
        assert feature["geometry"]["coordinates"] == [approx(it.coordinates) for it in (link.start_node, link.end_node)]
    assert len(json.loads(Path("out/valves.geojson").read_text())["features"]) == len(pd.read_csv("net3/valves.csv"))


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="GDAL is not installed")
@pytest.mark.parametrize(("name", "kind"), [("pipes", "Line String"), ("valves", "Point")])
def test_gdal_opens_the_geojson_in_the_stated_system(net3, name, kind):
    text = subprocess.check_output(["ogrinfo", "-al", "-so", f"out/{name}.geojson"], text=True)
    assert f"Geometry: {kind}" in text and "British National Grid" in text


def test_checksums_are_of_the_files_read(run):
    run(*ASSESS)
    assert json.loads(Path("out/summary.json").read_text())["input_checksums"] == [
        {"file": name, "sha256": hashlib.sha256(Path(name).read_bytes()).hexdigest()} for name in ASSESS[1:4:2]
    ]


def test_ctrl_c_says_so_and_leaves_the_results_whole(run, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    run(*ASSESS)
    before = contents("out")
    monkeypatch.setattr("reports.plain.write_csv", interrupted)
    done = run(*ASSESS, "--order", "1")
    assert (done.status, contents("out")) == (130, before) and "Ctrl-C" in done.err


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a limit on the size of files")
def test_a_full_disk_says_so_and_leaves_the_results_whole(run):
    run(*ASSESS)
    before = contents("out")
    script = "import resource, waterrisk.cli as c; resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)); c.main()"
    done = subprocess.run([sys.executable, "-B", "-c", script, *ASSESS, "--order", "1"], capture_output=True, text=True)
    assert (done.returncode, contents("out")) == (1, before)
    assert "report.html" in done.stderr and "Free some space" in done.stderr and "Traceback" not in done.stderr


def test_a_spawned_process_gives_the_same_files(folder):
    study = waterrisk.load_study(waterrisk.copy_example("net3", "net3"), valve_reliability=0.9, seed=3)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        pool.submit(waterrisk.assess, study).result().write("there")
    waterrisk.assess(study).write("here")
    # A workbook holds the time at which it was made.
    assert contents("here") | {"register.xlsx": b""} == contents("there") | {"register.xlsx": b""}


def test_inputs_past_the_limits_are_refused(run, write):
    with Path("huge.inp").open("wb") as file:
        file.truncate(500_000_001)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "link", "stray"
    book.save("stray.xlsx")
    for arguments, words in [
        (["huge.inp"], "limit of 500 MB"),
        ([write("long.inp", "[PIPES]\n" + "p a b 1 1 1\n" * 1_000_001)], "limit of 1,000,000 nodes or links"),
        ([write("deep.toml", "version = 1\nname = " + "[" * 5000)], "nested over 50 deep"),
        (["network.inp", "--break-model", write("deep.json", "[" * 10**6)], "nested over 50 deep"),
        (["network.inp", "--valves", "stray.xlsx"], "limit of 200,000,000 cells"),
        (["network.inp", "--crs", "Korea"], "such as EPSG:5186"),
    ]:
        done = run("assess", *arguments, "--out", "out")
        assert done.status == 2 and words in done.err


def add_columns(sheet_name, columns):
    """Append columns, each with a value in its first row, and give that row's ID."""
    book = openpyxl.load_workbook(REGISTER)
    sheet = book[sheet_name]
    for title, value in columns:
        sheet.cell(2, sheet.cell(1, sheet.max_column + 1, title).column, value)
    book.save(REGISTER)
    return sheet["A2"].value


def test_own_columns_are_carried_over_whatever_their_heading(folder):
    own = {"Zone": "mine", "Total risk (m³/day)": 7, "Kind": datetime(2027, 3, 1), "Seen": datetime(2027, 3, 1, 9, 30)}
    own |= {"Customer": time(9, 30), "Took": timedelta(hours=30)}
    result = waterrisk.assess("network.inp")
    result.write("out")
    pipe = add_columns("Pipes", [*own.items(), ("Segment", "north"), ("Zone", "again")])
    node = add_columns("Nodes", [("Owner", "Parks")])
    edited = REGISTER.read_bytes()
    assert result.write("out") == [
        "The register has a column 'Segment' itself, so yours is now headed 'Segment (own)'."
    ]
    assert result.write("out") == []
    notes = {(pipe, title): it for title, it in (own | {"Segment (own)": "north", "Zone (2)": "again"}).items()}
    assert entered(notes) == notes
    assert entered([(node, "Owner")], sheet="Nodes") == {(node, "Owner"): "Parks"}
    assert [it.read_bytes() for it in Path("out").glob("register-*")] == [edited]


def test_notes_on_assets_are_carried_over_and_those_with_no_row_are_kept(folder, write):
    assets = write("assets.csv", "asset,pipe,length_m\nA,P1,200\nB,P1,300\n")
    waterrisk.assess("network.inp", pipes=assets).write("out")
    asset = add_columns("Assets", [("Action", "Reline")])
    assert waterrisk.assess("network.inp", pipes=assets).write("out") == []
    assert entered([(asset, "Action")], sheet="Assets") == {(asset, "Action"): "Reline"}
    add_columns("Assets", [("Crew", "East")])
    other = write("other.csv", "asset,pipe,length_m\nC,P1,500\n")
    assert "sheet Assets that cannot all be" in waterrisk.assess("network.inp", pipes=other).write("out")[0]


def test_a_zone_column_in_a_register_of_version_1_is_the_users(folder):
    cases = CASES / "files"
    waterrisk.assess(cases / "town.inp").write("out", previous=cases / "register-with-own-zone-column.xlsx")
    assert entered([("P1", "Zone"), ("P1", "Owner")]) == {("P1", "Zone"): "mine", ("P1", "Owner"): "Kim"}


def test_stored_register_notes_of_version_2_are_carried_over(folder):
    assert waterrisk.assess("network.inp").write("out", previous=FORMATS / "register-notes-2.xlsx") == []
    notes = {("P1", "Owner"): "Networks team", ("P1", "Total risk (m³/day)"): "to check"}
    assert entered(notes) == notes


def test_a_folder_with_no_manifest_keeps_only_what_is_the_users(folder):
    waterrisk.assess("network.inp", hydraulics=True).write("out")
    Path("out", ".waterrisk-files.json").unlink()
    Path("out", "zones.csv").write_text("node,zone\nN1,Hill\n")
    later = Path("out", "summary.json").stat().st_mtime + 60
    os.utime("out/nodes.csv", (later, later))
    waterrisk.assess("network.inp", valves="valves.csv").write("out")
    assert sorted(it.name[:10] for it in Path("out").glob("*-*-*")) == ["nodes-kept", "zones-kept"]


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot catch SIGTERM there")
def test_sigterm_leaves_no_litter(run, monkeypatch):
    monkeypatch.setattr("reports.plain.write_csv", lambda *_: signal.raise_signal(signal.SIGTERM))
    done = run(*ASSESS)
    assert done.status == 143 and "SIGTERM" in done.err and not Path("out").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs signals")
@pytest.mark.parametrize("library", ["typer", "pandas"])
def test_ctrl_c_while_loading_shows_no_traceback(folder, library):
    script = (
        "import runpy, signal, sys; signal.signal(2, signal.default_int_handler);"
        f"sys.addaudithook(lambda event, it: event == 'import' and it[0] == '{library}' and signal.raise_signal(2));"
        "runpy.run_module('waterrisk', run_name='__main__')"
    )
    environment = {**os.environ, "PYTHONPATH": str(Path(waterrisk.__file__).parents[1])}
    done = subprocess.run([sys.executable, "-c", script, *ASSESS], capture_output=True, text=True, env=environment)
    assert done.returncode in (130, -signal.SIGINT) and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("version", "own", "figure_count"), [(1, "Contract", 8), (2, "Total risk (m³/day)", 8), (3, "Contract", 9)]
)
def test_stored_registers_open_whole_under_other_headings(folder, monkeypatch, version, own, figure_count):
    stored = FORMATS / f"register-notes-{version}.xlsx"
    before = pd.read_excel(stored, "Pipes", index_col=0)
    reword(monkeypatch)
    result = waterrisk.assess("network.inp", detention_rule="mean")
    assert result.write("out", previous=stored) == []
    after = pd.read_excel(REGISTER, heading("pipes").title, index_col=0).loc[before.index]
    notes = {str(heading(name)): name.replace("_", " ").capitalize() for name in ("owner", "action", "review_date")}
    for now, then in (notes | {own: own}).items():
        assert after[now].dropna().to_dict() == before[then].dropna().to_dict()
    assert after.shape[1] == result.pipes.shape[1] + 3
    changes = result.compared_with(stored).summary["changes"]
    assert (changes["shared_pipe_count"], len(changes["totals"])) == (7, figure_count)
    assert [it["before"] for it in changes["totals"]] == approx([it["now"] for it in changes["totals"]], rel=1e-4)
    assert not [it for it in changes["differences"] if "Not used" in (it["before"], it["now"])]


def test_notices_about_the_last_register_have_codes_and_values(folder):
    result = waterrisk.assess("network.inp")
    result.write("out")
    book = openpyxl.load_workbook(REGISTER)
    book.create_sheet("Minutes")["A1"] = "=1+1"
    book["Minutes"]["A2"] = "ours"
    book["Minutes"].add_chart(openpyxl.chart.BarChart())
    book.save(REGISTER)
    (notice,) = notices_in(result.write("out"))
    (copy,) = Path("out").glob("register-kept-*")
    faults = [{"sheets": ["Minutes"]}, "has charts or pictures", "has formulas"]
    words = "has sheets of its own (Minutes), has charts or pictures and has formulas"
    assert notice.data() == {
        "code": "last_register_kept",
        "severity": "warning",
        "text": f"The last register {words}, so a copy of it is kept as {copy.name}.",
        "values": {"faults": faults, "copy": copy.name},
    }
