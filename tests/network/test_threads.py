"""Threads give what one thread gives, and EPANET leaves the process's folder and locale alone."""

import locale
import os
import shutil
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pytest
from pandas.testing import assert_frame_equal

import waterrisk
from network import NetworkError
from network.hydraulics.model import Model, Pressures, opened
from network.hydraulics.state import intact_state
from network.inp.reader import parse_inp
from tests.paths import PUBLISHED, WNTR_NETWORKS

SEVEN = PUBLISHED / "seven-pipes" / "network.inp"


def in_threads(function, arguments):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(function, arguments))


def read_and_solve():
    """The demand of the first node, by the reader and by the solver."""
    text = SEVEN.read_text().replace("[END]", "[DEMANDS]\nN1 12.5\n[END]")
    network, _ = parse_inp(text, "town.inp")
    state = intact_state(Model(text=text, nodes=("N1",), links=("P1",)), Pressures(), 0)
    return network.nodes.demand_m3_per_day["N1"], state.demand_m3_per_day[0]


def test_loads_by_relative_path(tmp_path, monkeypatch):
    shutil.copy(WNTR_NETWORKS / "Net3.inp", tmp_path)
    monkeypatch.chdir(tmp_path)
    alone = waterrisk.load_study("Net3.inp").network
    for study in in_threads(waterrisk.load_study, ["Net3.inp"] * 24):
        assert_frame_equal(study.network.links, alone.links)


def test_assessments_with_hydraulics():
    def pipes(path):
        return waterrisk.assess(path, hydraulics=True).pipes

    paths = [WNTR_NETWORKS / "Net3.inp", PUBLISHED / "two-source.inp"]
    alone = [pipes(path) for path in paths]
    assert all(table.pressure_risk_m3_per_day.sum() > 0 for table in alone)
    for threaded, expected in zip(in_threads(pipes, paths * 3), alone * 3, strict=True):
        assert_frame_equal(threaded, expected)


@pytest.mark.parametrize("analysis", [waterrisk.assess, waterrisk.criticality])
def test_writes_of_one_result(analysis, tmp_path):
    def written(name):
        result.write(tmp_path / name)
        # A workbook holds the time at which it was made.
        return {path.name: path.suffix == ".xlsx" or path.read_bytes() for path in (tmp_path / name).iterdir()}

    result = analysis(PUBLISHED / "two-source.inp")
    alone = written("alone")
    settings, filters = matplotlib.rcParams.copy(), list(warnings.filters)
    assert in_threads(written, "abcd") == [alone] * 4
    assert (matplotlib.rcParams.copy(), warnings.filters) == (settings, filters)


def test_the_working_folder_stays_the_same_and_holds_no_scratch_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.delattr(os, "chdir")
        with opened(Model(text=SEVEN.read_text(), nodes=("N1",), links=("P1",))) as engine:
            engine.start()
            assert engine.run_to(7200) == 0
            assert not any(Path().iterdir())
    assert not any(tmp_path.iterdir())


@pytest.mark.skipif(os.name == "nt", reason="Windows does not let the working folder be removed")
def test_a_working_folder_that_takes_no_files(tmp_path, monkeypatch):
    # A removed folder refuses even the administrator, who may write to a read-only one.
    monkeypatch.chdir(tmp_path)
    tmp_path.rmdir()
    assert read_and_solve() == pytest.approx((12.5, 12.5))


def test_a_temporary_folder_whose_path_epanet_may_not_open(tmp_path, monkeypatch):
    korean, long, shared = tmp_path / "사용자", tmp_path / ("x" * 230), tmp_path / "shared"
    for folder in (korean, shared):
        folder.mkdir()
        os.utime(folder, (1e9, 1e9))
    monkeypatch.setattr(tempfile, "tempdir", str(korean))
    monkeypatch.delenv("PUBLIC", raising=False)
    monkeypatch.setenv("PROGRAMDATA", str(shared))
    assert read_and_solve() == pytest.approx((12.5, 12.5))
    assert korean.stat().st_mtime == 1e9 < shared.stat().st_mtime
    assert not any(shared.iterdir())

    monkeypatch.delenv("PROGRAMDATA")
    if os.name != "nt":
        assert read_and_solve() == pytest.approx((12.5, 12.5))
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    with pytest.raises(NetworkError, match="Set the environment variable TMPDIR"):
        read_and_solve()


@pytest.mark.parametrize("name", ["C.UTF-8", "de_DE.UTF-8"])
def test_the_programs_locale_is_kept_and_changes_no_number(name):
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        chosen = locale.setlocale(locale.LC_NUMERIC, name)
    except locale.Error:
        pytest.skip(f"the locale {name} is not installed")
    try:
        assert read_and_solve() == pytest.approx((12.5, 12.5))
        assert locale.setlocale(locale.LC_NUMERIC) == chosen
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
