"""From year to year, notes and changes go by their place on the mains, whatever its pipe is now called."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from riskbase.notices import notices_in
from tests.paths import CASES, FORMATS
from tests.waterrisk.drawn_layers import layer

CASE, REGISTER = CASES / "gis" / "notes-move", Path("out", "register.xlsx")
LINES = ["LINESTRING (0 0, 900 0)", "LINESTRING (900 0, 900 300)", "LINESTRING (900 0, 1200 0)"]
pytestmark = pytest.mark.usefixtures("folder")


def assess(valves=(600,), lines=LINES, crs="EPSG:32616", **columns):
    columns = {"id": ["M1", "M2", "M3"], "diameter_mm": [150] * len(lines), "installed": 1950} | columns
    mains = layer(lines, crs, **{name: it for name, it in columns.items() if it})
    points = {"sources": ["0 0"], "customers": ["900 300"], "valves": [f"{x} 0" for x in valves]}
    return waterrisk.assess(mains, **{key: layer([f"POINT ({xy})" for xy in it]) for key, it in points.items()})


def write(result, **options):
    return {it.code for it in notices_in(result.write("out", files="workbook", **options))}


def enter(notes, sheet="Pipes", title="Owner"):
    book = openpyxl.load_workbook(REGISTER)
    page = book[sheet]
    titles = [cell.value for cell in page[1]]
    column = titles.index(title) + 1 if sheet != "Nodes" else page.cell(1, len(titles) + 1, title).column
    for name, value in notes.items():
        page.cell([cell.value for cell in page["A"]].index(name) + 1, column, value)
    book.save(REGISTER)


def entered(sheet="Pipes", title="Owner"):
    sheets = pd.read_excel(REGISTER, None, index_col=0, dtype=str)
    return {str(name): it for name, it in sheets[sheet][title].dropna().items()} if sheet in sheets else {}


def of_case(year):
    layers = {"sources": "source.csv", "customers": "customers.csv", "valves": f"valves-{year}.csv"}
    return waterrisk.assess(CASE / "mains.csv", crs="EPSG:32617", **{key: CASE / it for key, it in layers.items()})


@pytest.mark.parametrize("stored", [None, "register-places-2.xlsx", "register-places-3.xlsx"])
def test_the_case_of_a_new_valve(stored):
    if stored:
        Path("out").mkdir()
        shutil.copy(FORMATS / stored, REGISTER)
    else:
        write(of_case(2026))
        enter({"M1/2": "Kim", "M2": "Lee"})
    changes = of_case(2027).compared_with(REGISTER).changes
    assert not {"new", "gone"} & set(changes["change"]) and not changes["what_differs"].str.contains("break").any()
    assert write(of_case(2027)) == {"notes_followed_places"}
    assert entered() == {"M1/3": "Kim", "M2": "Lee"}


@pytest.mark.parametrize(
    ("change", "notes"),
    [
        ({}, {"M1/1": "a", "M1/2": "b", "M2": "c"}),
        ({"valves": (200, 600)}, {"M1/1": "a", "M1/2": "a", "M1/3": "b", "M2": "c"}),
        ({"valves": (610,)}, {"M1/1": "a", "M1/2": "b", "M2": "c"}),
        ({"lines": ["LINESTRING (900 0, 0 0)", *LINES[1:]]}, {"M1/2": "a", "M1/1": "b", "M2": "c"}),
        (
            {"lines": [LINES[0], "LINESTRING (900 0, 906 150, 900 300)", LINES[2]]},
            {"M1/1": "a", "M1/2": "b", "M2": "c"},
        ),
        ({"id": ["M1", "M3", "M2"]}, {"M1/1": "a", "M1/2": "b", "M3": "c"}),
        ({"id": ["M1", "M9", "M3"], "installed": [1950, 2026, 1950]}, {"M1/1": "a", "M1/2": "b"}),
        ({"crs": "EPSG:4326", "valves": (200, 600)}, {"M1/1": "a", "M1/2": "a", "M1/3": "b", "M2": "c"}),
    ],
)
def test_notes_follow_their_places(change, notes):
    write(assess())
    enter({"M1/1": "a", "M1/2": "b", "M2": "c"})
    codes = write(assess(**change))
    assert entered() == notes
    assert entered("Former pipes") == ({} if "c" in notes.values() else {"M2 (0 to 300 m)": "c"})
    assert ("notes_on_former_pipes" in codes) == ("c" not in notes.values())


def test_notes_that_would_clash_are_set_aside_until_their_places_return():
    write(assess())
    enter({"M1/1": "a", "M1/2": "b"})
    for _ in range(2):
        assert "notes_on_former_pipes" in write(assess(valves=(1000,)))
        assert (entered(), entered("Former pipes")) == ({}, {"M1/1 (0 to 600 m)": "a", "M1/2 (600 to 900 m)": "b"})
    write(assess())
    assert (entered(), entered("Former pipes")) == ({"M1/1": "a", "M1/2": "b"}, {})


@pytest.mark.parametrize("crs", ["EPSG:32616", "EPSG:4326"])
def test_mains_with_no_ids_and_junctions_are_not_known_by_their_rows(crs):
    def far_end(result):
        return result.nodes["node"][result.nodes["customers"] > 0].item()

    before, now = assess(id=None, crs=crs), assess(id=None, crs=crs, lines=[LINES[1], LINES[2], LINES[0]])
    old, new = (it.study.layers.mains["asset"].tolist() for it in (before, now))
    write(before)
    enter({old[1]: "pipe"})
    enter({old[0]: "Reline"}, "Assets", "Action")
    enter({far_end(before): "node"}, "Nodes")
    assert now.compared_with(REGISTER).changes.empty and far_end(now) != far_end(before)
    assert write(now) == {"notes_followed_places"}
    assert (entered(), entered("Assets", "Action")) == ({new[0]: "pipe"}, {new[2]: "Reline"})
    assert entered("Nodes") == {far_end(now): "node"}


def test_an_id_that_has_passed_to_another_main_takes_no_note():
    write(assess())
    enter({"M3": "c"})
    enter({"M3": "c"}, "Assets")
    codes = write(assess(lines=[*LINES[:2], "LINESTRING (900 0, 900 -300)"]))
    assert (entered(), entered("Assets"), entered("Former pipes")) == ({}, {}, {"M3 (0 to 300 m)": "c"})
    assert codes == {"notes_on_former_pipes", "last_register_kept"}


@pytest.mark.parametrize("files", [None, "csv"])
def test_changes_are_those_of_places_and_add_up(files):
    before = assess()
    before.write("out", files=files)
    branch = {"lines": [*LINES, "LINESTRING (250 0, 250 100)"], "id": ["M1", "M2", "M3", "M4"]}
    assert assess(**branch).compared_with("out").changes[["pipe", "change"]].to_numpy().tolist() == [["M4", "new"]]
    now = assess(valves=(200, 1000), diameter_mm=[150, 300, 150])
    changes = now.compared_with("out").changes
    assert not {"new", "gone"} & set(changes["change"])
    assert changes["pipe"][changes["what_differs"].str.contains("break rate")].tolist() == ["M2"]
    growth = now.summary["risk_m3_per_day"] - before.summary["risk_m3_per_day"]
    assert changes["risk_change_m3_per_day"].sum() == approx(growth)
