import numpy as np
import pandas as pd
import pytest
from pytest import approx

from failure_models import RepairClasses, published
from tests.paths import PUBLISHED


def at_ages(model, ages, *, transmission):
    pipes = pd.DataFrame({"installed": 2020 - np.array(ages), "transmission": transmission})
    return published(model).predict(pipes, 2020)


def test_cohort_curves():
    assert at_ages("cohort", [19], transmission=True).values.tolist() == approx([0.00851], abs=5e-6)
    rates = at_ages("cohort", [13, 21, 24, 2000], transmission=False).values.tolist()
    assert rates == approx([0.00576, 0.2544, 0.4496, 0.5499], rel=1e-3)


@pytest.mark.parametrize(("transmission", "initial", "growth"), [(True, 6.2e-4, 0.1589), (False, 6.9e-7, 0.3469)])
def test_exponential_curves(transmission, initial, growth):
    new, old = at_ages("exponential", [0, 20], transmission=transmission).values
    assert (new, np.log(old / new) / 20) == approx((initial, growth))


def test_the_exponential_curve_warns_far_past_its_ages():
    assert not at_ages("exponential", [20], transmission=False).warnings
    assert "no ceiling" in at_ages("exponential", [20, 60], transmission=False).warnings[0]


def test_an_unknown_age_gives_no_rate():
    assert at_ages("cohort", [np.nan], transmission=False).values.isna().all()


def test_st_louis_matches_cherry_hill():
    table = pd.read_csv(PUBLISHED / "cherry-hill-pipes.csv")
    per_km = published("st-louis").predict(pd.DataFrame({"diameter_mm": table.diameter_in * 25.4}), 2020).values
    assert np.exp(-per_km * table.length_ft * 0.0003048).tolist() == approx(table.reliability.tolist(), abs=2e-5)


def test_st_louis_holds_small_pipes_at_four_inches_and_counts_them():
    prediction = published("st-louis").predict(pd.DataFrame({"diameter_mm": [25, 50, 101.6, 150]}), 2020)
    assert prediction.values[0] == prediction.values[1] == approx(prediction.values[2])
    assert "2 of 4" in prediction.warnings[0]


def test_repair_classes():
    pipes = pd.DataFrame({"diameter_mm": [299.9, 300, 499, 500, 999, 1000, np.nan]})
    hours = RepairClasses().predict(pipes).values.tolist()
    assert hours == approx([8.04, 12.22, 12.22, 16.72, 16.72, 16.94, np.nan], nan_ok=True)


def test_an_unknown_model_lists_the_known():
    with pytest.raises(ValueError, match="st-louis, cohort, exponential"):
        published("weibull")
