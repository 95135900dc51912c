"""`fit_breaks` and `fit_repairs`, which take DataFrames. All the data are made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import failure_models
import waterrisk
from failure_models import FitError, FittedModels, fit_breaks, fit_repairs
from riskbase.errors import WaterriskError
from tests.failure_models.simulation import as_tables, exponential, simulate

# Three mains, 2 km in all, with four breaks in five years.
PIPES = pd.DataFrame({"pipe": [1, 2, 3], "length_m": [400, 700, 900], "installed": [1955, 1970, 1990]})
BREAKS = pd.DataFrame({"pipe": [2, 2, 3, 2], "date": ["2016-01-09", "2018-02-27", "2019-12-02", "2020-11-30"]})
REPAIRS = pd.DataFrame({"repair_hours": [*range(3, 14), *range(10, 32, 2)], "diameter_mm": [150] * 11 + [400] * 11})


def stored(fit):
    return FittedModels(fit.model).to_json()


@pytest.fixture(scope="module")
def small():
    return fit_breaks(PIPES, BREAKS)


@pytest.fixture(scope="module")
def dirty():
    """An inventory with blanks and a shared ID, and a log with a repeat, a lost main and a blank date."""
    pipes, breaks = as_tables(simulate(3, exponential(0.1, 0.03), count=300, shape=1)[0])
    pipes = pipes.assign(material=np.resize(["Cast iron", "PVC", "c.i.", None], 300), diameter_mm=[100, 150, 300] * 100)
    for row, column in enumerate(["length_m", "diameter_mm", "installed"]):
        pipes[column] = pipes[column].mask(pipes.index == row)
    faulty = pd.DataFrame({"pipe": ["gone", "P9"], "date": ["2010-05-05", None]})
    pipes = pd.concat([pipes, pipes.tail(1).assign(length_m=5)], ignore_index=True)
    return pipes, pd.concat([breaks, breaks.tail(1), faulty], ignore_index=True)


@pytest.mark.parametrize("options", [{}, {"start": 2003, "until": 2015, "horizon": 3, "method": "regression"}])
def test_break_rates_are_those_of_waterrisk_fit_and_the_tables_are_not_changed(dirty, options):
    pipes, breaks = (table.copy() for table in dirty)
    found = fit_breaks(pipes, breaks, **options)
    found.predict(pipes)
    expected = waterrisk.fit(pipes, breaks, **options)
    assert stored(found) == expected.model.to_json()
    assert found.summary.items() <= expected.summary.items()
    for name in ("forecast", "backtest", "curves", "survival", "weibull"):
        assert len(getattr(found, name))
        assert_frame_equal(getattr(found, name), getattr(expected, name))
    # Here rows count from 0, as `iloc` does, and there from 1.
    columns = ["table", "row", "pipe", "action", "reason"]
    assert_frame_equal(found.data_quality.eval("row = row + 1")[columns], expected.data_quality[columns])
    assert_frame_equal(pipes, dirty[0])
    assert_frame_equal(breaks, dirty[1])


def test_repair_times_are_those_of_waterrisk_fit_and_the_table_is_not_changed():
    given = pd.concat([REPAIRS, pd.DataFrame({"repair_hours": [0, None, 9000], "diameter_mm": 150})])
    repairs = given.copy()
    found, expected = fit_repairs(repairs), waterrisk.fit(repairs=repairs)
    assert found.model == expected.model.repairs
    assert_frame_equal(found.summary, expected.repair_times)
    assert found.data_quality["row"].tolist() == [22, 23, 24]
    assert_frame_equal(repairs, given)


def test_a_class_has_the_mean_and_students_interval_of_its_repairs():
    hours = np.arange(10, 32, 2)
    fit = fit_repairs(REPAIRS)
    row = fit.summary.iloc[1]
    assert (row.mean_hours, row.sd_hours) == approx((20, hours.std(ddof=1)))
    assert (row.mean_hours_low, row.mean_hours_high) == approx(stats.t.interval(0.95, 10, 20, stats.sem(hours)))
    found = fit.predict(pd.DataFrame({"diameter_mm": [299, 300, None]}, index=[7, 8, 9]))
    assert found.values.to_dict() == approx({7: 8, 8: 20, 9: np.nan}, nan_ok=True)
    assert "no repair time: 1" in found.warnings[0]


@pytest.mark.parametrize(
    ("pipes", "breaks"),
    [
        (PIPES.astype({"pipe": str}), BREAKS),
        (PIPES, BREAKS.astype({"pipe": float})),
        (PIPES.set_index("pipe"), BREAKS.set_index("pipe")),
        (PIPES.astype({"pipe": "category"}), BREAKS.astype("category")),
        (PIPES.convert_dtypes(), BREAKS.convert_dtypes()),
        (PIPES.set_axis([5, 5, 0]), BREAKS.set_axis([1, 1, 1, 1])),
        (PIPES, BREAKS.assign(date=pd.to_datetime(BREAKS.date))),
        (PIPES, BREAKS.assign(date=pd.to_datetime(BREAKS.date).dt.tz_localize("UTC"))),
        (PIPES, BREAKS.assign(date=BREAKS.date.map(date.fromisoformat))),
        (PIPES, BREAKS[["pipe"]].assign(year=[2016, 2018, 2019, 2020])),
        (PIPES.assign(installed=pd.to_datetime(PIPES.installed, format="%Y")), BREAKS),
    ],
    ids=["text", "floats", "index", "categories", "nullable", "row labels", "times", "zones", "dates", "years", "laid"],
)
def test_the_type_of_an_id_or_a_date_changes_nothing(small, pipes, breaks):
    assert stored(fit_breaks(pipes, breaks)) == stored(small)


def test_integer_ids_come_back_as_integers_and_keep_their_history(small):
    assert small.summary["breaks_per_km_per_year"] == approx(4 / 2 / 5)
    joined = PIPES.merge(small.forecast, on="pipe")
    assert joined.past_breaks.tolist() == [0, 3, 1]
    for model in (small, small.model, FittedModels.from_json(stored(small)).breaks):
        found = model.predict(PIPES.set_index("pipe"), 2021)
        assert found.origins.to_dict() == dict.fromkeys([1, 2, 3], "history")
        assert found.values.tolist() == approx(joined.forecast_per_km_per_year.tolist(), rel=0.05)


def test_row_numbers_are_not_taken_for_ids_in_silence(small):
    no_ids = PIPES.drop(columns="pipe")
    assert set(small.predict(no_ids).origins) == {"attributes"}
    assert "row numbers" in small.predict(no_ids.iloc[[2, 1]]).warnings[0]
    assert "row numbers" in fit_breaks(no_ids.iloc[[2, 1, 0]], BREAKS).warnings[0]


def test_a_column_that_is_not_used_and_a_cell_that_cannot_be_read_are_named():
    fit = fit_breaks(PIPES.assign(diameter=150, installed=[1955, "soon", 1990]), BREAKS)
    assert "not used: diameter." in fit.warnings[0]
    assert fit.data_quality.iloc[0][["table", "row", "pipe", "value"]].tolist() == ["pipes", 1, "2", "soon"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pipes": "mains.csv"}, "pipes is a str. Give a pandas DataFrame"),
        ({"pipes": PIPES.drop(columns="pipe")}, "has no IDs"),
        ({"pipes": PIPES.rename(columns={"length_m": "length"})}, "no column 'length_m'.*Did you mean 'length'"),
        ({"pipes": PIPES.assign(length_m=["400 m", "700 m", 9])}, "row 0, column 'length_m': '400 m' is not a number"),
        ({"pipes": PIPES.assign(length_m=-PIPES.length_m)}, "is negative"),
        ({"pipes": PIPES.assign(length_m=0)}, "no main in the inventory has an ID and a length"),
        ({"pipes": PIPES.assign(installed=[60, 45, 25])}, "column 'installed': '60' is no date"),
        ({"pipes": PIPES.assign(transmission="maybe")}, "is not true or false"),
        ({"pipes": pd.concat([PIPES, PIPES.length_m], axis=1)}, "more than one column 'length_m'"),
        ({"breaks": BREAKS.head(0)}, "the breaks table has no rows"),
        ({"breaks": BREAKS.drop(columns="date")}, "no column 'date'"),
        ({"breaks": BREAKS.assign(date="03/04/2015")}, "'03/04/2015' is no date.*to_datetime"),
        ({"breaks": BREAKS.assign(pipe="X")}, "IDs such as 'X', and the inventory '1'"),
        ({"start": 2019, "until": 2017}, "Swap `start` and `until`"),
        ({"until": 1990}, "the log runs from 2016 to 2020"),
        ({"until": 19}, "until=19 cannot be a year"),
        ({"start": "2016"}, "start is '2016'. Give a whole number"),
        ({"horizon": 0}, "horizon=0 is not allowed"),
        ({"horizon": 2.5}, "as in horizon=5"),
        ({"horizon": True}, "horizon is True"),
        ({"method": "wiebull"}, "Did you mean 'weibull'"),
    ],
)
def test_faults_in_a_break_history(arguments, message):
    with pytest.raises(FitError, match=message) as raised:
        fit_breaks(**{"pipes": PIPES, "breaks": BREAKS, **arguments})
    assert isinstance(raised.value, WaterriskError)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize(
    ("repairs", "message"),
    [
        ([4, 5], "repairs is a list"),
        (REPAIRS.rename(columns={"repair_hours": "hours"}), "no column 'repair_hours'"),
        (REPAIRS.head(9), "at least 10 records, and there are 9"),
        (REPAIRS.assign(repair_hours=pd.to_timedelta(REPAIRS.repair_hours, "h")), "is not a number"),
    ],
)
def test_faults_in_a_log_of_repairs(repairs, message):
    with pytest.raises(FitError, match=message):
        fit_repairs(repairs)


def test_each_public_name_is_there_with_an_example():
    assert all(">>>" in getattr(failure_models, name).__doc__ for name in failure_models.__all__)
    assert not hasattr(failure_models, "fit")
