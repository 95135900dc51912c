"""Fits in threads give what they give alone, and leave the process as they found it. The data are made up."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from failure_models import FittedModels, fit_breaks
from tests.failure_models.simulation import as_tables, exponential, simulate
from tests.paths import ROOT

TABLES = [as_tables(simulate(seed, exponential(0.4, 0.02), count=250, first=2012, shape=1)[0]) for seed in (1, 2)]


def fit_everything(which):
    """The Weibull model is fitted whatever the method, so this calls both lifelines and scikit-learn."""
    return fit_breaks(*TABLES[which], method="boosted")


def state_of_process():
    return sys.stderr, list(warnings.filters), np.geterr(), np.random.get_state()[1].tolist()  # noqa: NPY002


@pytest.fixture
def frequent_switches():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(usual)


def test_fits_in_threads_are_the_same_as_alone(frequent_switches):
    with np.errstate(divide="warn", invalid="warn"):
        before = np.geterr()
        alone = [fit_everything(0), fit_everything(1)]
        assert np.geterr() == before
    assert all(fit.summary["methods"] == {"boosted": 1} and len(fit.weibull) for fit in alone)

    before = state_of_process()
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(fit_everything, (0, 1, 0)))
    assert state_of_process() == before
    for found, expected in zip(together, [*alone, alone[0]], strict=True):
        assert FittedModels(found.model).to_json() == FittedModels(expected.model).to_json()
        assert found.warnings == expected.warnings
        for table in ("backtest", "weibull", "survival"):
            pd.testing.assert_frame_equal(getattr(found, table), getattr(expected, table), check_exact=True)


def test_boosting_is_quiet_where_no_program_can_count_the_cores():
    code = (
        "import os, joblib; os.environ['PATH'] = ''; import failure_models.fitting.boosting as it; it._count_cores(); "
    )
    code += "joblib.cpu_count(only_physical_cores=True)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stderr == ""
