import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from failure_models import fit_curve
from failure_models.fitting.cohorts import ALL, Cohorts
from failure_models.fitting.curve_fit import FORMS
from failure_models.fitting.history import History
from tests.failure_models.simulation import exponential, herz, simulate

TRUTHS = {
    "cohort": (herz(2000, 0.2), [2000, 0.2]),
    "scaled cohort": (herz(400, 0.15, 3), [400, 0.15, 3]),
    "exponential": (exponential(0.02, 0.04), [0.02, 0.04]),
}


@pytest.mark.parametrize("shape", [None, 0.7], ids=["alike", "bunched"])
@pytest.mark.parametrize("form", TRUTHS)
def test_intervals_cover_the_true_parameters_95_times_in_100(form, shape, monkeypatch):
    monkeypatch.setattr("failure_models.fitting.cohorts.FORMS", [form])
    rate, truth = TRUTHS[form]
    summaries = [
        Cohorts(simulate(seed, rate, shape=shape)[0]).group((ALL, ALL, ALL)).with_intervals(form).summary
        for seed in range(200)
    ]
    assert np.median([it.estimate for it in summaries], axis=0) == approx(truth, rel=0.12)
    covered = np.mean([(it.low <= truth) & (truth <= it.high) for it in summaries], axis=0)
    assert covered == approx(0.95, abs=0.04)


def test_maximum_likelihood_and_aic_equal_a_direct_search():
    rng = np.random.default_rng(1)
    ages, km_years = np.arange(60.0), rng.uniform(5, 50, 60)
    breaks = rng.poisson(km_years * 0.02 * np.exp(0.05 * ages))
    direct = optimize.minimize(
        lambda p: -stats.poisson.logpmf(breaks, km_years * np.exp(p[0] + p[1] * ages)).sum(),
        [-4, 0.04],
        method="Powell",
    )
    fit = fit_curve(ages, breaks / km_years, "exponential", km_years=km_years)
    assert fit.summary.estimate.tolist() == approx([np.exp(direct.x[0]), direct.x[1]], rel=0.01)
    assert fit.aic == approx(4 + 2 * direct.fun, abs=0.01)


def test_a_plain_table_agrees_with_scipys_least_squares():
    ages = np.arange(1.0, 31)
    rates = herz(114794.16, 0.5499)(ages, None) + np.random.default_rng(2).uniform(0, 0.02, 30)
    (log_a, b), covariance = optimize.curve_fit(
        lambda t, log_a, b: herz(np.exp(log_a), b)(t, None), ages, rates, [11, 0.5]
    )
    fit = fit_curve(ages, rates)
    assert fit.summary.estimate.tolist() == approx([np.exp(log_a), b], rel=1e-3)
    assert np.log(fit.summary.high["a"]) - log_a == approx(stats.t.ppf(0.975, 28) * covariance[0, 0] ** 0.5, rel=0.01)
    errors = rates - fit.predict(ages)
    expected = (np.corrcoef(rates, fit.predict(ages))[0, 1], np.sqrt(errors @ errors / 28), np.mean(errors**2))
    assert (fit.r, fit.standard_error, fit.mse) == approx(expected)


def test_the_published_curves_are_recovered_from_their_own_points():
    ages = np.arange(1.0, 31)
    assert fit_curve(ages, herz(2372.8, 0.2361)(ages, None)).summary.estimate.tolist() == approx(
        [2372.8, 0.2361], rel=1e-3
    )
    fit = fit_curve(ages, exponential(6.9e-7, 0.3469)(ages, None), "exponential")
    assert fit.summary.estimate.tolist() == approx([6.9e-7, 0.3469], rel=1e-3)


@pytest.mark.parametrize(
    ("ages", "rates", "message"),
    [
        ([1, 2], [0.1, 0.2], "at least 3 ages"),
        ([1, 2, 3], [0, 0, 0], "some breaks"),
        ([1, 2, 3], [0.1, np.nan, 0.2], "no blanks"),
        ([10, 20, 30, 40, 50], [0.5, 0.4, 0.3, 0.2, 0.1], "does not converge"),
    ],
)
def test_what_cannot_be_fitted_says_why(ages, rates, message):
    with pytest.raises(ValueError, match=message):
        fit_curve(ages, rates)


def test_a_thin_group_borrows_its_shape_and_keeps_some_of_its_level():
    def rate(age, pipes):
        return exponential(0.02, 0.04)(age, pipes) * np.where(np.arange(len(pipes)) < 25, 0.3, 1)[:, None]

    history, _ = simulate(3, rate)
    history = History(history.pipes.assign(material=["PE"] * 25 + ["CI"] * 1975), history.years, history.counts)
    choices = Cohorts(history).choices(tuple(FORMS))
    thin, thick = (choices[name, "125 to 175 mm", "distribution"] for name in ("PE", "CI"))
    assert (thin.shape_from.key[0], thick.shape_from.key[0]) == (ALL, "CI")
    assert 0.15 < thin.curve(50) / thick.curve(50) < 0.6
