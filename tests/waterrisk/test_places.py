"""Where things are on the mains: customers, corners, valves that name their ends, and mains over several pipes."""

import pandas as pd
import pytest
from pytest import approx

import waterrisk
from tests.paths import CASES
from tests.waterrisk.drawn_layers import ORIGIN, layer

GIS = CASES / "gis"
SOURCE = layer(["POINT (0 0)"], name=["Works"])


def case(name, *keys):
    layers = {key: GIS / name / f"{key}.geojson" for key in keys or ("sources", "valves", "customers")}
    return GIS / name / "mains.geojson", layers


def told(result, code):
    return [it for it in result.notices if it["code"] == code]


def first(result):
    return [it["text"] for it in result.notices if it["severity"] == "check_first" and "minutes" not in it["code"]]


def test_the_case_of_customers_on_a_trunk():
    mains, layers = case("customers-on-a-trunk")
    assert waterrisk.shut_off(mains, "M6", **layers).nodes.customers.sum() == 200
    assert waterrisk.shut_off(mains, "T1", **layers).nodes.customers.sum() == 0


# Two distribution mains and a trunk main run side by side, from a header at x = 0.
STREETS = layer(
    ["LINESTRING (0 0, 0 100)", *(f"LINESTRING (0 {y}, 900 {y})" for y in (0, 40, 100))],
    id=["head", "south", "north", "trunk"],
    diameter_mm=150,
    type=["Distribution"] * 3 + ["Transmission"],
)


def main_of(meter, services=(), mains=STREETS, **options):
    layers = [mains, layer(services, type=["Service"] * len(services))] if services else mains
    study = waterrisk.load_study(layers, sources=SOURCE, customers=layer([f"POINT ({meter})"]), **options)
    links = study.network.links.loc[study.assets["pipe"]].set_axis(study.assets["asset"])
    node = study.layers.customers["node"][0]
    return links.index[(links["start"] == node) | (links["end"] == node)].unique().tolist()


@pytest.mark.parametrize(
    ("meter", "services", "main"),
    [
        ("800 95", [], "north"),
        ("800 35", ["LINESTRING (800 0, 800 35)"], "south"),
        ("800 39.5", ["LINESTRING (800 39.5, 800 0.4)"], "south"),
        ("800 35", ["LINESTRING (700 0, 700 20)", "LINESTRING (800 33, 800 20, 700.3 20)"], "south"),
        ("800 50", ["LINESTRING (800 50, 800 100)"], "trunk"),
        ("800 35", ["LINESTRING (800 10, 800 35)"], "north"),
        ("800 99", ["LINESTRING (800 99, 800 45)"], "north"),
        ("840 75", ["LINESTRING (800 75, 800 100)"], "north"),
    ],
)
def test_a_customer_follows_its_own_service_pipe_and_keeps_off_trunks(meter, services, main):
    assert main_of(meter, services) == [main]


def test_a_trunk_is_known_by_size_too_and_serves_where_nothing_else_is_in_reach():
    assert main_of("800 95", mains=STREETS.drop(columns="type").assign(diameter_mm=[150, 150, 150, 900])) == ["north"]
    assert main_of("800 95", customer_snap_m=30) == ["trunk"]
    result = waterrisk.assess(STREETS, sources=SOURCE, customers=layer(["POINT (800 95)"]), customer_snap_m=30)
    assert told(result, "customers_on_trunks")[0]["severity"] == "warning"


@pytest.mark.parametrize("name", ["service_lines", "WTL_SPLY_LS"])
def test_a_further_layer_is_known_for_service_pipes_by_its_name(tmp_path, name):
    layer(["LINESTRING (800 0, 800 35)"]).to_file(path := tmp_path / f"{name}.geojson")
    options = {"sources": SOURCE, "customers": layer(["POINT (800 35)"])}
    study = waterrisk.load_study([STREETS, path], **options)
    assert study.layers.left_out == {"mains: service pipe": 1}
    assert study.network.nodes["y"][study.layers.customers["node"][0]] == ORIGIN[1]
    assert not waterrisk.load_study([STREETS, path], **options, columns={"pipes.type": ""}).layers.left_out


def test_customers_on_a_model_keep_off_its_trunk_mains():
    network = waterrisk.load_study(STREETS, sources=SOURCE).network
    study = waterrisk.load_study(network, customers=layer(["POINT (800 95)"]))
    (node,) = (name for name, count in study.customers.items() if count)
    assert network.nodes["y"][node] == ORIGIN[1] + 40


@pytest.mark.parametrize("snap_m", [None, 5])
def test_the_case_of_two_ends_beside_a_main(snap_m):
    mains, layers = case("two-ends-beside-a-main")
    result = waterrisk.assess(mains, **layers, snap_m=snap_m)
    assert result.summary["supplied_length_share"] == 1
    assert result.study.layers.problems[["problem", "other_id"]].to_numpy().tolist() == [["suspect_join", "M2"]]
    assert waterrisk.shut_off(mains, "M2", **layers, snap_m=snap_m).nodes.customers.sum() == 60 + 10


def test_a_corner_does_not_join_two_zones_that_each_have_water():
    mains = layer(["LINESTRING (0 0, 900 0)", "LINESTRING (400 300, 500 0.2)", "LINESTRING (500 0.2, 600 300)"])
    both = layer(["POINT (0 0)", "POINT (400 300)"])
    assert len(waterrisk.load_study(mains, sources=both).assets) == 3
    for one in (both[:1], both[1:]):
        assert len(waterrisk.load_study(mains, sources=one).assets) == 4


def test_the_case_of_a_wntr_export(run):
    at = GIS / "wntr-export-with-valve"
    layers = {"sources": at / "m_reservoirs.geojson", "valves": at / "m_valves.geojson"}
    assert waterrisk.assess(at / "m_pipes.geojson", **layers).summary["supplied_length_share"] == 1
    flags = [it for key, path in layers.items() for it in (f"--{key}", path)]
    assert run("check", at / "m_pipes.geojson", *flags, "--out", "out").status == 0


def ends(*pairs):
    return {"start_node_name": [it[0] for it in pairs], "end_node_name": [it[1] for it in pairs]}


APART = layer(["LINESTRING (0 0, 500 0)", "LINESTRING (580 0, 1080 0)"], id=["P1", "P2"], **ends("AB", "CD"))


@pytest.mark.parametrize(
    ("columns", "share"),
    [
        ({"type": "Gate"}, 1),
        ({"type": "PRV"}, 1),
        ({"type": "PRV", "status": "Closed"}, 0.5),
        ({"type": "PRV", "status": "Abandoned"}, 0.5),
    ],
)
def test_a_valve_joins_the_nodes_that_it_names(columns, share):
    valves = layer(["POINT (500 0)"], id=["V"], **ends("BC"), **columns)
    result = waterrisk.assess(APART, sources=SOURCE, valves=valves)
    assert result.summary["supplied_length_share"] == approx(share)


@pytest.mark.parametrize(("kind", "segments"), [("Gate", 2), ("PRV", 1)])
def test_a_valve_that_names_its_ends_parts_segments_if_it_isolates(kind, segments):
    valves = layer(["POINT (500 0)", "POINT (0.1 0)"], type=[kind, "Gate"], **ends("BC", ("", "")))
    assert len(waterrisk.assess(APART, sources=SOURCE, valves=valves).segments) == segments


def test_a_pump_and_its_valve_share_a_node_and_the_pump_faces_as_named():
    valves = layer(["POINT (540 0)"], id=["V"], type="Gate", **ends("XC"))
    for names, share in [("BX", 1), ("XB", 0)]:
        result = waterrisk.assess(APART, sources=SOURCE, valves=valves, pumps=layer(["POINT (500 0)"], **ends(names)))
        assert result.assets.set_index("asset")["supplied"]["P2"] == share
        assert not told(result, "pump_directions_inferred")


def test_the_case_of_a_main_over_two_pipes(tmp_path):
    result = waterrisk.assess(GIS / "asset-over-pipes" / "study.toml")
    assert result.assets[["asset", "length_m", "pipe_count"]].to_numpy().tolist() == [["G7", 200, 2]]
    assert result.assets.risk_m3_per_day[0] == approx(result.pipes.risk_m3_per_day.sum())
    result.write(tmp_path)


@pytest.mark.parametrize(
    ("columns", "breaks"),
    [
        ({"breaks_per_year": 1}, [0.5, 0.5]),
        ({"breaks_per_year": 1, "length_m": 200}, [0.5, 0.5]),
        ({"breaks_per_year": 1, "length_m": 100}, [1, 1]),
        ({"breaks_per_year": [1, 3]}, [1, 3]),
    ],
)
def test_figures_that_each_row_of_a_main_repeats_count_once(columns, breaks):
    study, rows = GIS / "asset-over-pipes" / "study.toml", {"asset_id": "G7", "model_id": ["P1", "P2"]}
    pipes = waterrisk.assess(study, pipes=pd.DataFrame(rows | columns)).pipes.sort_values("pipe")
    assert (pipes.length_m.tolist(), pipes.breaks_per_year.tolist()) == ([100, 100], breaks)
    with pytest.raises(waterrisk.InputError, match="already has a row for this pipe"):
        waterrisk.assess(study, pipes=pd.DataFrame({"asset_id": "G7", "model_id": "P1", "installed": [1950, 1960]}))


def test_the_case_of_a_row_for_each_year():
    mains, layers = case("a-row-for-each-year")
    result = waterrisk.assess(mains, **layers)
    (text,) = first(result)
    assert result.summary["customers"] == 240 and "2023 (3), 2024 (3), 2025 (3)" in text
    assert 'keep="customers.year=2025"' in text
    result = waterrisk.assess(mains, **layers, keep="customers.year=2025")
    assert (result.summary["customers"], first(result)) == (240, [])


@pytest.mark.parametrize(
    ("columns", "count", "is_asked"),
    [
        ({"id": list("aabb"), "billed": ["FY2024", "FY2025"] * 2}, 2 + 8, True),
        ({"read": ["30/06/2025", "30/06/2024"] * 2}, 1 + 4, True),
        ({"id": list("aabb"), "year": [2024, 2025] * 2, "status": ["Active"] * 3 + ["Disconnected"]}, 2, True),
        ({"id": list("aabb"), "month": [1, 2] * 2}, 15, True),
        ({"id": list("abcd"), "fitted": [1990, 2001, 1985, 2012]}, 15, False),
        ({"id": list("abcd"), "fitted": [1990, 1990, 2001, 2001]}, 15, False),
    ],
)
def test_customers_that_are_listed_again(columns, count, is_asked):
    meters = layer(["POINT (100 5)"] * 2 + ["POINT (700 5)"] * 2, connections=[1, 2, 4, 8], **columns)
    result = waterrisk.assess(STREETS, sources=SOURCE, customers=meters)
    assert (result.summary["customers"], bool(first(result))) == (count, is_asked)


def test_a_table_of_customers_with_a_row_for_each_year():
    rows = pd.DataFrame({"node": list("AABB"), "customers": [1, 2, 4, 8], "Year": [2024, 2025] * 2})
    result = waterrisk.assess(GIS / "asset-over-pipes" / "study.toml", customers=rows)
    assert result.summary["customers"] == 10 and told(result, "rows_for_each_period")


def test_the_case_of_inches_among_millimetres():
    mains, layers = case("inches-among-millimetres")
    (text,) = first(waterrisk.assess(mains, **layers))
    assert "likely to be inches: 6 (1), 8 (1)" in text and 'units={"pipes.diameter": "mixed"}' in text
    result = waterrisk.assess(mains, **layers, units={"pipes.diameter": "mixed"})
    assert sorted(result.assets.diameter_mm) == approx([150, 150, 150, 152.4, 203.2, 300]) and not first(result)


@pytest.mark.parametrize(
    ("header", "sizes", "is_asked", "mixed_mm"),
    [
        ("diameter_mm", [150, 200, 100, 300, 12], True, 304.8),
        ("diameter", [6, 8, 6, 12, 150], True, 150),
        ("diameter", [150, 200, 100, 300, "DN10"], False, 10),
        ("diameter", [150, 200, 100, 300, "6 in"], False, 152.4),
        ("diameter", [150, 200, 100, 20, 13], False, 13),
    ],
)
def test_mixed_diameters_in_a_table(folder, header, sizes, is_asked, mixed_mm):
    pipes = pd.DataFrame({"pipe": [f"P{it}" for it in range(1, 6)], header: sizes})
    assert bool(told(waterrisk.assess("network.inp", pipes=pipes), "diameter_units_mixed")) == is_asked
    study = waterrisk.load_study("network.inp", pipes=pipes, units={"pipes.diameter": "mixed"})
    assert study.assets["diameter_mm"].iloc[-1] == approx(mixed_mm)
