import pandas as pd
import pytest
from pytest import approx

import waterrisk
from tests.paths import FORMATS, WNTR_NETWORKS
from waterrisk import InputError

STUDY = 'version = 1\n[network]\nmodel = "network.inp"\n'
TABLES = 'version = 1\n[network]\nnodes = "nodes.csv"\nlinks = "links.csv"\n'


def test_a_stored_study_of_version_1_opens_whole():
    result = waterrisk.assess(FORMATS / "study-1" / "study.toml")
    main, spur, pump = 0.2544 * 11 * 160, 0.5 * 0.4496 * 5 * 60, 2 * (7 - 3) * 160
    assert result.summary["risk_m3_per_day"] == approx((main + spur + pump) / 8760, rel=1e-4)
    assert [result.summary[key] for key in ("name", "year", "cut_set_order")] == ["Sample", 2021, 1]
    assert result.zones.set_index("zone").customers.to_dict() == approx({"Town": 40, "Farms": 300})
    assert set(result.critical_customers["pipe"]) == {"lift", "main", "spur"}
    assert waterrisk.assess(FORMATS / "study-1" / "model.toml").summary["encos"] == approx(627.9, abs=0.05)


def test_a_stored_study_with_stuck_valves_opens_whole():
    study = waterrisk.load_study(FORMATS / "study-1" / "stuck.toml")
    assert study.valve_trials == 500
    works = waterrisk.rank(study).ranking.set_index("scenario").loc[["New valves", "Exercise every valve"]]
    assert list(works["cost"]) == [4000, 6 * 250]
    assert (works["reduction_m3_per_day"] > 0).all()


def test_an_option_overrides_the_study(write):
    write("study.toml", STUDY + 'storage = "none"\n[assumptions]\norder = 1\n')
    study = waterrisk.load_study("study.toml", storage="unlimited")
    assert (study.storage, study.order) == ("unlimited", 1)


def test_a_wntr_model_is_as_good_as_its_file():
    import wntr

    path = WNTR_NETWORKS / "Net3.inp"
    from_model = waterrisk.assess(wntr.network.WaterNetworkModel(str(path))).summary
    assert from_model["risk_m3_per_day"] == approx(waterrisk.assess(path).summary["risk_m3_per_day"], rel=1e-5)


def test_every_default_is_in_the_summary(folder):
    assumptions = waterrisk.assess("network.inp", storage="none").summary["assumptions"]
    assert [name for name, entry in assumptions.items() if not entry["is_default"]] == ["storage"]
    assert assumptions["use_per_head_litres_per_day"]["value"] == approx(647.3, abs=0.01)
    assert "St. Louis" in assumptions["break_model"]["value"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + 'storgae = "none"', "line 4: unknown key 'storgae' under \\[network\\]. Did you mean 'storage'"),
        (STUDY.replace("network]", "netwrok]"), "line 2: unknown key 'netwrok'. Did you mean 'network'"),
        (STUDY + "year = 2020", "line 4.*It belongs at the top"),
        (STUDY + 'storage = "volum"', "line 4.*Did you mean 'volume'"),
        (STUDY + "storage = none", "line 4: this is not valid TOML"),
        (STUDY + 'pipes = "C:\\Users\\x.csv"', "line 4.*Write a path with /"),
        (STUDY + 'pipes = "data\\new.csv"', "Write the path with /"),
        (STUDY + 'nodes = "nodes.csv"', "either model"),
        (STUDY + "detention_hours = { N1 = 3 }", "no tank 'N1'"),
        (STUDY + '[[failures.equipment]]\nkind = "pump"\nrepair_hours = 1', "'failures_per_year' is missing"),
        (STUDY + "[failures]\nrepair_classes = [{ from_mm = 100, hours = 3 }]", "start at 0"),
        (STUDY.replace("version = 1", ""), "version = 1"),
        (STUDY.replace("1", "2"), "Upgrade"),
        ("", "empty"),
    ],
)
def test_faults_in_a_study_file(write, text, message):
    with pytest.raises(InputError, match=f"^study.toml.*{message}"):
        waterrisk.load_study(write("study.toml", text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"valves": pd.DataFrame({"link": ["P2"], "node": ["N6"]})}, "row 1.*no end of link P2. Give N1 or N2"),
        ({"valve_links": "TCV"}, "no TCV links"),
        ({"valve_links": "TVC"}, "no valve type and no link"),
        ({"pipes": pd.DataFrame({"pipe": ["x", "y"]})}, "pipes.model_id"),
        ({"pipes": pd.DataFrame({"pipe": ["P1", "P1"], "laid": [1990, 1991]})}, "row 2.*already on row 1"),
        ({"zones": pd.DataFrame({"node": ["N1", "N1"], "zone": ["A", "B"]})}, "row 2.*another zone"),
        ({"customers": pd.DataFrame({"node": ["N11"], "customers": [3]})}, "no node 'N11'. Did you mean 'N1'"),
        ({"columns": {"pipes.lenght": "L"}}, "Did you mean 'pipes.length'"),
        ({"break_model": "cohorts"}, "Did you mean 'cohort'"),
        ({"order": 0}, "Give 1"),
        ({"year": 26}, "four digits"),
        ({"pipes": "valve.csv"}, "no such file. Did you mean 'valves.csv'"),
    ],
)
def test_faults_in_options(folder, options, message):
    with pytest.raises(InputError, match=message):
        waterrisk.load_study("network.inp", **options)


def test_rows_that_match_nothing_or_match_loosely_are_counted(folder):
    pipes = pd.DataFrame({"pipe": ["p1", "gone"], "breaks_per_year": [2, 3]})
    result = waterrisk.assess("network.inp", pipes=pipes)
    assert result.pipes.set_index("pipe").breaks_per_year["P1"] == 2
    warnings = " ".join(result.summary["warnings"])
    assert all(words in warnings for words in ["p1 as P1", "1 row left out", "gone (row 2)", "no row for 6 pipes"])


@pytest.mark.parametrize(
    ("nodes", "links", "message"),
    [
        ("S,source,\nJ,junction,5", "P,S,K,1,8", "links.csv, row 2, column 'to': the network has no node 'K'"),
        ("S,source,\nS,junction,5", "P,S,J,1,8", "nodes.csv, row 3.*already on row 2"),
        ("S,lake,\nJ,junction,5", "P,S,J,1,8", "nodes.csv, row 2.*junction, source or tank"),
        ("S,junction,\nJ,junction,5", "P,S,J,1,8", "no source"),
        ("S,source,\nJ,junction,5", "P,S,J,,8", "no break rate can be worked out for 1 pipe: P"),
        ("S,source,\nJ,junction,5", "P,S,J,1,", "no repair time"),
    ],
)
def test_faults_in_node_and_link_tables(write, nodes, links, message):
    write("nodes.csv", f"node,kind,demand_m3_per_day\n{nodes}\n")
    write("links.csv", f"pipe,from,to,breaks_per_year,repair_hours\n{links}\n")
    with pytest.raises(InputError, match=message):
        waterrisk.assess(write("study.toml", TABLES))


def test_settings_and_prices_that_have_no_effect_are_reported(folder):
    costs = pd.DataFrame({"diameter_mm": [200, 300], "cost_per_m": [None, 9]})
    warnings = " ".join(waterrisk.rank("network.inp", required_pressure_m=20, costs=costs).summary["warnings"])
    assert "give hydraulics=True" in warnings
    assert "'cost_per_m' is blank on row 1" in warnings
    assert "--hydraulics" not in " ".join(waterrisk.assess("network.inp").summary["warnings"])


def test_stored_register_notes_of_version_1_are_carried_over(folder):
    waterrisk.assess("network.inp").write("out", previous=FORMATS / "register-notes-1.xlsx")
    pipes = pd.read_excel("out/register.xlsx", "Pipes", index_col="Pipe")
    notes = pipes.loc["P1", ["Owner", "Action", "Review date"]].tolist()
    assert notes == ["Networks team", "Renew, 2027", pd.Timestamp("2027-03-01")]
    assert pipes["Contract"].dropna().to_dict() == {"P3": "C-17"}
