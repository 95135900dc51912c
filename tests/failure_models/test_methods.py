import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from failure_models import FittedModels, fit_repairs
from failure_models.fitting import frailty
from failure_models.fitting.backtest import Holdout, backtest, best_methods
from failure_models.fitting.forecast import forecast_table, total_interval
from failure_models.fitting.history import History
from failure_models.fitting.methods import FitsByMethod
from failure_models.fitting.options import METHODS
from failure_models.fitting.period import logged_years
from failure_models.fitting.survival import fit_weibull, kaplan_meier
from tests.failure_models.simulation import exponential, herz, simulate

AGEING = exponential(0.05, 0.03)


def test_the_gamma_poisson_likelihood_is_the_negative_binomial():
    breaks, expected = np.array([0.0, 1, 4, 0]), np.array([0.3, 0.2, 2.5, 1.1])
    value, _ = frailty.log_likelihood(breaks, expected, 0.8)
    rest = stats.poisson.logpmf(breaks, expected).sum() + expected.sum()
    assert value + rest == approx(stats.nbinom.logpmf(breaks, 0.8, 0.8 / (0.8 + expected)).sum())


@pytest.fixture(scope="module")
def bunched():
    history, factors = simulate(1, AGEING, count=4000, last=2024, shape=0.8)
    return FitsByMethod(history.until(2019)), history.after(2019), factors


@pytest.mark.parametrize("method", METHODS)
def test_each_method_forecasts_the_total_and_survives_its_file(bunched, method):
    methods, future, _ = bunched
    model = methods.blend({method: 1.0}, 5)
    total = forecast_table(model, methods.history, future.years).expected_breaks.sum()
    # Where breaks bunch, first breaks alone understate the rate.
    assert total / future.breaks.sum() == (approx(0.6, abs=0.2) if method == "weibull" else approx(1, abs=0.1))
    again = FittedModels.from_json(FittedModels(model, None).to_json()).breaks
    pipes = pd.concat([model.inventory.head(50), model.inventory.head(50).add_prefix("new", axis=0)])
    assert again.predict(pipes, 2030).values.tolist() == model.predict(pipes, 2030).values.tolist()


@pytest.mark.parametrize("method", ["gamma-poisson", "regression"])
def test_forecast_intervals_cover_each_pipes_true_rate(bunched, method):
    methods, future, factors = bunched
    pipes = methods.history.pipes
    table = (
        forecast_table(methods.blend({method: 1.0}, 5), methods.history, future.years)
        .set_index("pipe")
        .loc[pipes.index]
    )
    truth = AGEING(future.ages, pipes).sum(axis=1) * factors * pipes.length_m / 1000
    assert truth.between(table.expected_breaks_low, table.expected_breaks_high).mean() == approx(0.95, abs=0.02)
    assert table.chance_of_break.mean() == approx((future.breaks > 0).mean(), rel=0.08)


def test_the_range_of_the_total_covers_it():
    covered = []
    for seed in range(60):
        weather = np.random.default_rng(seed).lognormal(0, 0.2, 25)
        history, _ = simulate(seed, lambda age, pipes, it=weather: AGEING(age, pipes) * it, count=500, last=2024)
        past, future = history.until(2019), history.after(2019)
        low, high = total_interval(FitsByMethod(past).fit("regression").expected(past, future.years).sum(), past, 5)
        covered.append(low <= future.breaks.sum() <= high)
    assert np.mean(covered) >= 0.88


def test_the_backtest_prefers_own_breaks_where_they_bunch(bunched):
    holdout, skipped = backtest(bunched[0].history, 5)
    assert (holdout.past.years[-1], holdout.future.years.tolist(), skipped) == (2014, list(range(2015, 2020)), {})
    assert set(best_methods(holdout)) <= {"gamma-poisson", "regression", "boosted"}


def test_the_backtest_finds_a_steep_cohort_curve():
    history, _ = simulate(2, herz(114794, 0.55), count=1500, laid=(1985, 2010))
    assert "cohort" in best_methods(backtest(history, 5)[0])
    assert "exponential" not in best_methods(backtest(history, 5)[0])


def test_capture_by_hand():
    pipes = pd.DataFrame({"length_m": [100, 100, 200, 600], "installed": 1990, "dated": True})
    past, future = (History(pipes, np.array([year]), np.array([[2.0], [1], [0], [1]])) for year in (2000, 2001))
    holdout = Holdout(past, future, {"model": np.array([9.0, 1, 2, 0.1])})
    # The second and third pipes tie, so a third of their length has a third of their one break.
    assert holdout.capture("model", (0.05, 0.1, 0.2, 0.4)).tolist() == approx([0.25, 0.5, 0.5 + 0.25 / 3, 0.75])


def weibull_rate(age, pipes):
    """A hazard with shape 2 and scale 80 years for 100 m, in proportion to length."""
    return 10 * 2 * np.maximum(age, 0.25) / 80**2


def test_weibull_recovers_its_parameters_from_a_late_log():
    summaries = [fit_weibull(simulate(seed, weibull_rate, count=3000)[0]).summary for seed in range(12)]
    truth = [2, 80, 2**-0.5]
    assert np.mean([it.estimate for it in summaries], axis=0) == approx(truth, rel=0.03)
    assert np.mean([(it.low < truth) & (it.high > truth) for it in summaries]) > 0.85


def test_kaplan_meier_allows_for_late_entry():
    history, _ = simulate(
        5, lambda age, pipes: weibull_rate(age, pipes) * 100 / pipes.length_m.to_numpy()[:, None], count=8000
    )
    curve = kaplan_meier(history).set_index("age_years").unbroken
    assert curve[[30, 50, 70]].tolist() == approx(np.exp(-((np.array([30.5, 50.5, 70.5]) / 80) ** 2)), abs=0.025)


def log_of(counts, first=2000):
    years = np.repeat(np.arange(first, first + len(counts)), counts)
    return pd.DataFrame({"year": years, "month": np.arange(len(years)) % 12 + 1})


@pytest.mark.parametrize(
    ("counts", "start", "until", "expected", "warning"),
    [
        ([3, 1, 0, 0, 1, 90, 100, 80], None, None, [2005, 2006, 2007], "before 2005"),
        ([90, 100, 80, 0, 0, 1], None, None, [2000, 2001, 2002], "after 2002"),
        ([90, 100, 0, 80], None, None, [2000, 2001, 2003], "no entries at all for 2002"),
        ([90, 100, 80], 1998, 2004, [2000, 2001, 2002], "1998 to 1999, 2003 to 2004"),
        ([2, 1, 90, 100], 2000, None, [2000, 2001, 2002, 2003], "give start=2002"),
        ([2, 0, 1, 3, 0, 2], None, None, [2000, 2001, 2002, 2003, 2004, 2005], ""),
        ([12, 17, 25, 36, 52, 75], None, None, [2000, 2001, 2002, 2003, 2004, 2005], ""),
    ],
)
def test_the_years_of_a_log(counts, start, until, expected, warning):
    years, notices = logged_years(log_of(counts), start, until)
    assert (years.tolist(), bool(notices)) == (expected, bool(warning))
    assert warning in " ".join(map(str, notices))


def test_a_year_that_is_only_partly_logged_is_left_out():
    log = log_of([96] * 4).query("not (year == 2000 and month < 7) and not (year == 2003 and month > 4)")
    assert logged_years(log, None, None)[0].tolist() == [2001, 2002]


def test_repair_times_by_class_with_outliers_reported():
    rng = np.random.default_rng(0)
    small, large = rng.lognormal(2, 0.3, 500), rng.lognormal(2.7, 0.5, 60)
    records = pd.DataFrame(
        {"repair_hours": [*small, *large, 90, 9999, 0, np.nan], "diameter_mm": [150] * 500 + [400] * 60 + [150] * 4}
    )
    fit = fit_repairs(records)
    assert fit.model.mean_hours == approx([np.mean([*small, 90]), *[large.mean()] * 3])
    assert fit.model.sd_hours[1] == approx(large.std(ddof=1))
    assert fit.summary.pooled_with.tolist() == ["", "", *["300 to under 500 mm"] * 2]
    assert fit.data_quality[["value", "action"]].to_numpy().tolist() == [
        ["90", "kept"],
        ["9999", "left out"],
        ["0", "left out"],
        ["", "left out"],
    ]
