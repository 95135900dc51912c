"""Results under the user's own IDs: assets.csv, results.gpkg and the names of valves."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
from pytest import approx

import waterrisk
from network import Network

# 730 m³/day, cut off for 12 hours once a year, is 1 m³/day.
INVENTORY = pd.DataFrame(
    {
        "asset": ["old", "new", "=far"],
        "model_id": ["P", "P", "Q"],
        "length_m": [40, 60, 100],
        "breaks_per_year": [3, 1, 5],
    }
)
VALVES = pd.DataFrame({"Valve ID": ["V-1", "007"], "link": ["P", "Q"], "node": ["R", "A"]})


@pytest.fixture
def line():
    nodes = pd.DataFrame({"kind": ["source", None, None], "demand_m3_per_day": [0, 730, 730]}, index=["R", "A", "B"])
    links = pd.DataFrame(
        {"start": ["R", "A"], "end": ["A", "B"], "length_m": 100, "repair_hours": 12}, index=["P", "Q"]
    )
    return Network(nodes.assign(x=[0, 100, 100], y=[0, 0, 100]), links.assign(breaks_per_year=1))


@pytest.fixture
def result(line, tmp_path):
    result = waterrisk.assess(line, pipes=INVENTORY, valves=VALVES, crs="EPSG:27700", order=1)
    assert result.write(tmp_path) == []
    return result


def test_assets_have_their_own_risks(result):
    assert result.assets.set_index("asset").risk_m3_per_day.to_dict() == approx({"old": 6, "=far": 5, "new": 2})
    assert result.assets.length_m.tolist() == [40, 100, 60]
    assert result.pipes.risk_m3_per_day.tolist() == approx([8, 5])


def test_the_workbook_lists_assets_and_still_reads_back(result, line, tmp_path):
    sheet = openpyxl.load_workbook(tmp_path / "register.xlsx")["Assets"]
    assert [cell.value for cell in sheet["A"]] == ["Asset ID", "old", "=far", "new"]
    assert result.write(tmp_path) == []
    again = waterrisk.assess(line, pipes=tmp_path / "register.xlsx", valves=VALVES, order=1)
    assert again.pipes.risk_m3_per_day.tolist() == approx([8, 5])


def test_layers(result, tmp_path):
    layers = {
        name: pyogrio.read_dataframe(tmp_path / "results.gpkg", layer=name)
        for name in ("mains", "segments", "valves", "nodes")
    }
    assert {it.crs.to_epsg() for it in layers.values()} == {27700}
    assert [layers[name].risk_m3_per_day.sum() for name in ("mains", "segments", "nodes")] == approx([13] * 3)
    assert layers["mains"].set_index("asset").geometry["=far"].wkt == "MULTILINESTRING ((100 0, 100 100))"
    assert layers["valves"].valve.tolist() == ["V-1", "007"]
    assert layers["nodes"].customer_minutes_lost.tolist() == approx([0, 4 * 720, 9 * 720])

    styles = pyogrio.read_dataframe(tmp_path / "results.gpkg", layer="layer_styles").set_index("f_table_name")
    assert set(styles.f_table_schema) == {""}
    for name, layer in layers.items():
        renderer = ElementTree.fromstring(styles.styleQML[name]).find("renderer-v2")
        for value in layer[renderer.get("attr")]:
            entries = [it for it in renderer.iter("range") if float(it.get("lower")) <= value <= float(it.get("upper"))]
            entries += [it for it in renderer.iter("category") if it.get("value") == value]
            assert renderer.find(f"symbols/symbol[@name='{entries[0].get('symbol')}']") is not None


def test_a_geopackage_that_is_not_renewed_is_warned_of(result, line, tmp_path):
    assert "from an earlier run" in waterrisk.assess(line).write(tmp_path)[0]
    assert "EPSG:999999" in waterrisk.assess(line, crs="EPSG:999999").write(tmp_path)[0]


def test_valves_go_by_their_ids(result, line, tmp_path):
    listed = waterrisk.shut_off(line, "Q", valves=VALVES).valves
    assert listed[["valve", "close_next"]].to_numpy().tolist() == [["007", "V-1"]]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert '"name":["V-1","007"]' in page
    tried = waterrisk.valves(line, valves=VALVES, valve_reliability=0.9, add=1)
    tried.write(tmp_path / "valves")
    assert tried.all_valves.valve.tolist() == ["V-1", "007", ""]
    assert "Maintain valve <b>007</b>" in (tmp_path / "valves/report.html").read_text(encoding="utf-8")


def test_shut_off_takes_the_id_of_an_asset(line):
    assert waterrisk.shut_off(line, "=far", pipes=INVENTORY, valves=VALVES).pipe == "Q"


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_a_map_in_degrees_is_not_stretched(line, tmp_path, crs):
    """At 60° north, 100 m is 0.0018° to the east and 0.0009° to the north."""
    nodes = line.nodes.assign(x=[10, 10.0018, 10.0018], y=[60, 60, 60.0009])
    result = waterrisk.assess(replace(line, nodes=nodes), crs=crs)
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    width, height = np.ptp(json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["nodes"]["at"], axis=0)
    assert (width / height, result.plot().axes[0].get_aspect()) == approx((1, 2), rel=1e-3)
