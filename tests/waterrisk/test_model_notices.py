"""A fitted model keeps the notices of its fit, saves them, and gives them again wherever it is used."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from failure_models import FittedModels, fit_breaks, fit_repairs
from tests.failure_models.simulation import as_tables, exponential, simulate
from tests.paths import FORMATS
from waterrisk import InputError

SAMPLE = (FORMATS / "model-3.json").read_text(encoding="utf-8")
PIPE = pd.DataFrame({"length_m": 100, "diameter_mm": 150, "material": "CI", "installed": 2000}, index=["A"])
STUDY = 'version = 1\n[network]\nmodel = "network.inp"\n[costs]\nrepair = 5000\ncustomer_hour = 10\n[failures]\n'


def codes(result):
    return [it["code"] for it in result.notices]


@pytest.fixture(scope="module")
def tables():
    """Made-up mains, and a log with stray early entries, many breaks of mains that are gone, and one repair time."""
    pipes, log = as_tables(simulate(1, exponential(0.1, 0.03), count=300, shape=1)[0])
    log = log.assign(pipe=log["pipe"].mask(log.index % 4 == 0, "P999" + log.index.astype(str)), repair_hours=8)
    return pipes, pd.concat([log, log.head(1).assign(date="1980-05-05")], ignore_index=True)


@pytest.fixture
def studies(tables, write):
    """A study that names the saved model, and one that fits the same tables. The lengths name no unit."""
    tables[0].rename(columns={"length_m": "length"}).to_csv("mains.csv", index=False)
    tables[1].to_csv("log.csv", index=False)
    write("model.json", waterrisk.fit("mains.csv", "log.csv", method="gamma-poisson").model.to_json())
    fitting = 'pipes = "mains.csv"\nbreaks = "log.csv"\nmethod = "gamma-poisson"'
    return write("saved.toml", STUDY + 'model = "model.json"'), write("fitting.toml", STUDY + fitting)


def test_a_saved_model_says_what_its_break_log_says(studies):
    saved, fitting = map(waterrisk.load_study, studies)
    expected = {"breaks_of_replaced_mains", "many_rows_left_out_of_fit", "repair_time_looks_default"}
    assert expected <= set(codes(saved))
    assert any("column 'length' names no unit" in it for it in saved.warnings)
    for analyse in (waterrisk.assess, waterrisk.rank, waterrisk.renewal, lambda it: waterrisk.plan(it, budget=1e6)):
        # Only a fit that is made on the way points to the list of faulty rows, which `fit` would have written.
        assert analyse(saved).notices == [it for it in analyse(fitting).notices if it["code"] != "fit_data_quality"]


@pytest.mark.parametrize("command", [["assess", "--out", "out"], ["supply-tree", "--node", "N3"], ["shut-off", "P1"]])
def test_a_model_saved_in_python_names_flags_in_a_command_and_says_each_thing_once(studies, run, command):
    done = run(command[0], studies[0], *command[1:])
    assert (done.status, done.err.count("so the fit starts then. To change that, give --from.")) == (0, 1)


def test_a_model_that_is_replaced_takes_its_notices_with_it(studies):
    for source in studies:
        result = waterrisk.assess(waterrisk.load_study(source), break_model="st-louis")
        assert not {"breaks_of_replaced_mains", "repair_time_looks_default"} & set(codes(result))


def test_a_notice_that_the_study_has_too_outlives_the_model(studies):
    study = waterrisk.load_study(studies[0], pipes="mains.csv")
    for result in (waterrisk.assess(study), waterrisk.assess(study, break_model="st-louis")):
        assert sum("column 'length' names no unit" in it for it in result.warnings) == 1


def test_each_model_from_dataframes_keeps_its_own_notices(tables):
    rates, times = fit_breaks(*tables, method="gamma-poisson"), fit_repairs(tables[1])
    assert "breaks_of_replaced_mains" in codes(rates)
    assert codes(times) == ["repair_time_looks_default", "one_repair_class"]
    models = FittedModels(rates.model, times.model)
    for copy in (models, FittedModels.from_json(models.to_json()), pickle.loads(pickle.dumps(models))):
        assert copy.breaks.predict(tables[0], 2020).notices == rates.predict(tables[0]).notices == rates.notices
        assert copy.repairs.predict(tables[0]).notices == times.predict(tables[0]).notices == times.notices


def test_a_curve_fitted_to_rates_keeps_its_notices():
    ages = np.arange(5, 60, 5)
    fit = waterrisk.fit(rates=pd.DataFrame({"age": ages, "rate": 0.01 * np.exp(0.05 * ages)}), method="exponential")
    assert codes(FittedModels.from_json(fit.model.to_json()).breaks.predict(PIPE, 2020)) == ["rate_unit_assumed"]


def test_a_stored_model_of_version_3_opens_whole():
    models = FittedModels.from_json(SAMPLE)
    found = models.breaks.predict(PIPE, 2020)
    assert found.values.tolist() == approx([3 * np.exp(-2)])
    assert found.warnings == (
        "The log seems to be whole only from 2005. If so, the rates are too low: give start=2005.",
        "Check first: 25% of the log is lost, with 1,200 breaks in 2006; 2007. Likely causes: (1) wrong IDs.",
    )
    assert found.notices[1]["values"] == {"share": 0.25, "breaks": 1200, "points": ["wrong IDs."]}
    assert codes(models.repairs.predict(PIPE)) == ["one_repair_class"]
    assert json.loads(models.to_json()) == json.loads(SAMPLE)


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        ('"check_first"', '"grave"'),
        ('"code": "made_up",', ""),
        ("{year}", "{first}"),
        ("{year}", "{year"),
        ("{year}", "{year.real}"),
        ("{year}", "{}"),
        ('"share": 0.25', '"share": "a quarter"'),
        ('"share": 0.25', '"share": null'),
        ('"name": "start"', '"name": 7'),
        ('"name": "start"', '"flag": "start"'),
        ('"stands_for": "count"', '"stands_for": "total"'),
        ('"separator": "; "', '"separator": 5'),
        ("[2006, 2007]", '["\\ud800"]'),
        ('"repair_notices": [', '"repair_notices": ["Mind the gap.",'),
    ],
)
def test_a_damaged_notice_is_refused_on_loading(write, sound, damaged):
    assert sound in SAMPLE
    write("model.json", SAMPLE.replace(sound, damaged))
    with pytest.raises(InputError, match=r"model.json: the model is damaged \(\w+_notices.*Fit it again"):
        waterrisk.load_study("network.inp", break_model="model.json")
