"""What is noticed in reading a study reaches programs as a code and values."""

import json
import pickle

import pandas as pd
import pytest

import waterrisk
from tests.waterrisk.drawn_layers import layer

MODEL = """[JUNCTIONS]
A 0 1
B 0 1
[RESERVOIRS]
R 50
[PIPES]
P1 R A 100 150 120
P2 A B 100 150 120
[COORDINATES]
R 600000 4200000
A 600100 4200000
B 600200 4200000
[OPTIONS]
UNITS LPS
[END]
"""
TANK = "[TANKS]\nTürm 0 2 0 5 10 0 Größe\n[PIPES]\nP3 B Türm 9 99 99\n[CURVES]\n"
LINES = ["LINESTRING (0 0, 1000 0)", "LINESTRING (300 0, 300 500)"]
SOURCE = ["POINT (0 0)"]
METERS = [f"POINT ({x} 20)" for x in range(50, 1000, 45)]


def extended(sections):
    return MODEL.replace("[END]", f"{sections}\n[END]")


def from_model(folder, text=MODEL, **options):
    (folder / "town.inp").write_text(text, encoding="utf-8")
    return waterrisk.load_study(folder / "town.inp", **options)


def from_layers(mains=None, **options):
    mains = layer(LINES, id=["A", "B"], diameter_mm=150) if mains is None else mains
    return waterrisk.load_study(mains, **{"sources": layer(SOURCE), **options})


def assert_noticed(study, code, values):
    (notice,) = (it for it in json.loads(json.dumps(study.notices)) if it["code"] == code)
    assert {name: notice["values"][name] for name in values} == values
    assert any(it.endswith(notice["text"]) for it in study.warnings)


@pytest.mark.parametrize(
    ("text", "code", "values"),
    [
        (MODEL.replace("[END]\n", ""), "model_without_end", {"file": "town.inp"}),
        (MODEL + "[TAGS]\n", "sections_after_end", {"sections": ["TAGS"]}),
        (MODEL.replace("UNITS LPS", ""), "flow_units_not_stated", {}),
        (extended("[PIPES]\nP3 A B"), "pipe_sizes_not_stated", {"count": 1, "lines": [16]}),
        (extended("[TANKS]\nT 0 2 0 5 0 0\n[PIPES]\nP3 B T 9 99 99"), "tank_of_zero_diameter", {"tanks": ["T"]}),
        (extended(TANK + "Größe 0 0\nGröße 9 5"), "tank_curve_swapped", {"tank": "Türm", "curve": "Größe"}),
        (extended(TANK + "Größe 0 0\nGröße 3 90\nGröße 9 50"), "tank_curve_volume_falls", {"line": 16}),
        (extended("[CURVES]\nC 5 1\nC 2 1"), "curve_not_rising", {"curve": "C"}),
        (extended("[PUMPS]\nÜ A B HEAD C\n[CURVES]\nC 1 5\nC 2 9"), "pump_curve_invalid", {"pump": "Ü"}),
        (extended("[PUMPS]\nU A B SPEED 1"), "pump_without_curve", {"pump": "U"}),
        (extended("[PUMPS]\nU A B 20"), "epanet_1_pump_power", {"pumps": ["U"]}),
        (extended("[RESERVOIRS]\nS 9"), "node_not_linked", {"node": "S", "kind": "reservoir"}),
        (extended("[VERTICES]" + "\nP1 nan 1" * 7), "more_faults_in_model", {"count": 2, "lines": [21, 22]}),
    ],
    ids=lambda it: it if isinstance(it, str) and "\n" not in it else "",
)
def test_notices_of_a_model(tmp_path, text, code, values):
    assert_noticed(from_model(tmp_path, text), code, values)


@pytest.mark.parametrize(
    ("options", "code", "values"),
    [
        ({"valve_reliability": 90}, "reliability_read_as_percentage", {"percent": 90}),
        ({"valve_reliability": "0.9%"}, "reliability_under_one_percent", {"meant": 0.9}),
        ({"valve_links": "P2,TCV"}, "valve_type_absent", {"types": ["TCV"]}),
        ({"customers": pd.DataFrame({"node": ["A", "A"], "customers": 3})}, "customer_rows_added_up", {"count": 1}),
        ({"pipes": pd.DataFrame({"id": ["P1", "P2"], "length_m": [90, None]})}, "sizes_taken_from_network", {}),
        ({"valves": layer(["POINT (9 0)", "POINT (8 0)"])}, "valves_moved_to_pipe_ends", {"count": 1}),
        ({"valves": layer(["POINT (9 0)"], closed=["yes"])}, "closed_valves_open_in_model", {"count": 1}),
    ],
)
def test_notices_of_what_is_added_to_a_model(tmp_path, options, code, values):
    assert_noticed(from_model(tmp_path, **options), code, values)


@pytest.mark.parametrize(
    ("options", "code", "values"),
    [
        ({"mains": layer(LINES, length_m=[1000, 90])}, "lengths_differ_from_drawing", {"stated_m": 90}),
        ({"mains": layer(LINES, diameter_mm=[150, None])}, "diameters_assumed", {"diameters_mm": [150]}),
        ({"mains": layer(LINES, installed=["long ago"] * 2)}, "column_unreadable", {"column": "installed"}),
        ({"mains": layer([*LINES, "LINESTRING (5 5, 5 5)"])}, "mains_without_length", {"count": 1}),
        ({"mains": layer(LINES, kind=["a", "b"]), "keep": "pipes.kind=a"}, "rows_filtered_out", {"count": 1}),
        ({"sources": layer(SOURCE, capacity_m3_per_day=[0])}, "zero_capacity_taken_as_unknown", {"count": 1}),
        ({"tanks": layer(["POINT (300 500)"], volume=[500])}, "volume_unit_inferred", {"median": 500}),
        ({"zones": layer(["POLYGON ((0 -9, 999 -9, 0 999, 0 -9))"])}, "zones_without_name", {}),
        ({"customers": layer(METERS), "customers_per_km": 9}, "customers_per_km_not_used", {}),
        ({"customers": layer(METERS[:2], customers=[4, None])}, "customer_counts_blank", {"count": 1}),
        ({"customers": layer(METERS, demand_m3_per_day=[None] + [1] * 21)}, "demand_partly_assumed", {"count": 1}),
        ({"valves": layer(["POINT (9 0)", "POINT (90 0)"], size_mm=[150, 25])}, "valves_of_service_size", {}),
        ({"valves": layer(["POINT (9 0)", "POINT (90 0)"], operable=["y", "n"])}, "valves_jammed", {"count": 1}),
    ],
)
def test_notices_of_layers(options, code, values):
    assert_noticed(from_layers(**options), code, values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"mains": layer(LINES, status=["Abandoned"] * 2)},
            r"it has no live main\. 2 mains left out by column 'status'",
        ),
        ({"sources": layer(SOURCE, status=["Planned"])}, r"none of its sources counts\. 1 source left out by column"),
        ({"valves": layer(SOURCE, operable=["no"])}, r"no isolation valve\. 1 valve left out \(cannot be closed\)"),
    ],
)
def test_a_layer_with_nothing_left_says_why(options, message):
    with pytest.raises(waterrisk.InputError, match=message):
        from_layers(**options)


def test_a_network_that_is_built_again_loses_the_notices_of_the_first():
    study = pickle.loads(pickle.dumps(from_layers(valves=layer(["POINT (9 0)", "POINT (90 30)"]))))
    assert "features_off_mains" in [it["code"] for it in study.notices]
    assert "features_off_mains" not in [it["code"] for it in waterrisk.load_study(study, valve_snap_m=40).notices]
