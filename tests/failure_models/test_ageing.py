"""Ageing and vintage, counts, covariates and seasons, on made-up histories whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from failure_models import FitError, FittedModels, fit_breaks
from failure_models.fitting.ageing import fit_ageing
from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.seasons import peak_month, seasonal_pattern
from failure_models.fitting.selection import select_methods
from tests.failure_models.simulation import ageing_and_vintage, as_tables, simulate, true_breaks
from tests.paths import FORMATS

TRUTHS = {"ageing": (0.03, 0), "vintage": (0, 0.035), "both": (0.02, 0.02), "newer is worse": (0.01, -0.03)}


@pytest.mark.parametrize("truth", TRUTHS)
def test_twenty_years_are_forecast_within_a_fifth(truth):
    rate, years = ageing_and_vintage(*TRUTHS[truth]), np.arange(2020, 2040)
    history, factors = simulate(3, rate, count=1500, shape=1.5)
    fits = FitsByMethod(history)
    for weights in (select_methods(fits, "auto", 20).weights, {"gamma-poisson": 1}):
        total = sum(weight * fits.fit(name).expected(history, years).sum() for name, weight in weights.items())
        assert total == approx(true_breaks(rate, history, factors, years), rel=0.2), weights


def test_the_interval_of_ageing_covers_it_whatever_the_vintage():
    covered = []
    for seed in range(30):
        weather, rate = np.random.default_rng(seed).lognormal(0, 0.15, 20), ageing_and_vintage(0.015, 0.03)
        history, _ = simulate(seed, lambda *of, it=weather, rate=rate: rate(*of) * it, count=600, laid=(1950, 1990))
        _, low, high = fit_ageing(history).growth(np.zeros(600, int), history.ages[:, 10], history.breaks)
        covered.append(low < 0.015 < high)
    assert np.mean(covered) >= 0.85


@pytest.mark.parametrize(("truth", "warned"), [("vintage", True), ("ageing", False)])
def test_a_curve_asked_for_by_name_stays_and_is_warned_of(truth, warned):
    tables = as_tables(simulate(3, ageing_and_vintage(*TRUTHS[truth]), count=800)[0])
    fit = fit_breaks(*tables, method="exponential")
    assert any("Vintage misleads the exponential" in it for it in fit.warnings) == warned
    assert fit.ageing.forecast_growth_per_year[0] == approx(0.03, abs=0.008)
    assert not fit.model.caps_new_mains


def test_a_short_log_says_that_it_knows_little_of_ageing():
    fit = fit_breaks(
        *as_tables(simulate(1, ageing_and_vintage(0, 0.035), count=200, first=2017)[0]), method="gamma-poisson"
    )
    assert any("A log of 3 years" in it and "little of ageing" in it for it in fit.warnings)


def test_a_new_main_is_no_worse_than_the_vintage_that_it_replaces():
    history, _ = simulate(1, ageing_and_vintage(0, -0.04), count=800, laid=(1920, 1970))
    model = FitsByMethod(history).blend({"gamma-poisson": 0.5, "regression": 0.5}, 5)
    old = history.pipes.reset_index(drop=True)
    for year in (2020, 2040):
        new, kept = (model.predict(it, year).values for it in (old.assign(installed=2020), old))
        assert ((new > 0) & (new <= kept * (1 + 1e-9))).all()


@pytest.fixture(scope="module")
def tables():
    return as_tables(simulate(2, ageing_and_vintage(0.02, 0), count=300, shape=2)[0])


def test_yearly_counts_give_the_fit_of_single_breaks(tables):
    pipes, log = tables[0], tables[1].assign(year=tables[1].date.str[:4].astype(int)).drop(columns="date")
    counts = log.value_counts().reset_index()
    single, counted = (fit_breaks(pipes, it, method="gamma-poisson") for it in (log, counts))
    assert counted.summary["break_count"] == len(log) > len(counts)
    pd.testing.assert_frame_equal(single.forecast, counted.forecast)
    with pytest.raises(FitError, match="Give counts, not rates"):
        fit_breaks(pipes, counts.assign(count=0.37))


def test_a_total_beside_each_break_is_not_multiplied(tables):
    pipes, log = tables
    log = log.drop_duplicates()
    fit = fit_breaks(pipes, log.assign(count=log.groupby("pipe").date.transform("size")), method="exponential")
    assert fit.summary["break_count"] == len(log)
    assert not any("last break" in it for it in fit.warnings)


def test_a_log_of_last_breaks_is_noticed(tables):
    last = tables[1].sort_values("date").drop_duplicates("pipe", keep="last")
    assert "only each main's last break" in fit_breaks(tables[0], last, method="exponential").warnings[0]


def test_counts_by_cohort_with_ages():
    pipes = pd.DataFrame({"pipe": list("ABCDEF"), "length_m": 80_000, "installed": range(1940, 2000, 10)})
    rows = pipes.merge(pd.DataFrame({"year": range(2000, 2020)}), how="cross")
    rows["count"] = np.random.default_rng(0).poisson(80 * 0.2 * np.exp(0.03 * (1975 - rows.installed)))
    fit = fit_breaks(pipes, rows[["pipe", "year", "count"]], horizon=20)
    assert fit.summary["expected_breaks"] == approx(rows["count"].sum(), rel=0.2)
    assert fit.survival.empty


def test_only_covariates_that_forecast_are_kept():
    rng = np.random.default_rng(0)
    clay, pressure = rng.random(1200) < 0.4, rng.uniform(20, 80, 1200)
    factor = np.where(clay, 3, 1) * np.exp(0.025 * (pressure - 50))
    pipes, log = as_tables(simulate(1, lambda age, _: 0.15 * factor[:, None] + 0 * age, count=1200, shape=3)[0])
    pipes = pipes.assign(soil=np.where(clay, "Clay", "sand"), pressure=pressure, noise=rng.random(1200))
    fit = fit_breaks(pipes, log, covariates=["noise", "soil", "pressure"], method="regression")
    assert sorted(fit.summary["covariates"]) == ["pressure", "soil"]
    assert any("'noise' was not kept" in it for it in fit.warnings)
    others = pd.DataFrame({"soil": ["clay", "sand", "sand"], "pressure": [50, 50, 70], "installed": 1980})
    others = others.assign(material="CI", diameter_mm=150)
    rates = fit.predict(others).values.tolist()
    assert rates == approx([0.45, 0.15, 0.15 * np.exp(0.5)], rel=0.2)
    saved = FittedModels.from_json(FittedModels(fit.model).to_json()).breaks
    assert saved.predict(others, 2020).values.tolist() == approx(rates)


def test_seasons():
    months = pd.DataFrame({"year": np.repeat(range(2000, 2010), 12), "month": list(range(1, 13)) * 10, "count": 10})
    assert peak_month(seasonal_pattern(months)) is None
    months.loc[months.month == 1, "count"] = 40
    assert peak_month(seasonal_pattern(months)) == {"month": "January", "relative_rate": approx(40 / 150 * 365.25 / 31)}
    assert seasonal_pattern(months.assign(month=12)).empty


def test_stored_models_of_version_2_open_whole():
    model = FittedModels.from_json((FORMATS / "model-2.json").read_text()).breaks
    pipes = pd.DataFrame({"installed": [2000, 2000, 2021]}, index=["A", "other", "new"])
    pipes = pipes.assign(length_m=100, diameter_mm=150, material="CI", replaces=["", "", "A"])
    old = np.exp(-2 + 0.2 + 0.3)
    # The new main's own terms give exp(-2 + 0.2 + 1), so it is held to the old vintage's rate.
    assert model.predict(pipes, 2021).values.tolist() == approx([3 * old, old, 2 * old])
    given = model.predict(pipes.assign(soil="Clay", pressure=50), 2021).values
    assert given["other"] == approx(old * np.exp(0.5 + 0.1))
