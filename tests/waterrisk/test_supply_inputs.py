"""Reading the limits on flow, the spread of the plant's repair times, and the demand by month and hour."""

import pandas as pd
import pytest
from pytest import approx

import waterrisk
from tests.paths import WNTR_NETWORKS
from tests.waterrisk.drawn_layers import layer
from tests.waterrisk.test_simulated_risk import world_for
from waterrisk import InputError
from waterrisk.scenarios import Duplicate, Replace

TABLES = 'version = 1\n[network]\nnodes = "nodes.csv"\nlinks = "links.csv"\n'
PUMPS = '[[failures.equipment]]\nkind = "pump"\nfailures_per_year = 1\nrepair_hours = 20\n'


@pytest.fixture
def load(write):
    """A works, a pump and a main to a town, with one more column of the links and more lines of the study."""

    def load(more="", header="note", pump="", main="", **options):
        write("nodes.csv", "node,kind,demand_m3_per_day\nS,source,0\nH,junction,0\nTown,junction,100\n")
        rows = f"P,S,H,pump,,,{pump}\nM,H,Town,pipe,1,8,{main}\n"
        write("links.csv", f"link,from,to,kind,breaks_per_year,repair_hours,{header}\n{rows}")
        return waterrisk.load_study(write("study.toml", TABLES + more), **options)

    return load


def limits(study):
    network = world_for(study).network
    return pd.concat([it["capacity_m3_per_day"] for it in (network.nodes, network.links)]).dropna().to_dict()


@pytest.mark.parametrize(("header", "factor"), [("capacity_m3_per_day", 1), ("Rated flow (L/s)", 86.4)])
def test_limits_in_the_table_of_links(load, header, factor):
    assert limits(load(header=header, pump=200, main=300)) == approx({"P": 200 * factor, "M": 300 * factor})


def test_limits_by_id_override_the_table(load):
    study = load("capacity_m3_per_day = { S = 150, P = 250, M = 350 }", "capacity_m3_per_day", 200, 300)
    assert limits(study) == {"S": 150, "P": 250, "M": 350}


def test_a_pipe_passes_no_more_than_the_least_of_its_assets(folder):
    pipes = pd.DataFrame({"id": ["a", "b", "c"], "model_id": ["P1", "P1", "P2"], "length_m": 100})
    study = waterrisk.load_study("network.inp", pipes=pipes.assign(capacity_m3_per_day=[9000, 7000, None]))
    assert limits(study) == {"P1": 7000}


def test_a_limit_by_id_overrides_the_table_of_pipes(write):
    write("pipes.csv", "pipe,capacity_m3_per_day\nP1,7000\nP2,500\n")
    text = 'version = 1\n[network]\nmodel = "network.inp"\npipes = "pipes.csv"\ncapacity_m3_per_day = { P1 = 9000 }'
    assert limits(waterrisk.load_study(write("study.toml", text))) == {"P1": 9000, "P2": 500}


def test_an_id_of_both_a_source_and_a_pump_is_named(write):
    model = (WNTR_NETWORKS / "Net1.inp").as_posix()
    text = f'version = 1\n[network]\nmodel = "{model}"\ncapacity_m3_per_day = {{ 9 = 8000 }}'
    study = waterrisk.load_study(write("study.toml", text))
    assert study.network.nodes["capacity_m3_per_day"]["9"] == 8000
    assert "A source and a link share the ID 9" in " ".join(study.warnings)


def test_a_twin_has_the_limit_of_the_first_and_a_renewed_main_keeps_its_own(load):
    study = load(PUMPS, "capacity_m3_per_day", 200, 300)
    assert limits(Duplicate(["P", "M"]).apply(study)) == {"P": 200, "M": 300, "P twin": 200, "M twin": 300}
    assert limits(Replace(["M"]).apply(study)) == {"P": 200, "M": 300}


def test_a_limit_of_zero_in_a_table_is_taken_as_not_known(load):
    study = load(header="capacity_m3_per_day", pump=0, main=300)
    assert limits(study) == {"M": 300}
    assert "a capacity of 0 was taken as not known" in " ".join(study.warnings)


def test_a_capacity_with_no_unit_is_not_dropped_in_silence(load):
    study = load(header="capacity", pump=200)
    assert limits(study) == {}
    assert "For 'capacity': It names no unit" in " ".join(study.warnings)
    told = load(header="capacity", pump=200, columns={"links.capacity": "capacity"}, units={"links.capacity": "m3/day"})
    assert limits(told) == {"P": 200}


LINES = ["LINESTRING (0 0, 500 0)", "LINESTRING (500 0, 1000 0)"]
MAINS = layer(LINES, id=["A", "B"], diameter_mm=150)
LAYERS = {
    "sources": layer(["POINT (0 0)"], name=["Works"]),
    "valves": layer(["POINT (700 0)"], valve_id=["V"]),
    "customers": layer(["POINT (990 5)"], demand_m3_per_day=[100]),
}


def test_limits_in_layers_hold_for_every_stretch_of_a_main():
    pumps = layer(["POINT (500 0)"], name=["Booster"], capacity_m3_per_hour=[10])
    study = waterrisk.load_study(MAINS.assign(capacity_m3_per_day=[None, 400]), pumps=pumps, **LAYERS)
    assert limits(study) == approx({"B/1": 400, "B/2": 400, "Booster": 240})


def test_a_limit_by_the_id_of_a_main_that_is_split(write, folder):
    for name, table in {"mains": MAINS.assign(capacity_m3_per_day=400), **LAYERS}.items():
        table.to_file(folder / "town.gpkg", layer=name)
    keys = "".join(f'{name} = "town.gpkg#{name}"\n' for name in ["mains", *LAYERS])
    study = waterrisk.load_study(
        write("study.toml", f"version = 1\n[network]\n{keys}capacity_m3_per_day = {{ B = 500 }}")
    )
    assert limits(study) == {"A": 400, "B/1": 500, "B/2": 500}


@pytest.mark.parametrize("name", ["mains", "pumps"])
def test_a_layer_whose_capacity_has_no_unit_says_so(name):
    layers = {"mains": MAINS, "pumps": layer(["POINT (500 0)"], name=["Booster"])}
    layers[name] = layers[name].assign(capacity=5)
    study = waterrisk.load_study(layers["mains"], pumps=layers["pumps"], **LAYERS)
    assert limits(study) == {}
    assert "column 'capacity' names no unit of flow" in " ".join(study.warnings)


def spread_of_pump(study):
    return world_for(study).parts.set_index("name")["sd_hours"]["P"]


def test_the_spread_of_a_pumps_repairs(load, write):
    assert spread_of_pump(load(PUMPS)) == 0
    assert spread_of_pump(study := load(PUMPS + "repair_sd_hours = 12")) == 12
    assert world_for(Duplicate(["P"]).apply(study)).parts.set_index("name")["sd_hours"]["P twin"] == 12
    write(
        "links.csv", "link,from,to,kind,breaks_per_year,repair_hours,repair_sd_hours\nP,S,H,pump,1,20,7\nM,H,Town,,1,8,"
    )
    assert spread_of_pump(waterrisk.load_study(write("study.toml", TABLES))) == 7


def test_demand_factors_multiply_and_are_scaled_to_a_mean_of_one(load):
    factors = world_for(load(f"[demand]\nmonthly = {[10] * 11 + [40]}\nhourly = {[0] * 12 + [3] * 12}")).factors
    assert factors[[0, 12, -13, -1]].tolist() == approx([0, 0.8 * 2, 0, 3.2 * 2])
    assert factors.mean() == approx(1, abs=0.003)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("capacity_m3_per_day = { Town = 5 }", "no source or link 'Town'"),
        ("capacity_m3_per_day = { MM = 5 }", "no source or link 'MM'. Did you mean 'M'"),
        ("capacity_m3_per_day = { P = -5 }", "line 5.*zero or more"),
        ("capacity_m3_per_day = { P = nan }", "line 5"),
        ('capacity_m3_per_day = { P = "big" }', "line 5"),
        (PUMPS + "repair_sd_hours = -1", "line 9.*repair_sd_hours"),
        (
            '[[failures.equipment]]\nkind = "pump"\ntree = "a.ft"\nrepair_sd_hours = 1',
            "both a tree and 'repair_sd_hours'",
        ),
        ("[demand]\nmonthly = [1, 2]", "line 6.*Give 12 factors"),
        (f"[demand]\nhourly = {[0] * 24}", "line 6.*Give 24 factors"),
        (f"[demand]\nhourly = {[-1] + [1] * 23}", "line 6.*zero or more"),
        ("[demand]\nmontly = [1]", "line 6.*Did you mean 'monthly'"),
    ],
)
def test_faults_in_the_study_file(load, more, message):
    with pytest.raises(InputError, match=f"^study.toml.*{message}"):
        load(more)


@pytest.mark.parametrize("cell", ["-5", "big"])
def test_a_faulty_limit_in_a_table(load, cell):
    with pytest.raises(InputError, match=r"links\.csv, row 3, column 'capacity_m3_per_day'"):
        load(header="capacity_m3_per_day", main=cell)
