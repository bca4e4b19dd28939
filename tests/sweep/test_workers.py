"""Parallel sweeps give the table of a serial one, also when a worker is killed."""

import os
import signal

import pytest
from studies import pv, write

import oemof_mgrid as mg
from oemof_mgrid._sweep import pools
from oemof_mgrid._sweep.store import Store

VARY = {"technologies.pv.cost_per_kw": [1000, 2500, 4000], "co2_limit_kg": [None, 400_000, 1]}


@pytest.fixture
def sweep(tmp_path, feeder):
    study = write(tmp_path, technologies={"pv": pv()}, **feeder)

    def table(name, **options):
        mg.run_sweep(study, VARY, tmp_path / name, progress=False, **options)
        return (tmp_path / name / "sweep.csv").read_text("utf-8")

    return table


def kill_after_two_cases(monkeypatch, pid):
    """Returns the list in which the killed process is noted."""
    add, ended, killed = Store.add, [], []

    def add_and_kill(*arguments):
        add(*arguments)
        ended.append(arguments)
        if len(ended) == 2:
            killed.append(pid())
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    monkeypatch.setattr(Store, "add", add_and_kill)
    return killed


def test_local_processes(sweep, monkeypatch):
    serial, made, start = sweep("serial", workers=1), [], pools.Processes.__init__
    assert serial.count("optimal") == 6
    monkeypatch.setattr(pools.Processes, "__init__", lambda *a: made.append(a[0]) or start(*a))
    killed = kill_after_two_cases(monkeypatch, lambda: made[0].started[0].pid)
    assert sweep("parallel", workers=2) == serial
    assert killed
    assert all(worker.poll() is not None for worker in made[0].started)


def test_a_dask_cluster(sweep, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    serial = sweep("serial", workers=1)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path / "dask"),
            memory_limit=None,
        ) as cluster,
        distributed.Client(cluster, timeout=120) as client,
    ):
        pids = list(client.run(os.getpid).values())
        killed = kill_after_two_cases(monkeypatch, lambda: pids[0])
        assert sweep("cluster", scheduler=cluster.scheduler_address, workers=4) == serial
    assert killed


def test_a_worker_needs_none_of_the_files(tmp_path, monkeypatch):
    study, work = write(tmp_path, technologies={"pv": pv()}), pools.work

    def without_files(*arguments):
        study.unlink()
        (tmp_path / "days.csv").unlink()
        return work(*arguments)

    monkeypatch.setattr(pools, "work", without_files)
    table = mg.run_sweep(study, {"grid.co2": [1]}, tmp_path / "out", progress=False)
    assert table["annual_cost"][0] == pytest.approx(136_800)
    assert str(study) in mg.Result.load(tmp_path / "out" / table["folder"][0]).summary["inputs"]
