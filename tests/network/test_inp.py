import numpy as np
import pandas as pd
import pytest
from pytest import approx

from network import NetworkError
from network.inp.reader import parse_inp
from network.inp.wntr_models import wntr_text
from network.zones import pressure_zones
from tests.paths import PUBLISHED, WNTR_NETWORKS

SEVEN = (PUBLISHED / "seven-pipes" / "network.inp").read_text()


def read(text):
    return parse_inp(text, "town.inp")[0]


def extended(sections):
    return read(SEVEN.replace("[END]", sections + "\n[END]"))


@pytest.mark.parametrize(
    ("units", "m3_per_day", "is_us"),
    [
        ("CFS", 2446.5755, True),
        ("GPM", 5.450993, True),
        ("MGD", 3785.4118, True),
        ("IMGD", 4546.09, True),
        ("AFD", 1233.4818, True),
        ("LPS", 86.4, False),
        ("LPM", 1.44, False),
        ("MLD", 1000, False),
        ("CMH", 24, False),
        ("CMD", 1, False),
        ("CMS", 86400, False),
    ],
)
def test_every_flow_unit(units, m3_per_day, is_us):
    network = read(SEVEN.replace("CMD", units))
    assert network.nodes.demand_m3_per_day["N1"] == approx(100 * m3_per_day)
    assert network.links.loc["P1", ["length_m", "diameter_mm"]].tolist() == ([152.4, 5080] if is_us else [500, 200])


def test_demand_is_the_mean_over_categories_patterns_and_the_multiplier():
    network = extended(
        "[PATTERNS]\nusual 1 3\nnight 0 1\n[DEMANDS]\nN1 10 night\nN1 20\nN2 -5\n"
        "[OPTIONS]\nPattern usual\nDemand Multiplier 1.5"
    )
    assert network.nodes.demand_m3_per_day[["N1", "N2", "N3"]].tolist() == approx([(5 + 40) * 1.5, 0, 900])
    assert network.nodes.kind["N2"] == "source"


def test_a_link_is_closed_only_if_no_control_or_rule_opens_it():
    network = extended(
        "[STATUS]\nP2 Closed\nP3 Closed\nP4 Closed\n[CONTROLS]\nLINK P3 OPEN AT TIME 2\n"
        "[RULES]\nRULE 1\nIF SYSTEM TIME > 3\nTHEN PIPE P4 STATUS IS OPEN"
    )
    assert network.links.index[network.links.closed].tolist() == ["P2"]


@pytest.mark.parametrize("name", ["Net1", "Net3", "ky10"])
def test_agrees_with_wntr_and_accepts_its_models(name):
    import wntr

    model = wntr.network.WaterNetworkModel(str(WNTR_NETWORKS / f"{name}.inp"))
    network = read((WNTR_NETWORKS / f"{name}.inp").read_text())
    demand = wntr.metrics.average_expected_demand(model) * 86400
    assert network.nodes.demand_m3_per_day[demand.index].tolist() == approx(demand.tolist())
    volumes = {key: np.pi / 4 * tank.diameter**2 * (tank.init_level - tank.min_level) for key, tank in model.tanks()}
    assert network.nodes.volume_m3.dropna().to_dict() == approx(volumes, rel=1e-4, abs=1e-6)
    one_way = {*model.pump_name_list, *model.prv_name_list, *(key for key, pipe in model.pipes() if pipe.check_valve)}
    assert set(network.links.index[network.links.one_way]) == one_way

    again = read(wntr_text(model))
    pd.testing.assert_frame_equal(again.links, network.links, check_like=True, rtol=1e-6)
    pd.testing.assert_frame_equal(again.nodes, network.nodes, check_like=True, rtol=1e-4, atol=1e-6)
    assert model.options.hydraulic.inpfile_units == "GPM"


def test_a_node_with_no_coordinates_leaves_the_others_theirs():
    assert read(SEVEN.replace("N2 1000 1000\n", "")).nodes.x.isna().to_numpy().nonzero()[0].tolist() == [1]


def test_ids_in_any_script():
    assert "수성구_배수관로_제1호선_상류" in read(SEVEN.replace("P1 ", "수성구_배수관로_제1호선_상류 ")).links.index


def test_pumps_and_pressure_valves_bound_pressure_zones():
    network = read(
        SEVEN.replace("P6 N3 N5 500 200 120 0 Open\n", "").replace(
            "[OPTIONS]", "[VALVES]\nV N3 N5 200 PRV 9\n[OPTIONS]"
        )
    )
    assert network.nodes.index[pressure_zones(network) == 0].tolist() == ["N5", "N6"]


def test_a_refused_line_is_named():
    with pytest.raises(NetworkError, match=r"town.inp, line 18: undefined node N9"):
        read(SEVEN.replace("P3 N1 N3", "P3 N1 N9"))


def test_a_file_cut_anywhere_is_refused_or_gives_the_whole_network_with_a_warning():
    whole = read(SEVEN)
    for size in range(0, SEVEN.index("[END]"), 3):
        try:
            network, warnings = parse_inp(SEVEN[:size], "town.inp")
        except NetworkError:
            continue
        pd.testing.assert_frame_equal(network.links, whole.links)
        assert network.nodes.demand_m3_per_day.equals(whole.nodes.demand_m3_per_day)
        assert "no [END]" in warnings[0].text
