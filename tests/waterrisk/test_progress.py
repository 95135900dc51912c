"""Progress on a terminal, and Dask clusters that cannot do the work."""

import time

import pytest

import waterrisk
from network.hydraulics import cluster
from riskbase.progress import tracked, watched
from tests.paths import WNTR_NETWORKS
from waterrisk.cli.progress import progress_shown

NET3 = WNTR_NETWORKS / "Net3.inp"
LOOPBACK = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}


def test_a_slow_loop_gets_a_bar_and_its_title_stays_text(capsys, monkeypatch):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "100"}.items():
        monkeypatch.setenv(name, value)
    with progress_shown("Analysing [b].ft"):
        for number in tracked(range(3), "Closures"):
            time.sleep(1.5 * (number == 1))
    shown = capsys.readouterr()
    assert shown.out == ""
    assert all(text in shown.err for text in ("Analysing [b].ft", "Closures", "1 of 3"))


def test_the_library_counts_its_closures_in_silence(capsys):
    seen = []
    with watched() as steps:
        waterrisk.criticality(NET3, progress=lambda *count: seen.append(((steps[-1].done, steps[-1].total), count)))
    assert seen and all(ours == theirs for ours, theirs in seen)
    assert (steps, *capsys.readouterr()) == ([], "", "")


def test_a_dask_cluster_with_no_workers(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.2)
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty,
        distributed.Client(empty) as client,
        pytest.raises(waterrisk.InputError, match=r"has had no worker.*dask worker tcp://127"),
    ):
        waterrisk.criticality(NET3, client=client)


def test_a_dask_cluster_that_is_lost():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as local,
        distributed.Client(local.scheduler_address, timeout=2) as client,
        pytest.raises(waterrisk.InputError, match="connection to the Dask cluster was lost"),
    ):
        waterrisk.criticality(NET3, client=client, progress=lambda *_: local.close())
